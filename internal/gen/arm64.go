package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// arm64BlockMacros is what the block routines and their entry share.
const arm64BlockMacros = `
// A vector register is half a word, so a program runs twice on each block, on
// the low halves first. Every routine keeps these registers:
//
//	R0  the job             R4  the current half's offset in a shard
//	R1  its next operand    R5  from one word to the next
//	R2  the shards          R6  0 for the low halves, 16 for the high
//	R3  scratch memory      R7  the mode
//
// R12 to R14 are like R4, for words 1 to 3. Loads by those offsets do not wait for each other.
// R8 to R11, R15 and R16 are temporaries.
// R18, R27 and R28, which macOS and Go reserve, are not used.
// No routine has a frame, so the link register keeps pointing into the entry.

// NEXT adds to R1 apart, since a load that does it delays the next routine's operands.
#define NEXT MOVD (R1), R8; ADD $8, R1; JMP (R8)
#define WORDS ADD R5, R4, R12; ADD R5<<1, R4, R13; ADD R5<<1, R12, R14
#define START WORDS; MOVD job_Program(R0), R1; NEXT

// These are LDR and STR of register Q<q> at R8 plus R<offset>, which Go's assembler lacks.
#define LOAD_Q(offset, q) WORD $(0x3ce06900 | (offset<<16) | q)
#define STORE_Q(q, offset) WORD $(0x3ca06900 | (offset<<16) | q)
`

// arm64BlockEntry starts a block program.
var arm64BlockEntry = fmt.Sprintf(`
// The frame is the scratch memory of a job that has none. The assembler gives a
// function with such a frame a stack check, at which the goroutine can be stopped.
//
// func blocks(j *job, registerSize int)
TEXT ·blocks(SB), 0, $%d-16
	NO_LOCAL_POINTERS
	MOVD j+0(FP), R0
	MOVD job_Shards(R0), R2
	MOVD job_Scratch(R0), R3
	MOVD job_Off(R0), R4
	MOVD job_Stride(R0), R5
	MOVD ZR, R6
	MOVD job_Mode(R0), R7
	WORDS
	ADD $16, RSP, R8; CMP $0, R3; CSEL EQ, R8, R3, R3
	MOVD job_Program(R0), R1; MOVD.P 8(R1), R8
	CALL (R8)
	RET
`, op.FrameScratch+16)

// neon is Advanced SIMD. Of the four words of a product, eor3Words are added by the three-way EOR3: none, two or all.
type neon struct{ eor3Words int }

func (n neon) name() string { return [...]string{0: "neon", 2: "mixed", 4: "eor3"}[n.eor3Words] }

func (neon) pairs() int       { return 3 }
func (neon) hasPasses() bool  { return false }
func (neon) reg(i int) string { return fmt.Sprintf("V%d.B16", i) }

func (n neon) input() []string {
	return []string{n.reg(24), n.reg(25), n.reg(26), n.reg(27), n.reg(28)}
}

func (n neon) xor(dst string, srcs ...string) string {
	two := func(dst, a, b string) string { return fmt.Sprintf("VEOR %s, %s, %s", b, a, dst) }
	switch {
	case len(srcs) == 0:
		return "VMOVI $0, " + dst
	case len(srcs) == 1 && srcs[0] == dst:
		return ""
	case len(srcs) == 1:
		return fmt.Sprintf("VMOV %s, %s", srcs[0], dst)
	case len(srcs) == 2 || srcs[0] != dst:
		return seq(two(dst, srcs[0], srcs[1]), n.xor(dst, append([]string{dst}, srcs[2:]...)...))
	case n.eor3Words > 0:
		return fmt.Sprintf("VEOR3 %s, %s, %s, %[3]s", srcs[2], srcs[1], dst)
	}
	return seq(two(n.reg(30), srcs[1], srcs[2]), two(dst, dst, n.reg(30)))
}

func (neon) next(int) string { return "NEXT" }

func (neon) nextBlock() string {
	return lines("EOR $16, R6; CBZ R6, block", "ADD $16, R4; START",
		"block:", "MOVD job_Block(R0), R8; ADD R8, R4; SUB $16, R4",
		"MOVD job_End(R0), R8; CMP R8, R4; BGE done", "START", "done:", "RET")
}

