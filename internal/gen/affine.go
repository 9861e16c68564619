package main

import (
	"fmt"
	"strings"
)

// This file writes multiplyAffine. Package direct explains the method, and says what a tile and a shape are.
//
// The routine takes a run of pieces of one kind at a time: the full ones, and then the tail. It makes
// each pass over the whole run before it starts the next.
//
//	BX   the tile              R8   the next input, in its list     R12  the carried sums
//	SI   the shards            CX   the number of inputs left       R13  the symbols
//	DX   the piece's offset    R9   the next factor of row 0        R14  the pass's outputs, in their list
//	DI   the shape             R11  the size of a row; R10, of 3    R15  a second offset, for some kinds
//
// Z0 to Z15 hold four registers of sums for each output. K1 to K4 mask loads or pick pairs, K5 has
// the words in the last register, and K6 the packed symbols.

// affineMacros hide the affine instruction, so that a build for Bochs 2.7 can work around its two
// faults: it complements each byte of the result, and its mask picks the wrong bytes.
const affineMacros = `
#ifdef BOCHS
#define BIAS $255
#define TRANSPOSE_MASKED(reg, mask) VGF2P8AFFINEQB BIAS, reg, Z31, Z30; VMOVDQU8 Z30, mask, reg
#else
#define BIAS $0
#define TRANSPOSE_MASKED(reg, mask) VGF2P8AFFINEQB BIAS, reg, Z31, mask, reg
#endif
#define TRANSPOSE(reg) VGF2P8AFFINEQB BIAS, reg, Z31, reg
#define AFFINE(matrix, bytes, to) VGF2P8AFFINEQB BIAS, matrix, bytes, to
#define AFFINE_BROADCAST(matrix, bytes, to) VGF2P8AFFINEQB.BCST BIAS, matrix, bytes, to
#define INVERT(reg) VGF2P8AFFINEINVQB BIAS, Z31, reg, reg
#define LOAD_IDENTITY MOVQ $const_identity, AX; VPBROADCASTQ AX, Z31
`

// These are direct.passOutputs and direct.frameSymbols. That package has generated code, so it cannot be imported here.
const passOutputs, frameSymbols = 4, 4 << 10

var (
	inputRegisters = [2][]string{numbered("Z%d", 16, 4), numbered("Z%d", 20, 4)} // Inputs are taken two at a time.
	spare          = numbered("Z%d", 24, 4)
)

// gathers hold the shape's first two permutations for a whole run.
var gathers = [2]string{"Z28", "Z29"}

// A pieceKind is one of the kinds of piece that package direct lists.
type pieceKind struct {
	name      string
	registers int
	isFull    bool
}

var (
	oneRegister   = pieceKind{"oneRegister", 1, false}
	twoRegisters  = pieceKind{"twoRegisters", 2, false}
	fourRegisters = pieceKind{"fourRegisters", 4, false}
	fullWidth4    = pieceKind{"fullWidth4", 4, true}
	fullWidth8    = pieceKind{"fullWidth8", 4, true}
)

func affineAssembly() []byte {
	// The frame has room for the symbols, for aligning them, and for the named variables.
	const frame = frameSymbols + 64 + 40
	kinds := []pieceKind{oneRegister, twoRegisters, fullWidth8, fullWidth4, fourRegisters}
	body := lines("NO_LOCAL_POINTERS",
		"MOVQ t+0(FP), BX; MOVQ shards+8(FP), SI; MOVQ lo+16(FP), DX; LOAD_IDENTITY",
		"MOVQ tile_rowSize(BX), R11; LEAQ (R11)(R11*2), R10; MOVQ tile_sums(BX), R12",
		"MOVQ symbols+40(FP), R13; LEAQ 63(SP), AX; ANDQ $-64, AX; TESTQ R13, R13; CMOVQEQ AX, R13; "+
			"MOVQ R13, room-8(SP)",
		"run:", "MOVQ hi+24(FP), CX; SUBQ DX, CX; JLE same",
		"MOVL $const_pieceSize, DI; CMPQ CX, DI; CMOVQLT CX, DI; IMUL3Q $affineShape__size, DI, DI; "+
			"ADDQ tile_shapes(BX), DI",
		"ANDQ $-const_pieceSize, CX; CMOVQEQ affineShape_size(DI), CX; ADDQ DX, CX; MOVQ DX, start-16(SP); "+
			"MOVQ CX, end-24(SP)",
		"MOVQ tile_out(BX), R14; MOVQ (tile_out+8)(BX), CX; MOVQ CX, left-32(SP); MOVQ tile_factors(BX), AX; "+
			"MOVQ AX, row-40(SP)",
		fmt.Sprintf("VMOVDQU64 %s, %s; VMOVDQU64 %s, %s",
			index("gather", 0), gathers[0], index("gather", 1), gathers[1]),
		"MOVQ affineShape_kind(DI), AX")
	for _, k := range kinds[1:] {
		body = lines(body, fmt.Sprintf("CMPQ AX, $const_%s; JEQ %[1]s", k.name))
	}
	for _, k := range kinds {
		body = lines(body, k.run())
	}
	body = lines(body, "same:", returnSame,

		// A later pass might differ earlier in the run.
		"differs:", "MOVQ start-16(SP), AX; MOVQ AX, ret+48(FP); VZEROUPPER; RET")
	return fmt.Appendf(nil, "%s%s\nTEXT ·multiplyAffine(SB), 0, $%d-56\n%s%s%s",
		fileHeader, affineMacros, frame, indent(body), expandFunction(), solveFunction())
}

