package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// lookupAssembly returns the routine of direct.Lookups. Package direct says what a chunk is.
//
// The two halves of a register hold a pair of lanes. Y13, Y14 and Y15 mask the low half of each
// 8, 4 and 2 bits. The shuffles are in Y11 and Y12 while inputs are read, and shifts afterward.
func lookupAssembly() []byte {
	const ones = 0x0101010101010101
	text := fileHeader + constants(
		constant{"lowBits", [4]uint64{0x55 * ones, 0x55 * ones, 0x55 * ones, 0x55 * ones}},
		constant{"lowPairs", [4]uint64{0x33 * ones, 0x33 * ones, 0x33 * ones, 0x33 * ones}},
		constant{"lowNibbles", [4]uint64{0x0f * ones, 0x0f * ones, 0x0f * ones, 0x0f * ones}},
		constant{"inHighHalf", [4]uint64{0, 0, 4, 4}},
		constant{"inLowHalf", [4]uint64{4, 4, 0, 0}},
		constant{"inOddQuarters", [4]uint64{4 << 32, 0, 4 << 32, 0}},
	)
	body := lines("NO_LOCAL_POINTERS", "MOVQ m+0(FP), DI; MOVQ c+8(FP), DX; MOVQ chunk_routine(DX), AX",
		"VMOVDQU lowNibbles<>(SB), Y13; VMOVDQU lowPairs<>(SB), Y14; VMOVDQU lowBits<>(SB), Y15",
		"MOVQ symbols+48(FP), R9; LEAQ 71(SP), BX; ANDQ $-64, BX; TESTQ R9, R9; CMOVQEQ BX, R9; MOVQ R9, (SP)",
		"CMPQ lookupMatrix_width(DI), $8; JEQ width8")
	var routines []string
	for _, width := range []int{4, 8} {
		body = lines(body, when(width == 8, "width8:"))
		for _, routine := range []int{9, 8, 5, 4, 3, 2, 1} {
			r := lookupRoutine{width: width, registers: routine &^ 1, hasPacked: routine%2 == 1}
			body = lines(body, fmt.Sprintf("CMPQ AX, $%d; JEQ %s", routine, r.label("start")),
				when(routine == 1, "UNDEF"))
			routines = append(routines, lines(r.label("start")+":", r.readInputs(), r.makeOutputs(), "VZEROUPPER; RET"))
		}
	}
	const frame = 8*320 + 72 // This is direct.framePairs times direct.symbolsSize, and room to align them.
	return fmt.Appendf(nil, "%s\n// The frame starts with the address of the symbols.\nTEXT ·multiplyAVX2(SB), 0, "+
		"$%d-56\n%s", text, frame, indent(lines(body, lines(routines...))))
}

// A lookupRoutine codes one kind of chunk.
type lookupRoutine struct {
	width     int
	registers int // registers is how many the symbols of the words take: 0, 2, 4 or 8. Packed symbols take the next.
	hasPacked bool
}

func (r lookupRoutine) label(name string) string {
	return fmt.Sprintf("%s%d_%d%s", name, r.width, r.registers, when(r.hasPacked, "packed"))
}

// sums returns a register for each one that the symbols of a pair of lanes take.
func (r lookupRoutine) sums() []string {
	if r.hasPacked {
		return numbered("Y%d", 0, r.registers+1)
	}
	return numbered("Y%d", 0, r.registers)
}

// symbolsSize returns the bytes that the symbols of a pair of lanes take, in whole cache lines.
func (r lookupRoutine) symbolsSize() int { return (len(r.sums()) + 1) / 2 * 64 }

// nextPair points AX and BX at the shards of the next pair of lanes in the list at SI, of which CX shards
// remain. A last shard of width 4 that has no partner is both.
func (r lookupRoutine) nextPair() string {
	point := func(from, to string) string {
		return fmt.Sprintf("IMUL3Q $%d, (%s), %s; MOVQ (R8)(%[3]s*1), %[3]s; ADDQ R15, %[3]s", op.ShardStride, from, to)
	}
	if r.width == 8 {
		return lines(point("SI", "AX"), "MOVQ AX, BX")
	}
	return lines(point("SI", "AX"), "LEAQ 8(SI), BX; CMPQ CX, $1; CMOVQEQ SI, BX", point("BX", "BX"))
}

func (r lookupRoutine) repeat(label string) string {
	return fmt.Sprintf("ADDQ $%d, SI; SUBQ $%d, CX; JGT %s", 64/r.width, 8/r.width, r.label(label))
}