// addProduct adds the first word of each sum in one sweep and the second in
// another, so that no XOR waits for the one before.
func (n neon) addProduct(acc []string, words [][]string) (text string) {
	for sweep := range 2 {
		text = seq(text, each(acc, func(t int, reg string) string {
			isThreeWay := len(words[t]) == 2 && (n.eor3Words == 4 || n.eor3Words == 2 && t%2 == 0)
			switch {
			case isThreeWay && t/2 == sweep:
				return n.xor(reg, reg, words[t][0], words[t][1])
			case !isThreeWay && sweep < len(words[t]):
				return n.xor(reg, reg, words[t][sweep])
			}
			return ""
		}))
	}
	return text
}

func (neon) shard(word int) string {
	return seq("MOVWU.P 4(R1), R8; MOVD (R2)(R8), R8", when(word == 4, "ADD R5<<2, R8"))
}

func (neon) shardWord() string {
	return "LDPW.P 8(R1), (R8, R9); MOVD (R2)(R8), R8; MADD R5, R8, R9, R8"
}

func (neon) dataShard(j int) string { return fmt.Sprintf("MOVD %d(R2), R8", op.ShardStride*j) }

// wordOffsets lists the registers with the offsets of words 0 to 3.
var wordOffsets = [...]int{4, 12, 13, 14}

// registerNumber returns that of a vector register, given its name.
func registerNumber(reg string) (n int) {
	must(fmt.Sscanf(reg, "V%d", &n))
	return n
}

func (neon) read(regs []string) string {
	return each(regs, func(t int, reg string) string {
		return fmt.Sprintf("LOAD_Q(%d, %d)", wordOffsets[t], registerNumber(reg))
	})
}

// write stores the last word first, for the reason that [x86.writeWords] gives. The
// stray bytes of a low half fall on high halves, which are written later.
func (n neon) write(regs []string) string {
	if len(regs) > len(wordOffsets) {
		return lines("ADD R5<<2, R8", n.write(regs[4:]), "SUB R5<<2, R8", n.write(regs[:4]))
	}
	return each(regs, func(t int, _ string) string {
		t = len(regs) - 1 - t
		return fmt.Sprintf("STORE_Q(%d, %d)", registerNumber(regs[t]), wordOffsets[t])
	})
}

// sumShards takes both halves of a lane at once in the mode Set, and then does the store and the loop itself.
func (n neon) sumShards() string {
	acc, in := []string{n.reg(0), n.reg(1), n.reg(2), n.reg(3)}, n.input()[:4]
	lane := func(format string, first int) string {
		return each(make([]string, 4), func(t int, _ string) string {
			return fmt.Sprintf(format, 32*t, first+2*t, first+2*t+1)
		})
	}
	const load = "FLDPQ %d(R8), (F%d, F%d)"
	return lines(n.counter(), "CBNZ R7, halves; CMP $1, R10; BEQ halves",
		"ADD R10<<2, R1, R8; MOVWU 8(R8), R8; MOVD (R2)(R8), R9; MOVD job_End(R0), R15; MOVWU.P 4(R1), R8; "+
			"MOVD (R2)(R8), R12",
		"block:", "MOVD R1, R16; SUB $1, R10, R11; ADD R4, R12, R8", lane(load, 0),
		"input:", "MOVWU.P 4(R16), R8; MOVD (R2)(R8), R8; ADD R4, R8", lane(load, 8),
		each(numbered("V%d.B16", 0, 8), func(t int, reg string) string { return n.xor(reg, reg, n.reg(8+t)) }),
		"SUB $1, R11; CBNZ R11, input",
		"ADD R4, R9, R8", lane("FSTPQ (F%[2]d, F%[3]d), %[1]d(R8)", 0), "ADD $128, R4; CMP R15, R4; BLT block", "RET",
		"halves:", each(acc, func(_ int, reg string) string { return n.xor(reg) }),
		"loop:", n.shard(0), n.read(in), each(acc, func(t int, reg string) string { return n.xor(reg, reg, in[t]) }),
		n.countDown("loop", false), "NEXT")
}

// ahead does not prefetch: no distance has been measured on this architecture.
func (neon) ahead(_ int, leave string) string { return leave }

