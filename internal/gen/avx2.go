package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// avx2 is the [blockISA] of that kernel. It has no three-way XOR and half the registers, so its
// fastest routines turn the input's registers into each combination of words that they need.
type avx2 struct{ x86 }

// products adds cs[a]·input to each accumulator a, and spoils the input.
func (x avx2) products(cs []uint64) string {
	in := x.input()
	var steps []string
	walk(cs, func(m move) {
		steps = append(steps, call("X", in[m.to], in[m.from]))
	}, func(a, t, r int) {
		steps = append(steps, call("X", x.accumulator(a)[t], in[r]))
	})
	return seq(steps...)
}

// loadingStubs writes a line for each pair of coefficients, which makes a routine for each source.
func (x avx2) loadingStubs(w blockWriter) {
	s := w.section
	in := x.input()[:4]
	low, high := seq(x.shard(0), x.read(in)), seq(x.shard(4), x.read(in))
	tally := each(x.accumulator(2), func(t int, reg string) string { return call("X", reg, in[t]) })
	var names, routines []string
	for _, r := range [op.Sources]struct{ name, load, leave string }{
		op.FromLow:          {"low", low, "LOADED"},
		op.FromHigh:         {"high", high, "LOADED"},
		op.FromScratch:      {"scratch", seq(x.scratch(0), x.readScratch(in, false)), x.next(1)},
		op.FromLowAndTally:  {"lowT", seq(low, tally), "LOADED"},
		op.FromHighAndTally: {"highT", seq(high, tally), "LOADED"},
	} {
		names, routines = append(names, r.name), append(routines, seq(call("ROUTINE", r.name), r.load, "steps", r.leave))
	}
	s.printf("\n")
	s.define("LOADING_STUBS", "("+strings.Join(names, ", ")+", steps)", lines(routines...))
	for n := range 256 {
		var args []string
		for source, name := range names {
			args = append(args, s.symbol(op.LoadingStub+op.Sources*n+source, fmt.Sprintf("%s%02x", name, n)))
		}
		steps := cmp.Or(x.products([]uint64{uint64(n & 15), uint64(n >> 4)}), "NOP")
		s.printf("%s\n", call("LOADING_STUBS", append(args, steps)...))
	}
}

// unrolled is AVX2's op.Unrolled. If its stores are plain ones, it does them itself
// and goes on to the next block.
func (x avx2) unrolled(_ blockWriter, row int) string {
	columns := unrolledColumns(row)
	text := lines("block:", x.counter(),
		x.twice(func(ahead, suffix string) string { return x.sums(columns, ahead, suffix) }),
		"done:", fmt.Sprintf("CMPQ job_Mode(DX), $%d; JNE leave; TESTQ R9, R9; JPL leave", op.Set),
		fmt.Sprintf("MOVL (SI), BX; IMUL3Q $%d, BX, BX", op.ShardStride))
	for a := len(columns[0]) - 1; a >= 0; a-- {
		stores := []string{fmt.Sprintf("MOVQ %d(DI)(BX*1), AX", op.ShardStride*(row-a))}
		for t := 3; t >= 0; t-- {
			stores = append(stores, fmt.Sprintf("VMOVDQU %s, %s", x.accumulator(a)[t], x.word("AX", t)))
		}
		text = lines(text, seq(stores...))
	}
	return lines(text, "ADDQ job_Block(DX), R10; WORDS; CMPQ R10, job_End(DX); JLT block", "VZEROUPPER; RET", "leave:", x.next(1))
}

// fourthRowGroup is how many inputs stay in L1 even if they share a set.
const fourthRowGroup = 6

// sums computes the product of some columns and the inputs. Sixteen registers hold
// three sums and an input, so a fourth sum is made apart: from each group of inputs
// while they are in L1, through scratch memory, into the input's registers.
func (x avx2) sums(columns [][]uint64, ahead, suffix string) string {
	in, held := x.input()[:4], min(len(columns[0]), 3)
	spill := func(t int) string { return fmt.Sprintf("%d(R8)", 32*t) }
	fourth := func(last int) (text []string) {
		first := last - last%fourthRowGroup
		for j := first; j <= last; j++ {
			text = append(text, seq(x.dataShard(j), each(in, func(t int, reg string) string {
				var steps []string
				for i, word := range members(combination(columns[j][3], t)) {
					if i == 0 && j == first {
						steps = append(steps, x.xor(reg, x.word("AX", word)))
					} else {
						steps = append(steps, x.xor(reg, reg, x.word("AX", word)))
					}
				}
				return seq(steps...)
			})))
		}
		if first > 0 {
			text = append(text, each(in, func(t int, reg string) string { return x.xor(reg, reg, spill(t)) }))
		}
		return text
	}
	var body, exits []string
	for j, column := range columns {
		to, steps := in, x.products(column[:held])
		if j == 0 { // The first column is all ones.
			to = x.accumulator(0)
			steps = each(numbered("Y%d", 4, 4*held-4), func(t int, reg string) string { return x.xor(reg, to[t%4]) })
		}
		body = append(body, seq(x.dataShard(j), x.read(to), ahead), steps)
		switch {
		case len(column) == held:
			body = append(body, x.countDown("done", true))
		case (j+1)%fourthRowGroup == 0:
			body = slices.Concat(body, fourth(j), []string{x.countDown("done", true),
				each(in, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", reg, spill(t)) })})
		default:
			label := fmt.Sprint("after", j+1, suffix)
			body = append(body, x.countDown(label, true))
			exits = slices.Concat(exits, []string{label + ":"}, fourth(j), []string{"JMP done"})
		}
	}
	return lines(append(body, exits...)...)
}
