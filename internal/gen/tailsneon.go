package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// arm64Tails returns the routines of tails.Assembly, for NEON. They handle packed symbols in general
// registers, and only if there are any.
func arm64Tails() []byte {
	return []byte(fileHeader + neonTailRoutine("gatherAssembly", neonGather) +
		neonTailRoutine("scatterAssembly", neonScatter))
}

// neonTailRoutine returns a function with a loop over the listed shards for each width. The body gets the
// block in R0 and the shard's end in R1. Its first short word ends at R9, and the next R6 further on.
// R19 is the offset in a word of the first half that is moved of word 0.
func neonTailRoutine(name string, body func(w int) string) string {
	loop := func(w int) string {
		label := fmt.Sprint("width", w)
		return lines(label+":",
			"MOVD.P 8(R4), R8; MUL R14, R8; MOVD (R2)(R8), R0; MOVD (R3)(R8), R1; ADD R13, R1; SUB R12, R1, R9",
			body(w), "SUB $1, R5; CBNZ R5, "+label, "RET")
	}
	return tailFunction(name, lines(
		"MOVD blocks_base+0(FP), R2; MOVD shards_base+24(FP), R3; MOVD list_base+48(FP), R4; MOVD list_len+56(FP), R5",
		fmt.Sprintf("MOVD end+72(FP), R13; MOVD word+80(FP), R6; MOVD packed+88(FP), R7; MOVD w+96(FP), R8; "+
			"MOVD $%d, R14", op.ShardStride),
		"SUB $1, R8, R12; MADD R6, R7, R12, R12",
		"MOVD $0x00aa00aa00aa00aa, R15; MOVD $0x0000cccc0000cccc, R16; MOVD $0x00000000f0f0f0f0, R17",
		"MOVD $32, R19; SUB R6, R19; MOVD $16, R10; CMP R10, R19; CSEL GT, R10, R19, R19",
		"CMP $16, R8; BEQ width16; CMP $8, R8; BEQ width8", loop(4), loop(8), loop(16)))
}

// neonTranspose swaps bit i of byte j in R10 with bit j of byte i, as tails.transpose does.
func neonTranspose() (text string) {
	for i := range 3 {
		text = lines(text,
			fmt.Sprintf("EOR R10>>%d, R10, R11; AND R%d, R11; EOR R11, R10; EOR R11<<%[1]d, R10", 7<<i, 15+i))
	}
	return text
}

func neonGather(w int) (text string) {
	for t := range w {
		first, second := 2*(t%4), 2*(t%4)+1
		load := fmt.Sprintf("FLDPQ -32(R9), (F%d, F%d); ADD R6, R9", first, second)
		if w == 4 {
			load = fmt.Sprintf("SUB R6, R9, R8; FMOVQ (R8), F%d; FMOVQ -16(R9), F%d; ADD R6, R9", first, second)
		}
		if w > 4 && t == 0 {
			text = "ADD R19, R9, R8; FMOVQ -32(R8), F0; FMOVQ -16(R9), F1; ADD R6, R9; ADD R19, R0, R8; FMOVQ F0, (R8); FMOVQ F1, 16(R0)"
			continue
		}
		text = lines(text, seq(load, fmt.Sprintf("FSTPQ (F%d, F%d), %d(R0)", first, second, 32*t)))
	}
	if w == 4 {
		return text
	}
	done := fmt.Sprint("gathered", w)
	text = lines(text, "CBZ R7, "+done)
	for half := range w / 8 {
		symbols := "MOVD -8(R1), R10"
		if w == 16 {
			symbols = fmt.Sprintf("FMOVQ -16(R1), F0; VUZP%d V0.B16, V0.B16, V0.B16; VMOV V0.D[0], R10", 1+half)
		}
		text = lines(text, symbols, neonTranspose(), each(make([]string, 8), func(t int, _ string) string {
			return fmt.Sprintf("LSR $%d, R10, R11; MOVB R11, %d(R0)", 8*t, 32*(8*half+t))
		}))
	}
	return lines(text, done+":")
}

// neonScatter writes in the same order as [scatterTail].
func neonScatter(w int) (text string) {
	if w > 4 {
		words := fmt.Sprint("words", w)
		text = "CBZ R7, " + words
		for half := range w / 8 {
			text = lines(text, "MOVD ZR, R10", each(make([]string, 8), func(t int, _ string) string {
				return fmt.Sprintf("MOVBU %d(R0), R11; ORR R11<<%d, R10", 32*(8*half+t), 8*t)
			}), neonTranspose(), when(w == 16, fmt.Sprintf("FMOVD R10, F%d", half)))
		}
		text = lines(text, when(w == 8, "MOVD R10, -8(R1)"),
			when(w == 16, "VZIP1 V1.B16, V0.B16, V0.B16; FMOVQ F0, -16(R1)"), words+":")
	}
	text = lines(text, "SUB R7, R1, R9")
	for t := w - 1; t >= 0; t-- {
		first, second := 2*(t%4), 2*(t%4)+1
		store := fmt.Sprintf("FSTPQ (F%d, F%d), -32(R9); SUB R6, R9", first, second)
		if w == 4 {
			store = fmt.Sprintf("FMOVQ F%d, -16(R9); SUB R6, R9; FMOVQ F%d, (R9)", second, first)
		}
		if w > 4 && t == 0 {
			return lines(text, "ADD R19, R0, R8; FMOVQ (R8), F0; FMOVQ 16(R0), F1; ADD R19, R9, R8; "+
				"FMOVQ F0, -32(R8); FMOVQ F1, -16(R9)")
		}
		text = lines(text, seq(fmt.Sprintf("FLDPQ %d(R0), (F%d, F%d)", 32*t, first, second), store))
	}
	return text
}
