package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// AVX2 has no three-way XOR and half the registers, so its fastest routines
// walk the input through the combinations that they need.

// products adds cs[a]·input to each accumulator a, and spoils the input.
func (x x86) products(cs []uint64) string {
	in := x.input()
	var steps []string
	walk(cs, func(m move) {
		steps = append(steps, call("X", in[m.to], in[m.from]))
	}, func(a, t, r int) {
		steps = append(steps, call("X", x.accumulator(a)[t], in[r]))
	})
	return seq(steps...)
}

// fusedStubs writes a line for each pair of coefficients, which makes five routines.
func (x x86) fusedStubs(w *writer) {
	in := x.input()[:4]
	low, high := seq(x.shard(0), x.read(in)), seq(x.shard(4), x.read(in))
	tally := each(x.accumulator(2), func(t int, reg string) string { return call("X", reg, in[t]) })
	var names, entries, stubs []string
	for way, r := range [op.Ways]struct{ name, load, leave string }{
		op.FromLow:     {"low", low, "LOADED"},
		op.FromHigh:    {"high", high, "LOADED"},
		op.FromScratch: {"recall", seq(x.scratch(0), x.readScratch(in, false)), x.next(1)},
		op.TallyLow:    {"tallyLow", seq(low, tally), "LOADED"},
		op.TallyHigh:   {"tallyHigh", seq(high, tally), "LOADED"},
	} {
		names = append(names, r.name)
		entries = append(entries, fmt.Sprintf("DATA ·avx2Routines+((%d+%d*n)*8)(SB)/8, $%s<>(SB)", op.Fused+way, op.Ways, r.name))
		stubs = append(stubs, seq(fmt.Sprintf("TEXT %s<>(SB), NOSPLIT|NOFRAME, $0-0", r.name), r.load, "steps", r.leave))
	}
	w.printf("#define FUSED(n, %s, steps) %s\n\n", strings.Join(names, ", "), strings.Join(append(entries, stubs...), "; \\\n\t"))
	for n := range uint64(256) {
		args := []string{fmt.Sprintf("0x%02x", n)}
		for _, name := range names {
			args = append(args, fmt.Sprintf("avx2_mul%02x_%s", n, name))
		}
		steps := cmp.Or(x.products([]uint64{n & 15, n >> 4}), "NOP")
		w.printf("%s\n", call("FUSED", append(args, steps)...))
	}
	w.printf("\n#undef FUSED\n")
}

// unrolled is AVX2's encoder. If its stores are plain ones, it does them itself
// and goes on to the next block.
func (x x86) unrolled(m int) string {
	text := lines("block:", x.counter(),
		x.twice(func(ahead, suffix string) string { return x.sums(m, ahead, suffix) }),
		"done:", fmt.Sprintf("CMPQ job_mode(DX), $%d; JNE leave; TESTQ R9, R9; JPL leave", op.Set))
	for i := range m {
		stores := []string{fmt.Sprintf("MOVL %d(SI), AX; MOVQ (DI)(AX*1), AX", 12+16*i)} // the operand of the i-th Store
		for t := 3; t >= 0; t-- {
			stores = append(stores, fmt.Sprintf("VMOVDQU %s, %s", x.accumulator(m - 1 - i)[t], x.word("AX", t)))
		}
		text = lines(text, seq(stores...))
	}
	return lines(text, "ADDQ job_block(DX), R10; WORDS; CMPQ R10, job_end(DX); JLT block", "VZEROUPPER; RET", "leave:", x.next(1))
}

// onesGroup is how many inputs stay in L1 even if they share a set.
const onesGroup = 6

// sums computes the parity. Sixteen registers hold three sums and an input, so
// with four parity shards the row of ones is made apart: from each group of
// inputs while they are in L1, through scratch, into the input's registers.
func (x x86) sums(m int, ahead, suffix string) string {
	g, in := defaultMatrix(m), x.input()[:4]
	sums := min(m, 3)
	read := func(j int, regs []string, add bool) string {
		return seq(x.dataShard(j), each(regs, func(t int, reg string) string {
			if add {
				return x.xor(reg, reg, x.word("AX", t))
			}
			return x.xor(reg, x.word("AX", t))
		}))
	}
	spill := func(t int) string { return fmt.Sprintf("%d(R8)", 32*t) }
	ones := func(last int) (text []string) {
		first := last - last%onesGroup
		for j := first; j <= last; j++ {
			text = append(text, read(j, in, j > first))
		}
		if first > 0 {
			text = append(text, each(in, func(t int, reg string) string { return x.xor(reg, reg, spill(t)) }))
		}
		return text
	}
	var body, exits []string
	for j := range g[0] {
		var steps []string
		to := in
		if j == 0 { // a column of ones
			to = x.accumulator(0)
			for t := 4; t < 4*sums; t++ {
				steps = append(steps, x.xor(x.reg(t), to[t%4]))
			}
		} else {
			steps = []string{x.products(column(g, j)[:sums])}
		}
		body = append(body, seq(read(j, to, false), ahead), seq(steps...))
		switch {
		case m == sums:
			body = append(body, x.countDown("done", true))
		case (j+1)%onesGroup == 0:
			body = slices.Concat(body, ones(j), []string{x.countDown("done", true),
				each(in, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", reg, spill(t)) })})
		default:
			label := fmt.Sprint("after", j+1, suffix)
			body = append(body, x.countDown(label, true))
			exits = slices.Concat(exits, []string{label + ":"}, ones(j), []string{"JMP done"})
		}
	}
	return lines(append(body, exits...)...)
}
