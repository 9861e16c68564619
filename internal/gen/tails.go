package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// tailAssembly returns the routines of tails.AVX2.
//
// Both turn eight symbols into eight bytes of their bits, or back, in the same way. With the eight
// bytes in each quarter of a register, shifts bring another bit to the top of the bytes in each
// quarter, and VPMOVMSKB collects those.
func tailAssembly() []byte {
	const all = 1<<64 - 1
	text := header + "//go:build !purego\n\n#include \"textflag.h\"\n"
	for _, table := range []struct {
		name   string
		values [4]uint64
	}{
		{"lowShifts", [4]uint64{7, 6, 5, 4}},
		{"highShifts", [4]uint64{3, 2, 1, 0}},
		{"laterBytes", [4]uint64{all &^ 0xff, all, all, all}},
		{"evenBytes", [4]uint64{0x0e0c0a0806040200, 0x0e0c0a0806040200, 0x0e0c0a0806040200, 0x0e0c0a0806040200}},
		{"oddBytes", [4]uint64{0x0f0d0b0907050301, 0x0f0d0b0907050301, 0x0f0d0b0907050301, 0x0f0d0b0907050301}},
	} {
		text += fmt.Sprintf("\nGLOBL %s<>(SB), RODATA|NOPTR, $32\n", table.name)
		for i, v := range table.values {
			text += fmt.Sprintf("DATA %s<>+%d(SB)/8, $%#x\n", table.name, 8*i, v)
		}
	}
	return []byte(text + tailRoutine("gatherAVX2", gatherTail) + tailRoutine("scatterAVX2", scatterTail))
}

// tailRoutine returns a function with a loop over the listed shards for each width. The body gets
// the block in DI and the shard's end in SI. The word after those at SI+R12 is R10 further on.
func tailRoutine(name string, body func(halves int) string) string {
	loop := func(label string, halves int) string {
		return lines(label+":",
			fmt.Sprintf("IMUL3Q $%d, (CX), AX; MOVQ (R8)(AX*1), DI; MOVQ (R9)(AX*1), SI; ADDQ R13, SI", op.ShardStride),
			body(halves), "ADDQ $8, CX; DECQ DX; JNE "+label, "VZEROUPPER; RET")
	}
	return fmt.Sprintf("\n// The frame is only there to have a stack check, at which the goroutine can be stopped.\n//\n"+
		"// func %s(blocks, shards [][]byte, list []int, end, word, packed, w, joined int)\nTEXT ·%[1]s(SB), 0, $256-112\n", name) + indent(lines(
		"MOVQ blocks_base+0(FP), R8; MOVQ shards_base+24(FP), R9; MOVQ list_base+48(FP), CX; MOVQ list_len+56(FP), DX",
		"MOVQ end+72(FP), R13; MOVQ word+80(FP), R10; LEAQ (R10)(R10*2), R11",
		"MOVQ w+96(FP), AX; DECQ AX; IMULQ R10, AX; ADDQ packed+88(FP), AX; MOVQ $-32, R12; SUBQ AX, R12",
		"VMOVDQU lowShifts<>(SB), Y15; VMOVDQU highShifts<>(SB), Y14; VMOVDQU laterBytes<>(SB), Y13",
		"CMPQ w+96(FP), $16; JEQ width16", loop("width8", 1), loop("width16", 2)))
}

// shortWord returns the address of one of the four short words from the one at a register on.
func shortWord(base string, t int) string {
	return "(" + base + ")" + [...]string{"", "(R10*1)", "(R10*2)", "(R11*1)"}[t%4]
}

// transposeBits takes eight bytes from each quarter of Y0, and leaves four bytes of the result in AX and four in BX.
const transposeBits = "VPSLLVQ Y15, Y0, Y1; VPSLLVQ Y14, Y0, Y2; VPMOVMSKB Y1, AX; VPMOVMSKB Y2, BX"

