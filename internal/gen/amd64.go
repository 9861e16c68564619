package main

import (
	"fmt"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// amd64BlockMacros is what the block routines and their entry share.
const amd64BlockMacros = `
// Every routine keeps these registers:
//
//	DX   the job            R9   job.StreamMask
//	SI   its own operands   R14  job.Ahead
//	DI   the shards         R10  the current block's offset in a shard
//	R8   scratch memory     R12  from one word to the next
//
// AVX2 keeps the offsets of words 1 to 3 in R11, R15 and R13. AVX-512 keeps three
// times R12 in R13, and in R11 the way to its second block, or 0 if there is none.
//
// No routine has a frame, so a traceback from any of them finds the entry.

#define WORDS LEAQ (R10)(R12*1), R11; LEAQ (R10)(R12*2), R15; LEAQ (R11)(R12*2), R13
#define SECOND_BLOCK MOVQ job_Block(DX), R11; LEAQ (R10)(R11*1), AX; XORL BX, BX; CMPQ AX, job_End(DX); CMOVQGE BX, R11
#define X(to, from) VPXOR to, from, to
#define START MOVQ job_Program(DX), SI; ADDQ $8, SI; JMP -8(SI)
`

// amd64BlockEntry starts a block program.
var amd64BlockEntry = fmt.Sprintf(`
// The frame is the scratch memory of a job that has none. The assembler gives a
// function with such a frame a stack check, at which the goroutine can be stopped.
//
// func blocks(j *job, registerSize int)
TEXT ·blocks(SB), 0, $%d-16
	NO_LOCAL_POINTERS
	MOVQ j+0(FP), DX
	MOVQ job_Shards(DX), DI
	MOVQ job_Scratch(DX), R8
	MOVQ job_StreamMask(DX), R9
	MOVQ job_Ahead(DX), R14
	MOVQ job_Off(DX), R10
	MOVQ job_Stride(DX), R12
	LEAQ 63(SP), AX; ANDQ $-64, AX; TESTQ R8, R8; CMOVQEQ AX, R8
	MOVQ job_Program(DX), SI; MOVQ (SI), CX; ADDQ $8, SI
	CMPQ registerSize+8(FP), $32; JNE avx512
	WORDS
	CALL CX
	RET
avx512:
	LEAQ (R12)(R12*2), R13
	SECOND_BLOCK
	CALL CX
	RET
`, op.FrameScratch+64)

// x86 is AVX2, where a register is a word, or AVX-512 if wide, where it is the
// same word of two blocks. The latter needs only the foundation, AVX-512F.
type x86 struct {
	wide   bool
	letter string // letter starts a register's name.
	size   int    // size is that of a register, in bytes.
	mov    string
	pxor   string
}

func newX86(wide bool) x86 {
	if wide {
		return x86{true, "Z", 64, "VMOVDQU64", "VPXORQ"}
	}
	return x86{false, "Y", 32, "VMOVDQU", "VPXOR"}
}

func (x x86) name() string {
	if x.wide {
		return "avx512"
	}
	return "avx2"
}

func (x x86) pairs() int {
	if x.wide {
		return 3
	}
	return 1
}

func (x x86) hasPasses() bool { return !x.wide }

func (x x86) reg(i int) string { return fmt.Sprint(x.letter, i) }

func (x x86) accumulator(a int) []string {
	return []string{x.reg(4 * a), x.reg(4*a + 1), x.reg(4*a + 2), x.reg(4*a + 3)}
}

func (x x86) input() []string {
	if x.wide {
		return []string{"Z24", "Z25", "Z26", "Z27", "Z28"}
	}
	return []string{"Y12", "Y13", "Y14", "Y15", "Y11"}
}

func (x x86) xor(dst string, srcs ...string) string {
	two := func(dst, a, b string) string { return fmt.Sprintf("%s %s, %s, %s", x.pxor, b, a, dst) }
	switch {
	case len(srcs) == 0:
		return two(dst, dst, dst)
	case len(srcs) == 1 && srcs[0] == dst:
		return ""
	case len(srcs) == 1:
		return fmt.Sprintf("%s %s, %s", x.mov, srcs[0], dst)
	case len(srcs) == 2 || srcs[0] != dst:
		return seq(two(dst, srcs[0], srcs[1]), x.xor(dst, append([]string{dst}, srcs[2:]...)...))
	case x.wide:
		return fmt.Sprintf("VPTERNLOGQ $0x96, %s, %s, %s", srcs[2], srcs[1], dst)
	}
	// Y10 keeps the chain through dst one XOR long.
	return seq(two("Y10", srcs[1], srcs[2]), two(dst, dst, "Y10"))
}

func (x x86) addProduct(acc []string, words [][]string) string {
	return each(acc, func(t int, reg string) string { return x.xor(reg, append([]string{reg}, words[t]...)...) })
}

func (x86) next(operands int) string { return fmt.Sprintf("ADDQ $%d, SI; JMP -8(SI)", 4*operands+8) }

func (x x86) nextBlock() string {
	step, second := "ADDQ job_Block(DX), R10", "WORDS; ADDQ job_ScratchStep(DX), R8"
	if x.wide {
		step, second = seq(step, step), "SECOND_BLOCK"
	}
	return lines(step, "CMPQ R10, job_End(DX); JGE done", second, "START", "done:", endJob)
}

// endJob returns from a program, after a fence if it may have stored past the cache.
const endJob = "TESTQ R9, R9; JMI ordered\nSFENCE\nordered:\nVZEROUPPER; RET"

// toBlock moves AX from a shard to its current block, where addresses need that.
func (x x86) toBlock() string { return when(x.wide, "ADDQ R10, AX") }

func (x x86) shard(word int) string {
	return seq("MOVL (SI), AX; MOVQ (DI)(AX*1), AX",
		x.toBlock(), when(word > 0, fmt.Sprintf("LEAQ (AX)(R12*%d), AX", word)))
}

func (x x86) shardWord() string {
	return seq("MOVL (SI), BX; MOVL 4(SI), AX; IMULQ R12, AX; ADDQ (DI)(BX*1), AX", x.toBlock())
}

func (x x86) dataShard(j int) string {
	return seq(fmt.Sprintf("MOVQ %d(DI), AX", op.ShardStride*j), x.toBlock())
}

// highLane points BX at word 4 of the block at AX, which leaves AVX-512 no second block.
const highLane = "LEAQ (AX)(R12*4), BX"

// word returns the address of word t of the current block, of the shard that base
// points at. From word 4 on it needs highLane.
func (x x86) word(base string, t int) string {
	if t >= 4 {
		base, t = "BX", t-4
	}
	if x.wide {
		return "(" + base + ")" + [...]string{"", "(R12*1)", "(R12*2)", "(R13*1)"}[t]
	}
	return "(" + base + ")" + [...]string{"(R10*1)", "(R11*1)", "(R15*1)", "(R13*1)"}[t]
}

const secondBlock = "LEAQ (AX)(R11*1), BX"

func (x x86) read(regs []string) string {
	if x.wide {
		return lines(secondBlock, each(regs, func(t int, reg string) string { return x.readWord(t, reg, true) }))
	}
	return each(regs, func(t int, reg string) string { return x.xor(reg, x.word("AX", t)) })
}

// sumShardsAnd is op.SumShards, with some instructions before its jump to the next routine. They get the
// count in CX and its shards at SI, and may start again at "block". Only full blocks are summed.
//
// It has a load of its own for each shard, for the CPU's prefetcher. A sum does not
// care for the order of words, so AVX-512 shuffles only the result.
func (x x86) sumShardsAnd(beforeLeaving string) string {
	acc, in := x.accumulator(0), x.input()[:4]
	zero := func(regs []string) string { return each(regs, func(_ int, reg string) string { return x.xor(reg) }) }
	point := func(operand int) string {
		return seq(fmt.Sprintf("MOVL %d(SI), AX; MOVQ (DI)(AX*1), AX", 4*operand), x.toBlock())
	}
	sums, places, finish := acc, []string{x.word("AX", 0), x.word("AX", 1), x.word("AX", 2), x.word("AX", 3)}, ""
	if x.wide {
		sums, places = in, []string{"(AX)", "64(AX)", "(BX)", "64(BX)"}
		finish = each(acc, func(t int, reg string) string {
			return fmt.Sprintf("VSHUFI64X2 $%#x, %s, %s, %s", []int{0x44, 0xee}[t%2], in[2+t/2], in[t/2], reg)
		})
	}
	text := lines(seq(x.counter(), x.skip(1)), when(beforeLeaving != "", "block:"), zero(sums))
	text = lines(text, x.twice(func(ahead, _ string) (body string) {
		for j := range op.LoadCopies {
			body = lines(body, seq(point(j), when(x.wide, secondBlock),
				each(sums, func(t int, reg string) string { return x.xor(reg, reg, places[t]) }),
				ahead, x.countDown("done", true)))
		}
		return body
	}))
	return lines(text, "done:", finish, "MOVL -4(SI), CX", beforeLeaving, "LEAQ (SI)(CX*4), SI", x.next(0))
}

// twice returns a body without prefetches, and again with them for a job that
// wants them. The body must not run off its end, and put the suffix on its labels.
func (x x86) twice(body func(ahead, suffix string) string) string {
	return lines("TESTQ R14, R14; JNE ahead", body("", ""), "ahead:", body("AHEAD", "Ahead"))
}

// unrolledBody is twice for op.Unrolled + row. Later rows do not prefetch, since
// the first have just read the same strip.
func (x x86) unrolledBody(row int, body func(ahead, suffix string) string) string {
	if row >= op.UnrolledRows {
		return body("", "")
	}
	return x.twice(body)
}

// ahead prefetches the same words of a later block. If leave is not empty, it is the jump to the
// next routine, and the prefetches are skipped unless the job wants them.
// A prefetch never faults, so it may reach past the end of a shard.
func (x x86) ahead(words int, leave string) string {
	fetches := []string{when(!x.wide, "ADDQ R10, AX")}
	for _, base := range []string{"AX", "BX"}[:x.size/32] {
		for line := range words / 2 {
			fetches = append(fetches, fmt.Sprintf("PREFETCHT0 %d(%s)(R14*1)", 64*line, base))
		}
	}
	if leave == "" {
		return seq(fetches...)
	}
	return seq(fmt.Sprintf("TESTQ R14, R14; JNE %d(PC)", strings.Count(leave, ";")+2), leave, seq(fetches...), leave)
}

// readWord loads a word of the first block on AVX-512, and that of the second if there may be both.
func (x x86) readWord(t int, reg string, both bool) string {
	return seq(fmt.Sprintf("VBROADCASTI64X4 %s, %s", x.word("AX", t), reg),
		when(both, fmt.Sprintf("VINSERTI64X4 $1, %s, %s, %[2]s", x.word("BX", t), reg)))
}

// store has a path for each mode. Set bypasses the cache if the job allows that
// at the address. AVX-512 has paths of their own for full blocks, by cache lines.
func (x x86) store(regs []string) string {
	leave, four := x.next(2), len(regs) == 4
	return lines(when(x.wide, secondBlock), fmt.Sprintf("CMPQ job_Mode(DX), $%d; JGE add", op.Add),
		when(four, when(x.wide, x.unlessFull("words")), "TESTQ R9, AX; JEQ stream"),
		when(four && x.wide, x.eachLine(regs, x.mov+" %s, %s"), leave, "words:"),
		x.writeWords(regs, !four), leave,
		when(four, "stream:", x.eachLine(regs, "VMOVNTDQ %s, %s"), leave),

		"add:", "JGT check", x.add(regs, leave),

		"check:",
		when(x.wide, x.xor("Z31")),
		when(four && x.wide, x.unlessFull("checkWords"), x.eachLine(regs, "VPTERNLOGQ $0xf6, %[2]s, %[1]s, Z31"),
			"VPTESTMQ Z31, Z31, K1; KORTESTW K1, K1; JNE differs", x.ahead(4, leave), "checkWords:"),
		"MOVQ job_Mask(DX), CX", x.checkWords(regs), "JNE differs", x.ahead(len(regs), leave),
		"differs:", "MOVB $1, job_Differs(DX); VZEROUPPER; RET")
}

func (x x86) add(regs []string, leave string) string {
	if len(regs) < 4 {
		return lines(x.addWords(regs, true), leave)
	}
	toHigh := when(len(regs) > 4, highLane)
	return lines(when(!x.wide, toHigh), x.unlessFull("addWords"),
		x.eachLine(regs, x.pxor+" %[2]s, %[1]s, %[1]s; "+x.mov+" %[1]s, %[2]s"),
		x.ahead(len(regs), leave), "addWords:", when(x.wide, toHigh), x.addWords(regs, false), leave)
}

func (x x86) accumulate(regs []string, leave string) string {
	return lines(when(x.wide, secondBlock), x.add(regs, leave))
}

// nextOrAgain compares the next address with the routine's own, since a direct jump takes a third of the time.
func (x86) nextOrAgain(operands, skipped int) string {
	return fmt.Sprintf("ADDQ $%d, SI; MOVQ -8(SI), AX; CMPQ AX, %d(SI); JEQ again; JMP AX",
		4*operands+8, -16-4*(operands+skipped))
}

// unlessFull jumps unless the registers hold as many full blocks as they can.
func (x x86) unlessFull(label string) string {
	if x.wide {
		return "TESTQ R11, R11; JEQ " + label
	}
	return "CMPQ R12, $32; JNE " + label
}

// writeWord stores a word of the first block, and that of the second if there may be both.
func (x x86) writeWord(t int, reg string, both bool) string {
	if x.wide {
		return seq(fmt.Sprintf("VEXTRACTI64X4 $0, %s, %s", reg, x.word("AX", t)),
			when(both, fmt.Sprintf("VEXTRACTI64X4 $1, %s, %s", reg, x.word("BX", t))))
	}
	return fmt.Sprintf("VMOVDQU %s, %s", reg, x.word("AX", t))
}

// eachLine applies format to a register and an address, for four or eight words of a full
// block. On AVX-512 the register is first shuffled into the order of memory.
func (x x86) eachLine(regs []string, format string) string {
	if len(regs) < 4 {
		return ""
	}
	return each(regs, func(t int, reg string) string {
		if !x.wide {
			return fmt.Sprintf(format, reg, x.word("AX", t))
		}
		block, line := t/(len(regs)/2), t%(len(regs)/2)
		return seq(shuffleHalves("Z29", regs[2*line], block, regs[2*line+1], block),
			fmt.Sprintf(format, "Z29", fmt.Sprintf("%d(%s)", 64*line, []string{"AX", "BX"}[block])))
	})
}

// addWords makes each word of the shard reg&mask ^ shard, with the job's mask. The words of a
// short block overlap, and a load that overlaps a recent store stalls, so all loads come first.
func (x x86) addWords(regs []string, both bool) string {
	return lines("MOVQ job_Mask(DX), CX", when(x.wide, "VBROADCASTI64X4 (CX), Z30"),
		each(regs, func(t int, reg string) string {
			if x.wide {
				return seq(x.readWord(t, "Z29", both), "VPTERNLOGQ $0x6a, Z29, Z30, "+reg)
			}
			return seq(fmt.Sprintf("VPAND (CX), %s, %[1]s", reg), x.xor(reg, reg, x.word("AX", t)))
		}), x.writeWords(regs, both))
}

// writeWords stores the last word first. The words of a short block overlap, and each must
// overwrite the stray bytes in front of the next.
func (x x86) writeWords(regs []string, both bool) string {
	return each(regs, func(t int, _ string) string { return x.writeWord(len(regs)-1-t, regs[len(regs)-1-t], both) })
}

// checkWords sets the zero flag if regs equal the shard under the mask at CX.
func (x x86) checkWords(regs []string) string {
	if x.wide {
		return lines(each(regs, func(t int, reg string) string { // Z31 |= reg ^ shard
			return seq(x.readWord(t, "Z29", true), "VPTERNLOGQ $0xf6, Z29, "+reg+", Z31")
		}), "VBROADCASTI64X4 (CX), Z30; VPTESTMQ Z30, Z31, K1; KORTESTW K1, K1")
	}
	return lines(each(regs, func(t int, reg string) string { return x.xor(reg, reg, x.word("AX", t)) }),
		each(regs[1:], func(_ int, reg string) string { return fmt.Sprintf("VPOR %s, %s, %[2]s", reg, regs[0]) }),
		"VPTEST (CX), "+regs[0])
}

func (x86) scratch(operand int) string { return fmt.Sprintf("MOVL %d(SI), AX; ADDQ R8, AX", 4*operand) }

func (x x86) readScratch(regs []string, add bool) string {
	return each(regs, func(t int, reg string) string {
		at := fmt.Sprintf("%d(AX)", t*x.size)
		if add {
			return x.xor(reg, reg, at)
		}
		return x.xor(reg, at)
	})
}

func (x x86) writeScratch(regs []string) string {
	return each(regs, func(t int, reg string) string { return fmt.Sprintf("%s %s, %d(AX)", x.mov, reg, t*x.size) })
}

func (x86) counter() string          { return "MOVL (SI), CX" }
func (x86) skip(operands int) string { return fmt.Sprintf("ADDQ $%d, SI", 4*operands) }

func (x86) countDown(label string, zero bool) string {
	if zero {
		return "DECL CX; JEQ " + label
	}
	return "DECL CX; JNE " + label
}

// avx512 is the [blockISA] of that kernel.
type avx512 struct{ x86 }

func (x avx512) unrolled(w blockWriter, row int) string {
	return w.plainUnrolled(x.unrolledBody(row, func(ahead, _ string) string { return w.unrolledSums(row, ahead) }))
}

func (x avx512) sumShards() string { return x.sumShardsAnd("") }

func (avx512) stubs(w blockWriter) { w.plainStubs() }