func index(table string, register int) string {
	return fmt.Sprintf("(affineShape_%s+%d)(DI)", table, 64*register)
}

func (k pieceKind) label(name string, n int) string { return fmt.Sprintf("%s_%s%d", k.name, name, n) }

func (k pieceKind) sums(output int) []string { return numbered("Z%d", 4*output, k.registers) }

// The sources of a pass's symbols.
const (
	fromShards  = "only"  // The pass is the only one.
	toScratch   = "first" // It reads the shards, and keeps their symbols.
	fromScratch = "later"
	plainShards = "plain" // It adds the shards as they are.
)

// run codes a run of pieces, pass by pass.
func (k pieceKind) run() string {
	var setUp string
	switch k {
	case oneRegister:
		setUp = "KMOVQ affineShape_loads(DI), K1; KMOVQ affineShape_words(DI), K5"
	case twoRegisters:
		setUp = "KMOVQ affineShape_loads(DI), K1; KMOVQ (affineShape_loads+8)(DI), K2; KMOVQ affineShape_words(DI), K5; KNOTQ K5, K6"
	case fourRegisters:
		setUp = "MOVQ affineShape_size(DI), R15; LEAQ -128(DX)(R15*1), R15; KMOVQ affineShape_words(DI), K5; KNOTQ K5, K6"
	default:
		setUp = "MOVQ tile_ahead(BX), R15"
	}
	text := lines(k.name+":", setUp, k.label("pass", 0)+":", "MOVQ room-8(SP), R13",
		k.label("piece", 0)+":", "MOVQ row-40(SP), R9; MOVQ left-32(SP), AX; MOVQ (tile_in+8)(BX), CX",
		"CMPQ R14, tile_out(BX); JNE "+k.label(fromScratch, 0), "MOVQ tile_in(BX), R8",
		"CMPB tile_isPlain(BX), $0; JNE "+k.label(plainShards, 1), when(k == fourRegisters, pickPairs("gather")),
		fmt.Sprintf("CMPQ AX, $%d; JGT %s", passOutputs, k.label(toScratch, passOutputs)))
	for _, source := range []string{fromShards, fromScratch} {
		text = lines(text, when(source == fromScratch, k.label(source, 0)+":"),
			"CMPQ AX, $2; JEQ "+k.label(source, 2)+"; JLT "+k.label(source, 1), "CMPQ AX, $3; JEQ "+k.label(source, 3))
		for n := passOutputs; n > 0; n-- {
			text = lines(text, k.sum(source, n))
		}
	}
	return lines(text, k.sum(toScratch, passOutputs), k.sum(plainShards, 1), k.finish(),
		when(k.isFull, "ADDQ $const_pieceSize, DX; CMPQ DX, end-24(SP); JLT "+k.label("piece", 0)),
		fmt.Sprintf("SUBQ $%d, left-32(SP); JLE %s", passOutputs, k.label("done", 0)),
		fmt.Sprintf("LEAQ (R10)(R11*1), AX; ADDQ AX, row-40(SP); ADDQ $%d, R14", 8*passOutputs),
		when(k.isFull, "MOVQ start-16(SP), DX"), "JMP "+k.label("pass", 0),
		k.label("done", 0)+":", when(k.isFull, "CMPQ mode+32(FP), $const_stream; JNE run; SFENCE"),
		when(!k.isFull, "MOVQ end-24(SP), DX"), "JMP run")
}

