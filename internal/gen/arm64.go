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
// R8 to R11 are temporaries. R18, R27 and R28, which macOS and Go reserve, are
// not used. No routine has a frame, so the link register keeps pointing into the entry.

#define NEXT MOVD.P 8(R1), R8; JMP (R8)
#define START MOVD job_Program(R0), R1; NEXT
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
	ADD $16, RSP, R8; CMP $0, R3; CSEL EQ, R8, R3, R3
	MOVD job_Program(R0), R1; MOVD.P 8(R1), R8
	CALL (R8)
	RET
`, op.FrameScratch+16)

// neon is Advanced SIMD, with the three-way EOR3 if sha3 is set.
type neon struct{ sha3 bool }

func (n neon) name() string {
	if n.sha3 {
		return "eor3"
	}
	return "neon"
}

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
	case n.sha3:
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

func (neon) shard(word int) string {
	text := "MOVWU.P 4(R1), R8; MOVD (R2)(R8), R8; ADD R4, R8"
	if word == 4 {
		return seq(text, "ADD R5<<2, R8")
	}
	return text
}

func (n neon) shardWord() string { return seq(n.shard(0), "MOVWU.P 4(R1), R9; MADD R5, R8, R9, R8") }

func (neon) dataShard(j int) string {
	return fmt.Sprintf("MOVD %d(R2), R8; ADD R4, R8", op.ShardStride*j)
}

func (neon) read(regs []string) string {
	return each(regs, func(_ int, reg string) string { return "VLD1.P (R8)(R5), [" + reg + "]" })
}

func (n neon) sumShards() string {
	acc, in := []string{n.reg(0), n.reg(1), n.reg(2), n.reg(3)}, n.input()[:4]
	return lines(n.counter(), each(acc, func(_ int, reg string) string { return n.xor(reg) }),
		"loop:", n.shard(0), n.read(in), each(acc, func(t int, reg string) string { return n.xor(reg, reg, in[t]) }),
		n.countDown("loop", false), "NEXT")
}

// ahead does not prefetch: no distance has been measured on this architecture.
func (neon) ahead(_ int, leave string) string { return leave }

// store writes the last word first, for the reason that [x86.writeWords] gives. The
// stray bytes of a low half fall on high halves, which are written later.
func (n neon) store(regs []string) string {
	old, mask := n.reg(30), n.reg(31)
	backward := slices.Clone(regs)
	slices.Reverse(backward)
	return lines("CBNZ R7, masked",
		fmt.Sprintf("MOVD $%d, R9; MADD R5, R8, R9, R8; NEG R5, R9", len(regs)-1),
		each(backward, func(_ int, reg string) string { return "VST1.P [" + reg + "], (R8)(R9)" }), "NEXT",
		"masked:", "MOVD job_Mask(R0), R9; ADD R6, R9; VLD1 (R9), ["+mask+"]", fmt.Sprintf("CMP $%d, R7; BNE check", op.Add),
		each(regs, func(_ int, reg string) string {
			return fmt.Sprintf("VLD1 (R8), [%s]; VAND %s, %s, %[3]s; %s; VST1.P [%[3]s], (R8)(R5)", old, mask, reg, n.xor(reg, reg, old))
		}), "NEXT",
		"check:", each(regs, func(_ int, reg string) string { return seq(n.read([]string{old}), n.xor(reg, reg, old)) }),
		each(regs[1:], func(_ int, reg string) string { return fmt.Sprintf("VORR %s, %s, %[2]s", reg, regs[0]) }),
		fmt.Sprintf("VAND %s, %s, %[1]s; VMOV V31.D[0], R8; VMOV V31.D[1], R9; ORR R9, R8; CBZ R8, done", mask, regs[0]),
		"MOVD $1, R8; MOVB R8, job_Differs(R0); RET", "done:", "NEXT")
}

func (n neon) accumulate(regs []string, _ string) string { return n.store(regs) }
func (neon) nextOrAgain(_, _ int) string                 { return "NEXT" }

func (neon) scratch(int) string { return "MOVWU.P 4(R1), R8; ADD R3, R8" }

// transfers moves regs to or from memory at R8, which advances. One instruction
// takes up to four registers with consecutive numbers.
func transfers(regs []string, instruction func(list string, bytes int) string) (text []string) {
	number := func(reg string) (n int) {
		must(fmt.Sscanf(reg, "V%d", &n))
		return n
	}
	for len(regs) > 0 {
		n := 1
		for n < min(4, len(regs)) && number(regs[n]) == number(regs[0])+n {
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
		text = append(text, seq(transfers(in, load)[0], each(four, func(t int, reg string) string { return n.xor(reg, reg, in[t]) })))
	}
	return lines(text...)
}

func (neon) writeScratch(regs []string) string {
	return lines(transfers(regs, func(list string, bytes int) string { return fmt.Sprintf("VST1.P %s, %d(R8)", list, bytes) })...)
}

func (neon) counter() string { return "MOVWU.P 4(R1), R10" }
func (neon) skip(int) string { return "" }

func (neon) countDown(label string, zero bool) string {
	if zero {
		return "SUB $1, R10; CBZ R10, " + label
	}
	return "SUB $1, R10; CBNZ R10, " + label
}

func (neon) unrolled(w blockWriter, row int) string { return w.plainUnrolled(w.unrolledSums(row, "")) }
func (neon) stubs(w blockWriter)                    { w.plainStubs() }
