package main

import (
	"fmt"
	"strings"
)

// passAssembly returns the XOR-only pass that compare/ takes for the memory limit.
func passAssembly() []byte {
	text := header + "#include \"textflag.h\"\n"
	for _, x := range []x86{newX86(false), newX86(true)} {
		regs := x.accumulator(0)
		point := "MOVQ (SI), AX; ADDQ R8, AX; ADDQ $24, SI"
		name := "pass" + strings.ToUpper(x.name())
		text += fmt.Sprintf("\n// func %s(in, out [][]byte, off, end int)\nTEXT ·%[1]s(SB), NOSPLIT, $0-64\n",
			name) + indent(lines(
			"MOVQ off+48(FP), R8",
			"chunk:", "MOVQ in_base+0(FP), SI; MOVQ in_len+8(FP), CX",
			point, x.readScratch(regs, false), x.countDown("write", true),
			"read:", point, x.readScratch(regs, true), x.countDown("read", false),
			"write:", "MOVQ out_base+24(FP), SI; MOVQ out_len+32(FP), CX",
			"again:", point, x.writeScratch(regs), x.countDown("again", false),
			fmt.Sprintf("ADDQ $%d, R8; CMPQ R8, end+56(FP); JLT chunk", 4*x.size), "VZEROUPPER", "RET"))
	}
	return []byte(text)
}
