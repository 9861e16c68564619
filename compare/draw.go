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

// drawnWorkloads returns n workloads that nobody chose. k, m and the size are each uniform in their
// logarithm. The task is to encode, or to rebuild after one, two or m losses that differ in each call.
func drawnWorkloads(seed uint64, n int) (all []workload) {
	r := rand.New(rand.NewPCG(seed, 0))
	between := func(least, most float64) int { return int(math.Round(least * math.Pow(most/least, r.Float64()))) }
	for range n {
		w := workload{k: between(3, 200), m: between(2, 64), size: between(200, mib)}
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

// raceDrawn races workloads against klauspost/reedsolomon. It prints them, the worst first, and then a summary.
func raceDrawn(out io.Writer, kernels []string, drawn []workload, t timing) error {
	fmt.Fprintln(out, environment())
	for _, kernel := range kernels {
		results := table{kernel: kernel}
		logSum, under95, under85 := 0.0, 0, 0
		for i, w := range drawn {
			log.Printf("[%d/%d] %s: %v", i+1, len(drawn), kernel, w)
			r, err := raceGo(w, kernel, t)
			if err != nil {
				return err
			}
			results.rows = append(results.rows, r)
			logSum += math.Log(r.overPeer())
			if r.overPeer() < 0.95 {
				under95++
			}
			if r.overPeer() < 0.85 {
				under85++
			}
		}
		slices.SortFunc(results.rows, func(a, b row) int { return cmp.Compare(a.overPeer(), b.overPeer()) })
		results.print(out)
		fmt.Fprintf(out, "\n%d cells: geometric mean %s, worst %s, %d under 0.95, %d under 0.85\n",
			len(drawn), ratioText(math.Exp(logSum/float64(len(drawn)))), ratioText(results.rows[0].overPeer()), under95, under85)
	}
	return nil
}
