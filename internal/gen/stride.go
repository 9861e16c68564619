package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// This file writes the routine of stride.Assembly. For each group of blocks it goes through the terms,
// adds each to one sum for each block, and stores the sums after a last term.

// groupBlocks is stride.GroupBlocks. That package has generated code, so it cannot be imported here.
const groupBlocks = 8

func strideFunction(body ...string) []byte {
	return []byte(fileHeader + stoppableFunction("sumAssembly",
		"dst []byte, outWords int, sources [][]byte, terms []Term, first, end int", 96, lines(body...)))
}

func amd64Stride() []byte {
	sums := numbered("Y%d", 0, groupBlocks)
	// inBlock returns the address of a word in block b, given that in block 0 and the length of a block.
	inBlock := func(b int, first, fifth, length, thrice string) string {
		return "(" + [...]string{first, fifth}[b/4] + ")" + [...]string{
			"", "(" + length + "*1)", "(" + length + "*2)", "(" + thrice + "*1)",
		}[b%4]
	}
	return strideFunction(
		"MOVQ outWords+24(FP), R8; SHLQ $5, R8; LEAQ (R8)(R8*2), R9; MOVQ sources_base+32(FP), R10; "+
			"MOVQ first+80(FP), R11",
		"MOVQ terms_len+64(FP), R12; IMUL3Q $Term__size, R12, R12; ADDQ terms_base+56(FP), R12",
		"group:", "MOVQ R11, DI; IMULQ R8, DI; ADDQ dst_base+0(FP), DI; MOVQ terms_base+56(FP), CX",
		"sum:", each(sums, func(_ int, reg string) string { return fmt.Sprintf("VPXOR %s, %[1]s, %[1]s", reg) }),
		"term:", "MOVBQZX Term_Words(CX), BX; MOVBQZX Term_Word(CX), AX; MOVQ BX, SI; IMULQ R11, SI; ADDQ AX, SI; "+
			"SHLQ $5, SI; SHLQ $5, BX",
		fmt.Sprintf("MOVWQZX Term_Source(CX), AX; IMUL3Q $%d, AX, AX; ADDQ (R10)(AX*1), SI; LEAQ (BX)(BX*2), DX; "+
			"LEAQ (SI)(BX*4), AX", op.ShardStride),
		each(sums, func(b int, reg string) string {
			return fmt.Sprintf("VPXOR %s, %s, %[2]s", inBlock(b, "SI", "AX", "BX", "DX"), reg)
		}),
		"ADDQ $Term__size, CX; CMPB (Term_IsLast-Term__size)(CX), $0; JEQ term",
		"LEAQ (DI)(R8*4), AX",
		each(sums, func(b int, reg string) string {
			return fmt.Sprintf("VMOVDQU %s, %s", reg, inBlock(b, "DI", "AX", "R8", "R9"))
		}),
		"ADDQ $32, DI; CMPQ CX, R12; JNE sum",
		"ADDQ $const_GroupBlocks, R11; CMPQ R11, end+88(FP); JLT group", "VZEROUPPER; RET")
}

func arm64Stride() []byte {
	blocks := make([]string, groupBlocks)
	pair := func(first int) string { return fmt.Sprintf("[V%d.B16, V%d.B16]", first, first+1) }
	return strideFunction(
		"MOVD dst_base+0(FP), R0; MOVD outWords+24(FP), R1; LSL $5, R1; MOVD sources_base+32(FP), R2; "+
			"MOVD first+80(FP), R3; MOVD end+88(FP), R4",
		fmt.Sprintf("MOVD terms_base+56(FP), R5; MOVD terms_len+64(FP), R6; MOVD $Term__size, R7; "+
			"MADD R6, R5, R7, R6; MOVD $%d, R7", op.ShardStride),
		"group:", "MADD R1, R0, R3, R8; MOVD R5, R9",
		"sum:",
		each(numbered("V%d.B16", 0, 2*len(blocks)), func(_ int, reg string) string { return "VMOVI $0, " + reg }),
		"term:", "MOVBU Term_Words(R9), R10; MOVBU Term_Word(R9), R11; MOVHU Term_Source(R9), R12; "+
			"MOVBU Term_IsLast(R9), R13; ADD $Term__size, R9",
		"MUL R7, R12; MOVD (R2)(R12), R12; MADD R10, R11, R3, R11; ADD R11<<5, R12; LSL $5, R10",
		each(blocks, func(b int, _ string) string { return "VLD1.P (R12)(R10), " + pair(16+2*b) }),
		each(numbered("V%d.B16", 0, 2*len(blocks)), func(i int, reg string) string {
			return fmt.Sprintf("VEOR V%d.B16, %s, %[2]s", 16+i, reg)
		}),
		"CBZ R13, term", "MOVD R8, R12",
		each(blocks, func(b int, _ string) string { return "VST1.P " + pair(2*b) + ", (R12)(R1)" }),
		"ADD $32, R8; CMP R6, R9; BNE sum",
		"ADD $const_GroupBlocks, R3; CMP R4, R3; BLT group", "RET")
}