// sum adds up the products of all inputs for n outputs, for one piece.
func (k pieceKind) sum(source string, n int) string {
	label := k.label(source, n)
	var sums []string
	for o := range n {
		sums = append(sums, k.sums(o)...)
	}
	text := lines(label+":",
		each(sums, func(_ int, reg string) string { return fmt.Sprintf("VPXOR X%s, X%[1]s, X%[1]s", reg[1:]) }))
	if k.isFull {
		text = lines(text, "CMPB tile_resumesSums(BX), $0; JEQ "+label+"_start",
			each(sums, func(i int, reg string) string { return fmt.Sprintf("VMOVDQA64 %d(R12), %s", 64*i, reg) }),
			label+"_start:")
	}
	return lines(text, "TESTB $1, CX; JEQ "+label+"_two", k.step(source, n, 1), "JEQ "+label+"_end",
		label+"_two:", k.step(source, n, 2), "JNE "+label+"_two", label+"_end:", k.setAndGoOn(source, n))
}

// setAndGoOn ends a piece. The commonest case, which is to set the outputs of an only pass, stays in
// its own loop, since the tests of the general way take a fifth of the time where the inputs are few.
func (k pieceKind) setAndGoOn(source string, n int) string {
	if source != fromShards && source != plainShards || k == fourRegisters {
		return "JMP " + k.label("summed", n)
	}
	text := "CMPQ mode+32(FP), $0; JNE " + k.label("summed", n)
	for o := range n {
		result := k.sums(o)
		if source != plainShards {
			result = inputRegisters[o%2][:k.registers]
			text = lines(text, k.scatter(k.sums(o), result))
		}
		text = lines(text, pointAt(fmt.Sprintf("%d(R14)", 8*o)), when(k.isFull, "ADDQ DX, AX"),
			each(result, func(r int, reg string) string { return k.store("VMOVDQU8", r, reg) }))
	}
	if !k.isFull {
		return lines(text, "MOVQ end-24(SP), DX; CMPQ DX, hi+24(FP); JLT run", returnSame)
	}
	return lines(text, fmt.Sprintf("ADDQ $%d, R12; ADDQ $const_pieceSize, DX; CMPQ DX, end-24(SP); JGE run", 256*n),
		"MOVQ tile_in(BX), R8; MOVQ (tile_in+8)(BX), CX; MOVQ tile_factors(BX), R9; JMP "+k.label(source, n))
}

const returnSame = "MOVQ $-1, ret+48(FP); VZEROUPPER; RET"

// step adds the products of one or two inputs to the sums, and sets the flags by the number left.
func (k pieceKind) step(source string, n, inputs int) (text string) {
	for i := range inputs {
		symbols := inputRegisters[i][:k.registers]
		slot := func(r int) string { return fmt.Sprintf("%d(R13)", 64*(i*k.registers+r)) }
		if source == fromScratch {
			text = lines(text,
				each(symbols, func(r int, reg string) string { return "VMOVDQA64 " + slot(r) + ", " + reg }))
			continue
		}
		text = lines(text, pointAt(fmt.Sprintf("%d(R8)", 8*i)), when(k.isFull, "ADDQ DX, AX; TESTQ R15, R15; JEQ 5(PC)",
			each(symbols, func(r int, _ string) string { return fmt.Sprintf("PREFETCHT0 %d(AX)(R15*1)", 64*r) })))
		if source == plainShards {
			text = lines(text, each(symbols, k.load))
			continue
		}
		text = lines(text, k.gather(symbols), k.transpose(symbols), when(source == toScratch,
			each(symbols, func(r int, reg string) string { return "VMOVDQA64 " + reg + ", " + slot(r) })))
	}
	for o := range n {
		text = lines(text, k.addProducts(source, o, inputs))
	}
	return lines(text, seq(when(source != fromScratch, fmt.Sprintf("ADDQ $%d, R8", 8*inputs)),
		when(source == toScratch || source == fromScratch, fmt.Sprintf("ADDQ $%d, R13", 64*k.registers*inputs)),
		when(source != plainShards, fmt.Sprintf("ADDQ $%d, R9", 8*inputs)), fmt.Sprintf("SUBQ $%d, CX", inputs)))
}