// joinedBlocks moves the full blocks that are joined to the tail, from the last to the first. R14 points
// at the first short word, and format takes a word's place in the shard and that in the blocks.
func joinedBlocks(format string) string {
	return lines("MOVQ joined+104(FP), BX; TESTQ BX, BX; JEQ apart", "MOVQ R14, AX; SUBQ R10, AX", "join:",
		each(make([]string, 8), func(t int, _ string) string {
			return fmt.Sprintf(format, fmt.Sprintf("%d(AX)", 32*(t-7)), fmt.Sprintf("%d(DI)(BX*1)", 32*t))
		}), "SUBQ $256, AX; SUBQ $256, BX; JNE join", "apart:")
}

func gatherTail(halves int) string {
	text := lines("LEAQ (SI)(R12*1), R14", when(halves == 1, joinedBlocks("VMOVDQU %s, Y0; VMOVDQU Y0, %s")))
	for half := range halves {
		symbols := "VPBROADCASTQ -8(SI), Y0"
		if halves == 2 {
			symbols = fmt.Sprintf("VBROADCASTI128 -16(SI), Y0; VPSHUFB %s<>(SB), Y0, Y0", [...]string{"evenBytes", "oddBytes"}[half])
		}
		text = lines(text, symbols, transposeBits)
		for t := range 8 {
			bits := fmt.Sprintf("VMOVD %s, X0", [...]string{"AX", "BX"}[t/4])
			if t%4 > 0 {
				bits = "VPSRLD $8, X0, X0"
			}
			text = lines(text, seq(bits, fmt.Sprintf("VPBLENDVB Y13, %s, Y0, Y1; VMOVDQU Y1, %d(DI)", shortWord("R14", t), 32*(8*half+t)),
				when(t%4 == 3, "LEAQ (R14)(R10*4), R14")))
		}
	}
	return text
}

// scatterTail writes the packed symbols first, and then the words from the last to the first, so
// that each store overwrites the stray bytes of the one before.
func scatterTail(halves int) (text string) {
	for half := range halves {
		word := func(t int) string { return fmt.Sprintf("%d(DI)", 32*(8*half+t)) }
		text = lines(text, fmt.Sprintf("VMOVDQU %s, X0; VMOVDQU %s, X1", word(0), word(4)),
			fmt.Sprintf("VPUNPCKLBW %s, X0, X0; VPUNPCKLBW %s, X1, X1", word(1), word(5)),
			fmt.Sprintf("VMOVDQU %s, X2; VMOVDQU %s, X3", word(2), word(6)),
			fmt.Sprintf("VPUNPCKLBW %s, X2, X2; VPUNPCKLBW %s, X3, X3", word(3), word(7)),
			"VPUNPCKLWD X2, X0, X0; VPUNPCKLWD X3, X1, X1; VPUNPCKLDQ X1, X0, X0; VPBROADCASTQ X0, Y0", transposeBits)
		if halves == 1 {
			text = lines(text, "MOVL AX, -8(SI); MOVL BX, -4(SI)")
		} else {
			text = lines(text, fmt.Sprintf("VMOVD AX, X%d; VPINSRD $1, BX, X%[1]d, X%[1]d", 4+half))
		}
	}
	text = lines(text, when(halves == 2, "VPUNPCKLBW X5, X4, X4; VMOVDQU X4, -16(SI)"), "LEAQ (SI)(R12*1), R14")
	bases := []string{"R14", "AX", "BX", "SI"}[:2*halves]
	for i := 1; i < len(bases); i++ {
		text = lines(text, fmt.Sprintf("LEAQ (%s)(R10*4), %s", bases[i-1], bases[i]))
	}
	for t := 8*halves - 1; t >= 0; t-- {
		text = lines(text, fmt.Sprintf("VMOVDQU %d(DI), Y0; VMOVDQU Y0, %s", 32*t, shortWord(bases[t/4], t)))
	}
	return lines(text, when(halves == 1, joinedBlocks("VMOVDQU %[2]s, Y0; VMOVDQU Y0, %[1]s")))
}
