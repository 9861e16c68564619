package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// AVX2 has no three-way XOR and half the registers, so its fastest routines
// walk the input through the combinations that they need.

// fusedStubs writes a line for each pair of coefficients.
func (x x86) fusedStubs(w *writer) {
	in := x.input()[:4]
	var entries, stubs []string
	for i, load := range []string{seq(x.shard(0), x.read(in)), seq(x.shard(4), x.read(in)), seq(x.scratch(0), x.readScratch(in, false))} {
		name := []string{"low", "high", "recall"}[i]
		entries = append(entries, fmt.Sprintf("DATA ·avx2Routines+((%d+3*n+%d)*8)(SB)/8, $%s<>(SB)", op.Fused, i, name))
		stubs = append(stubs, seq(fmt.Sprintf("TEXT %s<>(SB), NOSPLIT|NOFRAME, $0-0", name), load, "steps", []string{"LOADED", "LOADED", x.next(1)}[i]))
	}
	w.printf("#define FUSED(n, low, high, recall, steps) %s\n\n", strings.Join(append(entries, stubs...), "; \\\n\t"))
	for n := uint64(1); n < 256; n++ {
		var steps []string
		walk([]uint64{n & 15, n >> 4}, func(m move) {
			steps = append(steps, call("X", in[m.to], in[m.from]))
		}, func(a, t, r int) {
			steps = append(steps, call("X", x.reg(4*a+t), in[r]))
		})
		w.printf("FUSED(0x%02x, avx2_mul%02[1]x_low, avx2_mul%02[1]x_high, avx2_mul%02[1]x_recall, %s)\n", n, seq(steps...))
	}
	w.printf("\n#undef FUSED\n")
}

// unrolled is AVX2's encoder. Sixteen registers hold three sums and an input,
// so with four parity shards the row of ones is made apart: from each four
// inputs while they are in L1, through job.spill, into the input's registers.
func (x x86) unrolled(m int, ahead, suffix string) string {
	var body []string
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
			steps = append(steps, call("X", in[m.to], in[m.from]))
		}, func(a, t, r int) {
			if acc := x.reg(4*a + t); j == 0 {
				steps = append(steps, x.xor(acc, in[r]))
			} else {
				steps = append(steps, call("X", acc, in[r]))
			}
		})
		body = append(body, seq(x.dataShard(j), x.read(in), ahead), seq(steps...))
		switch {
		case m == sums:
			body = append(body, x.countDown("done", true))
		case j&3 == 3:
			body = slices.Concat(body, ones(j), []string{x.countDown("done", true),
				each(in, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", reg, spill(t)) })})
		default:
			label := fmt.Sprint("after", j+1, suffix)
			body = append(body, x.countDown(label, true))
			exits = slices.Concat(exits, []string{label + ":"}, ones(j), []string{x.next(1)})
		}
	}
	return lines(append(body, exits...)...)
}
