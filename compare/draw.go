package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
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
	tables, err := raceAll(drawn, kernels, func(w workload) ([]row, error) {
		return raceAmong(w, kernels, t, goEntrants, isalEntrants)
	})
	if err != nil {
		return err
	}
	for _, results := range tables {
		results.rows = slices.SortedFunc(slices.Values(results.rows), func(a, b row) int {
			return cmp.Compare(a.overPeer(), b.overPeer())
		})
		results.print(out)
		fmt.Fprintln(out)
		results.summarize(out, "klauspost/reedsolomon", matrix, leopard)
		results.summarize(out, "ISA-L", isal)
	}
	for _, other := range tables[1:] {
		tables[0].compareByClass(out, other)
	}
	return nil
}

// compareByClass prints how much faster pyrit is with one kernel than with another, by task and size.
func (t table) compareByClass(out io.Writer, other table) {
	classes := map[string][]float64{}
	for i, r := range t.rows {
		task := map[bool]string{true: "encoding", false: "rebuilding"}[r.task == encode]
		sizeClass, _ := slices.BinarySearch([]int{256, 4 * kib, 64 * kib}, r.size)
		class := task + [...]string{" up to 256 B", " up to 4 KiB", " up to 64 KiB", " longer shards"}[sizeClass]
		classes[class] = append(classes[class], other.rows[i].results[ours].over(r.results[ours]))
	}
	fmt.Fprintln(out)
	for _, class := range slices.Sorted(maps.Keys(classes)) {
		printRatios(out, fmt.Sprintf("%s with %s (%s)", other.kernel, t.kernel, class), classes[class])
	}
}

// summarize prints a line on the speed-ups over the best of some columns, in the rows that have any.
func (t table) summarize(out io.Writer, peer string, columns ...int) {
	var ratios []float64
	for _, r := range t.rows {
		if ratio := r.speedUp(columns...); ratio > 0 {
			ratios = append(ratios, ratio)
		}
	}
	if len(ratios) > 0 {
		printRatios(out, peer, ratios)
	}
}

func printRatios(out io.Writer, against string, ratios []float64) {
	logSum := 0.0
	for _, ratio := range ratios {
		logSum += math.Log(ratio)
	}
	slices.Sort(ratios)
	lost, _ := slices.BinarySearch(ratios, 1)
	fmt.Fprintf(out, "%d cells against %s: geometric mean %s, worst %s, %d lost\n",
		len(ratios), against, ratioText(math.Exp(logSum/float64(len(ratios)))), ratioText(ratios[0]), lost)
}
