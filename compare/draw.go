package main

import (
	"cmp"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"slices"
)

// A sizeRange bounds the shards of drawn workloads, in bytes.
type sizeRange struct{ least, most float64 }

var anySize, packets = sizeRange{200, mib}, sizeRange{16, 2 * kib}

// drawnWorkloads returns n workloads that nobody chose. k, m and the size are each uniform in their
// logarithm. The task is to encode, or to rebuild after one, two or m losses that differ in each call.
func drawnWorkloads(seed uint64, n int, sizes sizeRange) (all []workload) {
	r := rand.New(rand.NewPCG(seed, 0))
	between := func(least, most float64) int { return int(math.Round(least * math.Pow(most/least, r.Float64()))) }
	for range n {
		w := workload{k: between(3, 200), m: between(2, 64), size: between(sizes.least, sizes.most)}
		if w.k+w.m > 257 {
			w.size += w.size % 2 // Width 16 needs that.
		}
		if task := r.IntN(4); task > 0 {
			w.task, w.n = rebuildAny, task%3
		}
		all = append(all, w)
	}
	return all
}

// raceDrawn races workloads against klauspost/reedsolomon and ISA-L. It prints them, the worst
// against the former first, and then a summary for each.
func raceDrawn(out io.Writer, kernels []string, drawn []workload, t timing) error {
	fmt.Fprintln(out, environment())
	for _, kernel := range kernels {
		results := table{kernel: kernel}
		for i, w := range drawn {
			log.Printf("[%d/%d] %s: %v", i+1, len(drawn), kernel, w)
			r, err := raceAmong(w, kernel, t, goEntrants, isalEntrants)
			if err != nil {
				return err
			}
			results.rows = append(results.rows, r)
		}
		slices.SortFunc(results.rows, func(a, b row) int { return cmp.Compare(a.overPeer(), b.overPeer()) })
		results.print(out)
		fmt.Fprintln(out)
		results.summarize(out, "klauspost/reedsolomon", matrix, leopard)
		results.summarize(out, "ISA-L", isal)
	}
	return nil
}

// summarize prints a line on the speed-ups over the best of some columns, in the rows that have any.
func (t table) summarize(out io.Writer, peer string, columns ...int) {
	var ratios []float64
	logSum := 0.0
	for _, r := range t.rows {
		if ratio := r.speedUp(columns...); ratio > 0 {
			ratios, logSum = append(ratios, ratio), logSum+math.Log(ratio)
		}
	}
	if len(ratios) == 0 {
		return
	}
	slices.Sort(ratios)
	lost, _ := slices.BinarySearch(ratios, 1)
	fmt.Fprintf(out, "%d cells against %s: geometric mean %s, worst %s, %d lost\n",
		len(ratios), peer, ratioText(math.Exp(logSum/float64(len(ratios)))), ratioText(ratios[0]), lost)
}