// addProducts adds the products of the inputs in registers to the sums of one output.
//
// With the symbols as the instruction's matrix, a product comes out transposed. But only a matrix
// can come straight from memory, which gains more where a factor serves one register.
func (k pieceKind) addProducts(source string, output, inputs int) (text string) {
	factor := func(i int) string {
		return fmt.Sprintf("%d(R9)%s", 8*i, [...]string{"", "(R11*1)", "(R11*2)", "(R10*1)"}[output])
	}
	if source != plainShards && k != oneRegister {
		text = each(spare[:inputs], func(i int, reg string) string { return "VPBROADCASTQ " + factor(i) + ", " + reg })
	}
	for r, sum := range k.sums(output) {
		var products []string
		line := ""
		for i := range inputs {
			product, symbols := spare[2+i], inputRegisters[i][r]
			switch {
			case source == plainShards:
				product = symbols
			case k == oneRegister:
				line = seq(line, call("AFFINE_BROADCAST", factor(i), symbols, product))
			default:
				line = seq(line, call("AFFINE", symbols, spare[i], product))
			}
			products = append(products, product)
		}
		if inputs == 1 {
			text = lines(text, seq(line, fmt.Sprintf("VPXORQ %s, %s, %[2]s", products[0], sum)))
		} else {
			text = lines(text, seq(line, fmt.Sprintf("VPTERNLOGQ $0x96, %s, %s", strings.Join(products, ", "), sum)))
		}
	}
	return text
}

// finish takes the sums of a pass to its outputs, from the last to the first, by the mode.
func (k pieceKind) finish() (text string) {
	for o := passOutputs - 1; o >= 0; o-- {
		n, sums, result := o+1, k.sums(o), inputRegisters[0][:k.registers]
		store := func(instruction string) string {
			return each(result, func(r int, reg string) string { return k.store(instruction, r, reg) })
		}
		carry := each(sums, func(r int, reg string) string {
			return fmt.Sprintf("VMOVDQA64 %s, %d(R12)", reg, 256*o+64*r)
		})
		scatter := k.scatter(sums, result)
		if o == 0 {
			scatter = lines("CMPB tile_isPlain(BX), $0; JEQ "+k.label("scatter", n),
				each(result, func(r int, reg string) string { return "VMOVDQA64 " + sums[r] + ", " + reg }),
				"JMP "+k.label("scattered", n), k.label("scatter", n)+":", scatter, k.label("scattered", n)+":")
		}
		old := inputRegisters[1]
		text = lines(text, k.label("summed", n)+":",
			when(k.isFull, "CMPQ mode+32(FP), $const_carry; JNE "+k.label("words", n), carry,
				"JMP "+k.label("stored", n), k.label("words", n)+":"),
			scatter, pointAt(fmt.Sprintf("%d(R14)", 8*o)), when(k.isFull, "ADDQ DX, AX"),
			"MOVQ mode+32(FP), CX; TESTQ CX, CX; JEQ "+k.label("store", n),
			when(k.isFull, "CMPQ CX, $const_stream; JNE "+k.label("add", n), store("VMOVNTDQ"),
				"JMP "+k.label("stored", n), k.label("add", n)+":"),
			each(old[:k.registers], k.load),
			each(result, func(r int, reg string) string { return fmt.Sprintf("VPXORQ %s, %s, %[2]s", old[r], reg) }),
			"CMPQ CX, $const_add; JEQ "+k.label("store", n),
			each(result, func(r int, reg string) string {
				return fmt.Sprintf("VPTESTMB %s, %[1]s, %sK7; KORTESTQ K7, K7; JNE differs", reg, k.mask(r))
			}), "JMP "+k.label("stored", n),
			k.label("store", n)+":", store("VMOVDQU8"), k.label("stored", n)+":")
	}
	// The sums that are carried take a piece for each output of the pass.
	return lines(text, when(k.isFull,
		fmt.Sprintf("MOVQ left-32(SP), AX; MOVL $%d, CX; CMPQ AX, CX; CMOVQGT CX, AX; SHLQ $8, AX; ADDQ AX, R12",
			passOutputs)))
}
