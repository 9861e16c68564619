package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// amd64Tails returns the routines of tails.Assembly, for AVX2.
//
// Both turn eight symbols into eight bytes of their bits, or back, in the same way. With the eight
// bytes in each quarter of a register, shifts bring another bit to the top of the bytes in each
// quarter, and VPMOVMSKB collects those.
func amd64Tails() []byte {
	const all = 1<<64 - 1
	const evenBytes, oddBytes = 0x0e0c0a0806040200, 0x0f0d0b0907050301
	return []byte(fileHeader + constants(
		constant{"lowShifts", [4]uint64{7, 6, 5, 4}},
		constant{"highShifts", [4]uint64{3, 2, 1, 0}},
		constant{"laterBytes", [4]uint64{all &^ 0xff, all, all, all}},
		constant{"evenBytes", [4]uint64{evenBytes, evenBytes, evenBytes, evenBytes}},
		constant{"oddBytes", [4]uint64{oddBytes, oddBytes, oddBytes, oddBytes}},
	) + tailRoutine("gatherAssembly", gatherHalves, gatherTail) +
		tailRoutine("scatterAssembly", scatterHalves, scatterTail))
}

// tailFunction returns a function with the parameters of a tails.Mover in assembly.
func tailFunction(name, body string) string {
	return stoppableFunction(name, "blocks, shards [][]byte, list []int, end, word, packed, w int", 104, body)
}

// tailRoutine returns a function with a loop over the listed shards for each width. The body gets
// the block in DI and the shard's end in SI. The word after those at SI+R12 is R10 further on.
// R15 is the offset in a word of the first half that is moved of word 0.
func tailRoutine(name string, width4 func() string, body func(halves int) string) string {
	loop := func(label, body string) string {
		return lines(label+":",
			fmt.Sprintf("IMUL3Q $%d, (CX), AX; MOVQ (R8)(AX*1), DI; MOVQ (R9)(AX*1), SI; ADDQ R13, SI", op.ShardStride),
			body, "ADDQ $8, CX; DECQ DX; JNE "+label, "VZEROUPPER; RET")
	}
	return tailFunction(name, lines(
		"MOVQ blocks_base+0(FP), R8; MOVQ shards_base+24(FP), R9; MOVQ list_base+48(FP), CX; MOVQ list_len+56(FP), DX",
		"MOVQ end+72(FP), R13; MOVQ word+80(FP), R10; LEAQ (R10)(R10*2), R11",
		"MOVQ w+96(FP), AX; DECQ AX; IMULQ R10, AX; ADDQ packed+88(FP), AX; MOVQ $-32, R12; SUBQ AX, R12",
		"MOVQ $32, R15; SUBQ R10, R15; MOVQ $16, AX; CMPQ R15, AX; CMOVQGT AX, R15",
		"VMOVDQU lowShifts<>(SB), Y15; VMOVDQU highShifts<>(SB), Y14; VMOVDQU laterBytes<>(SB), Y13",
		"CMPQ w+96(FP), $16; JEQ width16; CMPQ w+96(FP), $8; JEQ width8",
		loop("width4", lines("LEAQ 16(SI)(R12*1), R14; LEAQ 16(R14), AX; SUBQ R10, AX", width4())),
		loop("width8", body(1)), loop("width16", body(2))))
}

// shortWord returns the address of one of the four short words from the one at a register on.
func shortWord(base string, t int) string {
	return "(" + base + ")" + [...]string{"", "(R10*1)", "(R10*2)", "(R11*1)"}[t%4]
}

// transposeBits takes eight bytes from each quarter of Y0, and leaves four bytes of the result in AX and four in BX.
const transposeBits = "VPSLLVQ Y15, Y0, Y1; VPSLLVQ Y14, Y0, Y2; VPMOVMSKB Y1, AX; VPMOVMSKB Y2, BX"

// gatherHalves and scatterHalves move the words of width 4. The first of them starts at AX, and its last half at R14.
func gatherHalves() string {
	return lines(each(numbered("%d", 0, 4), func(t int, n string) string {
		return fmt.Sprintf("VMOVDQU %s, X%s; VINSERTI128 $1, %s, Y%[2]s, Y%[2]s",
			shortWord("AX", t), n, shortWord("R14", t))
	}), each(numbered("Y%d", 0, 4), func(t int, reg string) string {
		return fmt.Sprintf("VMOVDQU %s, %d(DI)", reg, 32*t)
	}))
}

func scatterHalves() string {
	return each(numbered("%d", 0, 4), func(t int, n string) string {
		return fmt.Sprintf("VMOVDQU %d(DI), Y%s; VMOVDQU X%[2]s, %s; VEXTRACTI128 $1, Y%[2]s, %[4]s",
			32*t, n, shortWord("AX", t), shortWord("R14", t))
	})
}

func moveFirstWord(from, to string) string {
	return fmt.Sprintf("VMOVDQU (%s)(R15*1), X1; VMOVDQU 16(%[1]s), X2; VMOVDQU X1, (%s)(R15*1); VMOVDQU X2, 16(%[2]s)",
		from, to)
}

func gatherTail(halves int) string {
	text := "LEAQ (SI)(R12*1), R14"
	for half := range halves {
		symbols := "VPBROADCASTQ -8(SI), Y0"
		if halves == 2 {
			symbols = fmt.Sprintf("VBROADCASTI128 -16(SI), Y0; VPSHUFB %s<>(SB), Y0, Y0",
				[...]string{"evenBytes", "oddBytes"}[half])
		}
		text = lines(text, symbols, transposeBits)
		for t := range 8 {
			bits := fmt.Sprintf("VMOVD %s, X0", [...]string{"AX", "BX"}[t/4])
			if t%4 > 0 {
				bits = "VPSRLD $8, X0, X0"
			}
			move := fmt.Sprintf("VPBLENDVB Y13, %s, Y0, Y1; VMOVDQU Y1, %d(DI)", shortWord("R14", t), 32*(8*half+t))
			if half == 0 && t == 0 {
				move = seq(moveFirstWord("R14", "DI"), "MOVB AX, (DI)")
			}
			text = lines(text, seq(bits, move, when(t%4 == 3, "LEAQ (R14)(R10*4), R14")))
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
	for t := 8*halves - 1; t > 0; t-- {
		text = lines(text, fmt.Sprintf("VMOVDQU %d(DI), Y0; VMOVDQU Y0, %s", 32*t, shortWord(bases[t/4], t)))
	}
	return lines(text, moveFirstWord("DI", "R14"))
}