// swapBits exchanges the high bits of each group of 2·shift in a with the low bits of that in b.
func swapBits(a, b string, shift int) string {
	mask := [...]string{1: "Y15", 2: "Y14"}[shift]
	return fmt.Sprintf("VPSRLW $%d, %s, Y10; VPXOR %s, Y10, Y10; VPAND %s, Y10, Y10; VPXOR Y10, %[3]s, %[3]s; "+
		"VPSLLW $%[1]d, Y10, Y10; VPXOR Y10, %[2]s, %[2]s", shift, a, b, mask)
}

// transpose turns four words into nibbles, each of which has one bit of every word, or back. The
// words are in Y0 to Y3 or, if they are short, two to a register in Y0 and Y1.
func (r lookupRoutine) transpose(toNibbles bool) string {
	if r.registers == 8 {
		return lines(swapBits("Y0", "Y1", 1), swapBits("Y2", "Y3", 1), swapBits("Y0", "Y2", 2), swapBits("Y1", "Y3", 2))
	}
	first, second := 1, 2
	if toNibbles {
		first, second = 2, 1
	}
	return lines(swapBits("Y0", "Y1", first), "VPUNPCKHQDQ Y1, Y0, Y2; VPUNPCKLQDQ Y1, Y0, Y0; VMOVDQA Y2, Y1",
		swapBits("Y0", "Y1", second))
}

// readInputs writes the symbols of all inputs to scratch memory, one to a byte.
func (r lookupRoutine) readInputs() string {
	var packed, words string
	switch {
	case r.hasPacked && r.width == 8:
		packed = "VPBROADCASTQ -8(AX), Y4; VPSRLVQ inHighHalf<>(SB), Y4, Y4"
	case r.hasPacked:
		packed = "VPBROADCASTD -4(AX), Y4; VPBROADCASTD -4(BX), Y5; VPBLENDD $0xf0, Y5, Y4, Y4; VPSRLVD inOddQuarters<>(SB), Y4, Y4"
	}
	if half, loads := r.registers/2, max(r.registers/2, 2); half > 0 {
		words = "ADDQ R10, AX; ADDQ R11, BX"
		for t, index := range [][2]string{
			{"(R12*1)", "(R13*1)"}, {}, {"(R14*1)", "(R14*1)"}, {"(R14*2)", "(R14*2)"},
		}[:loads] {
			words = lines(words,
				fmt.Sprintf("VMOVDQU (AX)%s, X%d; VINSERTI128 $1, (BX)%s, Y%[2]d, Y%[2]d", index[0], t, index[1]))
		}
		words = lines(words, "VPSHUFB Y11, Y0, Y0", when(loads == 2, "VPSHUFB Y12, Y1, Y1"), r.transpose(true),
			when(half == 1, "VPSRLQ $32, Y1, Y1; VPBLENDD $0x55, Y1, Y0, Y0"))
		for t := range half {
			words = lines(words, fmt.Sprintf("VPSRLW $4, Y%d, Y5; VPAND Y13, Y%[1]d, Y%[1]d; VPAND Y13, Y5, Y5; "+
				"VMOVDQU Y%[1]d, %d(R9); VMOVDQU Y5, %d(R9)", t, 32*t, 32*(half+t)))
		}
	}
	return lines("MOVQ lookupMatrix_in(DI), SI; MOVQ (lookupMatrix_in+8)(DI), CX; MOVQ from+16(FP), R8; "+
		"MOVQ fromEnd+24(FP), R15",
		when(r.registers > 0, "MOVQ chunk_second(DX), R10; MOVQ (chunk_second+8)(DX), R11; "+
			"MOVQ chunk_first(DX), R12; MOVQ (chunk_first+8)(DX), R13",
			"MOVQ chunk_word(DX), R14; VMOVDQU chunk_shuffles(DX), Y11; VMOVDQU (chunk_shuffles+32)(DX), Y12"),
		r.label("input")+":", r.nextPair(),
		when(r.hasPacked, packed, fmt.Sprintf("VPAND Y13, Y4, Y4; VMOVDQU Y4, %d(R9)", 32*r.registers)), words,
		fmt.Sprintf("ADDQ $%d, R9", r.symbolsSize()), r.repeat("input"))
}

