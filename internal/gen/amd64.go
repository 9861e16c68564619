package main

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

const amd64Entry = `
// Every routine keeps these registers:
//
//	DX   the job            R10  the current block's offset in a shard
//	SI   its own operands   R11  from there to AVX-512's second block; 0 if there is none
//	DI   the shards         R12  from one word to the next
//	R8   scratch memory     R13  three times that
//
// None has a frame, so a traceback from any of them finds the caller of execute.

#define SECOND_BLOCK MOVQ job_block(DX), R11; LEAQ (R10)(R11*1), AX; XORL BX, BX; CMPQ AX, job_end(DX); CMOVQGE BX, R11
#define START MOVQ job_code(DX), SI; ADDQ $8, SI; JMP -8(SI)

// func execute(j *job)
TEXT ·execute(SB), NOSPLIT|NOFRAME, $0-8
	MOVQ j+0(FP), DX
	MOVQ job_shards(DX), DI
	MOVQ job_scratch(DX), R8
	MOVQ job_off(DX), R10
	MOVQ job_stride(DX), R12
	LEAQ (R12)(R12*2), R13
	SECOND_BLOCK
	START
`

// x86 is AVX2, where a register is a word, or AVX-512 if wide, where it is the
// same word of two blocks. The latter needs only the foundation, AVX-512F.
type x86 struct {
	wide   bool
	prefix string // of a register's name
	size   int    // of a register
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

func (x x86) reg(i int) string { return fmt.Sprint(x.prefix, i) }

func (x x86) input() []string {
	if x.wide {
		return []string{"Z24", "Z25", "Z26", "Z27", "Z28", "Z29"}
	}
	return []string{"Y12", "Y13", "Y14", "Y15", "Y11", "Y10"}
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
	// The spare keeps the chain through dst one XOR long.
	return seq(two("Y9", srcs[1], srcs[2]), two(dst, dst, "Y9"))
}

func (x86) next(operands int) string { return fmt.Sprintf("ADDQ $%d, SI; JMP -8(SI)", 4*operands+8) }

func (x x86) nextBlock() string {
	step, second := "ADDQ job_block(DX), R10", ""
	if x.wide {
		step, second = seq(step, step), "SECOND_BLOCK"
	}
	return lines(step, "CMPQ R10, job_end(DX); JGE done", second, "START", "done:", "VZEROUPPER; RET")
}

const shardOperand = "MOVL (SI), AX; MOVQ (DI)(AX*1), AX; ADDQ R10, AX"

func (x86) shard(word int) string {
	if word == 0 {
		return shardOperand
	}
	return seq(shardOperand, fmt.Sprintf("LEAQ (AX)(R12*%d), AX", word))
}

func (x86) shardWord() string { return seq(shardOperand, "MOVL 4(SI), BX; IMULQ R12, BX; ADDQ BX, AX") }

func (x86) dataShard(j int) string {
	return fmt.Sprintf("MOVQ %d(DI), AX; ADDQ R10, AX", op.ShardStride*j)
}

// word returns the address of word t of the block at base.
func word(base string, t int) string {
	return "(" + base + ")" + [...]string{"", "(R12*1)", "(R12*2)", "(R13*1)"}[t]
}

const secondBlock = "LEAQ (AX)(R11*1), BX"

func (x x86) read(regs []string) string {
	if !x.wide {
		return each(regs, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", word("AX", t), reg) })
	}
	return lines(secondBlock, each(regs, func(t int, reg string) string { return x.readWord(t, reg) }))
}

func (x86) readWord(t int, reg string) string {
	return fmt.Sprintf("VBROADCASTI64X4 %s, %s; VINSERTI64X4 $1, %s, %[2]s, %[2]s", word("AX", t), reg, word("BX", t))
}

// store writes the last word first. The words of a short block overlap, and
// each must overwrite the stray bytes that come before the word after it.
func (x x86) store(regs []string) string {
	write := each(regs, func(t int, _ string) string {
		t = len(regs) - 1 - t
		if x.wide {
			return fmt.Sprintf("VEXTRACTI64X4 $0, %s, %s; VEXTRACTI64X4 $1, %[1]s, %[3]s", regs[t], word("AX", t), word("BX", t))
		}
		return fmt.Sprintf("VMOVDQU %s, %s", regs[t], word("AX", t))
	})
	var setUp, add, check string
	if x.wide {
		setUp = "VBROADCASTI64X4 (CX), Z30"
		add = each(regs, func(t int, reg string) string { // reg = reg&mask ^ shard
			return seq(x.readWord(t, "Z29"), "VPTERNLOGQ $0x6a, Z29, Z30, "+reg, fmt.Sprintf(
				"VEXTRACTI64X4 $0, %s, %s; VEXTRACTI64X4 $1, %[1]s, %[3]s", reg, word("AX", t), word("BX", t)))
		})
		check = lines(x.xor("Z31"), each(regs, func(t int, reg string) string { // Z31 |= reg ^ shard
			return seq(x.readWord(t, "Z29"), "VPTERNLOGQ $0xf6, Z29, "+reg+", Z31")
		}), "VPTESTMQ Z30, Z31, K1; KORTESTW K1, K1")
	} else {
		add = each(regs, func(t int, reg string) string {
			return fmt.Sprintf("VPAND (CX), %s, %[1]s; VPXOR %[2]s, %[1]s, %[1]s; VMOVDQU %[1]s, %[2]s", reg, word("AX", t))
		})
		check = lines(each(regs, func(t int, reg string) string { return x.xor(reg, reg, word("AX", t)) }),
			each(regs[1:], func(_ int, reg string) string { return fmt.Sprintf("VPOR %s, %s, %[2]s", reg, regs[0]) }),
			"VPTEST (CX), "+regs[0])
	}
	second := ""
	if x.wide {
		second = secondBlock
	}
	return lines(second, fmt.Sprintf("CMPQ job_mode(DX), $%d; JGE masked", op.Add), write, x.next(2),
		"masked:", "MOVQ job_mask(DX), CX", setUp, "JNE check", add, x.next(2),
		"check:", check, "JEQ done", "MOVB $1, job_differs(DX); VZEROUPPER; RET", "done:")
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

func (x x86) writeScratch(word int, regs []string) string {
	return each(regs, func(t int, reg string) string { return fmt.Sprintf("%s %s, %d(AX)", x.mov, reg, (word+t)*x.size) })
}

func (x86) counter() string          { return "MOVL (SI), CX" }
func (x86) skip(operands int) string { return fmt.Sprintf("ADDQ $%d, SI", 4*operands) }

func (x86) countDown(label string, zero bool) string {
	if zero {
		return "DECL CX; JEQ " + label
	}
	return "DECL CX; JNE " + label
}

// unrolled is AVX2's encoder. Sixteen registers hold three sums and an input,
// so with four parity shards the row of ones is made apart: from each four
// inputs while they are in L1, through job.spill, into the input's registers.
func (x x86) unrolled(w *writer, m int) (body []string) {
	g, in := defaultMatrix(m), x.input()[:4]
	sums := min(m, 3)
	spill := func(t int) string { return fmt.Sprintf("(job_spill+%d)(DX)", 32*t) }
	ones := func(last int) (text []string) {
		for j := last &^ 3; j <= last; j++ {
			text = append(text, seq(x.dataShard(j), each(in, func(t int, reg string) string {
				if j&3 == 0 {
					return x.xor(reg, word("AX", t))
				}
				return x.xor(reg, reg, word("AX", t))
			})))
		}
		if last > 3 {
			text = append(text, each(in, func(t int, reg string) string { return x.xor(reg, reg, spill(t)) }))
		}
		return text
	}
	var exits []string
	for j := range g[0] {
		var steps []string
		walk(column(g, j)[:sums], func(m move) {
			steps = append(steps, x.xor(in[m.to], in[m.to], in[m.from]))
		}, func(a, t, r int) {
			if acc := x.reg(4*a + t); j == 0 {
				steps = append(steps, x.xor(acc, in[r]))
			} else {
				steps = append(steps, x.xor(acc, acc, in[r]))
			}
		})
		body = append(body, seq(x.dataShard(j), x.read(in)), each(steps, func(_ int, s string) string { return s }))
		switch {
		case m == sums:
			body = append(body, x.countDown("done", true))
		case j&3 == 3:
			body = slices.Concat(body, ones(j), []string{x.countDown("done", true),
				each(in, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", reg, spill(t)) })})
		default:
			label := fmt.Sprint("after", j+1)
			body = append(body, x.countDown(label, true))
			exits = slices.Concat(exits, []string{label + ":"}, ones(j), []string{x.next(1)})
		}
	}
	return append(body, exits...)
}