func (n neon) store(regs []string) string {
	old, mask := n.reg(30), n.reg(31)
	return lines("CBNZ R7, masked", n.write(regs), "NEXT",
		"masked:", "ADD R4, R8; MOVD job_Mask(R0), R9; ADD R6, R9; VLD1 (R9), ["+mask+"]",
		fmt.Sprintf("CMP $%d, R7; BNE check", op.Add),
		each(regs, func(_ int, reg string) string {
			return fmt.Sprintf("VLD1 (R8), [%s]; VAND %s, %s, %[3]s; %s; VST1.P [%[3]s], (R8)(R5)",
				old, mask, reg, n.xor(reg, reg, old))
		}), "NEXT",
		"check:", each(regs, func(_ int, reg string) string {
			return seq("VLD1.P (R8)(R5), ["+old+"]", n.xor(reg, reg, old))
		}),
		each(regs[1:], func(_ int, reg string) string { return fmt.Sprintf("VORR %s, %s, %[2]s", reg, regs[0]) }),
		fmt.Sprintf("VAND %s, %s, %[1]s; VMOV V31.D[0], R8; VMOV V31.D[1], R9; ORR R9, R8; CBZ R8, done",
			mask, regs[0]),
		"MOVD $1, R8; MOVB R8, job_Differs(R0); RET", "done:", "NEXT")
}

func (n neon) accumulate(regs []string, _ string) string { return n.store(regs) }
func (neon) nextOrAgain(_, _ int) string                 { return "NEXT" }

func (neon) scratch(int) string { return "MOVWU.P 4(R1), R8; ADD R3, R8" }

// transfers moves regs to or from memory at R8, which advances. One instruction
// takes up to four registers with consecutive numbers.
func transfers(regs []string, instruction func(list string, bytes int) string) (text []string) {
	for len(regs) > 0 {
		n := 1
		for n < min(4, len(regs)) && registerNumber(regs[n]) == registerNumber(regs[0])+n {
			n++
		}
		text, regs = append(text, instruction("["+strings.Join(regs[:n], ", ")+"]", 16*n)), regs[n:]
	}
	return text
}

func (n neon) readScratch(regs []string, add bool) string {
	load := func(list string, bytes int) string { return fmt.Sprintf("VLD1.P %d(R8), %s", bytes, list) }
	if !add {
		return lines(transfers(regs, load)...)
	}
	var text []string
	for four := range slices.Chunk(regs, 4) {
		in := n.input()[:len(four)]
		text = append(text,
			seq(transfers(in, load)[0], each(four, func(t int, reg string) string { return n.xor(reg, reg, in[t]) })))
	}
	return lines(text...)
}

func (neon) writeScratch(regs []string) string {
	return lines(transfers(regs, func(list string, bytes int) string {
		return fmt.Sprintf("VST1.P %s, %d(R8)", list, bytes)
	})...)
}

func (neon) counter() string { return "MOVWU.P 4(R1), R10" }
func (neon) skip(int) string { return "" }

func (neon) countDown(label string, zero bool) string {
	if zero {
		return "SUB $1, R10; CBZ R10, " + label
	}
	return "SUB $1, R10; CBNZ R10, " + label
}

// unrolled is NEON's op.Unrolled. In the mode Set it does the stores and the loop itself.
func (n neon) unrolled(w blockWriter, row int) string {
	columns, sums := unrolledColumns(row), w.unrolledSums(row, "")
	if n.eor3Words < 4 {
		// Without a fast EOR3, it takes fewer XORs to turn the input into each sum of words that is needed.
		sums = w.firstColumn(row, "")
		for j := 1; j < len(columns); j++ {
			in := n.input()[:4]
			steps := []string{n.dataShard(j), n.read(in)}
			walk(columns[j], func(m move) { steps = append(steps, n.xor(in[m.to], in[m.to], in[m.from])) },
				func(a, t, r int) { steps = append(steps, n.xor(n.reg(4*a+t), n.reg(4*a+t), in[r])) })
			sums = lines(sums, seq(append(steps, n.countDown("done", true))...))
		}
	}
	text := lines("MOVWU.P 4(R1), R11; ADD R11<<1, R11, R15; ADD R15<<3, R2, R15",
		"again:", "MOVD R11, R10", sums, "done:", "CBNZ R7, leave")
	for a := range columns[0] { // R15 points at the first parity shard.
		text = lines(text, seq(fmt.Sprintf("MOVD %d(R15), R8", op.ShardStride*(row-a)), n.write(w.regs(4*a, 4))))
	}
	return lines(text, "EOR $16, R6; CBZ R6, block", "ADD $16, R4; WORDS; JMP again",
		"block:", "ADD $(128-16), R4; WORDS; MOVD job_End(R0), R8; CMP R8, R4; BLT again", "RET", "leave:", "NEXT")
}

func (neon) stubs(w blockWriter) { w.plainStubs() }