// makeOutputs sums the products for each pair of output lanes, and stores it. The symbols end at R9.
func (r lookupRoutine) makeOutputs() string {
	table := "MOVBLZX (R10), BX; SHLL $5, BX; VMOVDQU (R11)(BX*1), Y9; INCQ R10"
	if r.width == 4 {
		table = "MOVBLZX (R10), BX; MOVBLZX 1(R10), R12; SHLL $5, BX; SHLL $5, R12; VMOVDQU (R11)(BX*1), X9; VINSERTI128 $1, (R11)(R12*1), Y9, Y9; ADDQ $2, R10"
	}
	// The loop over the inputs ends at R9.
	sum := lines(each(r.sums(), func(_ int, reg string) string { return fmt.Sprintf("VPXOR %s, %[1]s, %[1]s", reg) }),
		"PCALIGN $32", r.label("entry")+":", table,
		each(r.sums(), func(i int, reg string) string {
			return fmt.Sprintf("VPSHUFB %d(AX), Y9, Y10; VPXOR Y10, %s, %[2]s", 32*i, reg)
		}), fmt.Sprintf("ADDQ $%d, AX; CMPQ AX, R9; JCS %s", r.symbolsSize(), r.label("entry")))
	return lines("MOVQ lookupMatrix_out(DI), SI; MOVQ (lookupMatrix_out+8)(DI), CX; MOVQ to+32(FP), R8; "+
		"MOVQ toEnd+40(FP), R15",
		"MOVQ lookupMatrix_entries(DI), R10; MOVQ lookupMatrix_products(DI), R11; VMOVDQU inHighHalf<>(SB), Y11; "+
			"VMOVDQU inLowHalf<>(SB), Y12",
		r.label("output")+":", "MOVQ (SP), AX",
		sum,
		r.nextPair(), when(r.hasPacked, r.storePacked()), when(r.registers > 0, r.storeWords()), r.repeat("output"))
}

// fold adds the halves of a sum, which are the shares of the two input lanes, and leaves that in both.
func fold(sum int) string {
	return fmt.Sprintf("VPERM2I128 $1, Y%d, Y%[1]d, Y10; VPXOR Y10, Y%[1]d, Y%[1]d", sum)
}

func (r lookupRoutine) storePacked() string {
	if r.width == 8 {
		return seq(fold(r.registers), fmt.Sprintf("VMOVQ X%d, -8(AX)", r.registers))
	}
	// The first four bytes have the low nibbles of both outputs, and the next four the high ones.
	return lines(fold(r.registers), fmt.Sprintf("VMOVD X%d, R12; VPEXTRD $1, X%[1]d, R13", r.registers),
		"SHRL $4, R12; XORL R13, R12; ANDL $0x0f0f0f0f, R12; XORL R12, R13; SHLL $4, R12; MOVL R13, -4(BX)",
		fmt.Sprintf("VMOVD X%d, R13; XORL R13, R12; MOVL R12, -4(AX)", r.registers))
}

// storeWords stores the second lane before the first, and each from its last word to its first.
func (r lookupRoutine) storeWords() (text string) {
	half := r.registers / 2
	for t := range half {
		// The low half of the register takes the low nibbles of two sums, and the high half the high ones.
		text = lines(text, seq(fold(t), fold(half+t)), fmt.Sprintf(
			"VPSRLVQ Y11, Y%d, Y%[1]d; VPSLLVQ Y12, Y%d, Y%[2]d; VPAND Y13, Y%[1]d, Y%[1]d; "+
				"VPANDN Y%[2]d, Y13, Y%[2]d; VPOR Y%[2]d, Y%[1]d, Y%[1]d", t, half+t))
	}
	text = lines(text, when(half == 1, "VPSLLQ $32, Y0, Y1"), r.transpose(false),
		"ADDQ chunk_store(DX), AX; ADDQ (chunk_store+8)(DX), BX; LEAQ (R14)(R14*2), R12")
	index := [...]string{"", "(R14*1)", "(R14*2)", "(R12*1)"}
	if half <= 2 {
		text = lines(text, "VEXTRACTI128 $1, Y0, X2; VEXTRACTI128 $1, Y1, X3")
	}
	for lane := 1; lane >= 0; lane-- {
		for t := 3; t >= 0; t-- {
			at := [...]string{"(AX)", "(BX)"}[lane] + index[t]
			switch {
			case half <= 2:
				text = lines(text, fmt.Sprintf("%s X%d, %s", [...]string{"VMOVQ", "VMOVHPS"}[t%2], 2*lane+t/2, at))
			case lane == 1:
				text = lines(text, fmt.Sprintf("VEXTRACTI128 $1, Y%d, %s", t, at))
			default:
				text = lines(text, fmt.Sprintf("VMOVDQU X%d, %s", t, at))
			}
		}
	}
	return text
}
