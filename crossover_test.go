package pyrit

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/plan"
)

// alwaysDirect and neverDirect return a kernel whose costs leave it no choice.
func alwaysDirect(k *plan.Kernel) *plan.Kernel {
	return withCosts(k, plan.Costs{TinySize: math.MaxInt, TinyEntries: math.MaxInt, MaxDirect: math.MaxInt})
}

func neverDirect(k *plan.Kernel) *plan.Kernel { return withCosts(k, plan.Costs{}) }

func withCosts(k *plan.Kernel, costs plan.Costs) *plan.Kernel {
	k = copyOf(k)
	k.Costs = &costs
	return k
}

// BenchmarkCrossovers prints, for this CPU, the size from which a program beats direct coding, and
// what the present choice loses at its worst. Set the costs in internal/plan/costs.go by it.
//
//	go test -run '^$' -bench Crossovers -benchtime 1x
func BenchmarkCrossovers(b *testing.B) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nkernel\tcode\tnew losses\tprogram wins from\tns for 256 B: direct\tprogram\tchoice ÷ best\tat")
	for _, kernel := range kernels {
		if kernel.Direct == direct.PackedOnly {
			continue
		}
		for _, c := range [][3]int{
			{4, 2, 0}, {10, 4, 0}, {20, 2, 0}, {20, 8, 0}, {32, 32, 0}, {7, 59, 0}, {100, 4, 0},
			{10, 4, 1}, {10, 4, 4}, {8, 8, 8}, {20, 8, 2}, {20, 8, 8}, {64, 64, 64},
		} {
			crossover, worst, worstSize := "never", 1.0, 0
			var times []float64
			const longest = 64 << 10
			for size := 32; size <= longest; size *= 2 {
				var calls []func()
				shards := randomShards(newRandom(0), c[0]+c[1], size)
				for _, k := range []*plan.Kernel{alwaysDirect(kernel), neverDirect(kernel), kernel} {
					calls = append(calls, codingCall(mustEncoder(b, c[0], c[1], Auto, onKernel(k)), shards, c[2]))
				}
				if times = timeInTurn(calls); times[0] <= times[1] {
					crossover = "never"
				} else if crossover == "never" {
					crossover = fmt.Sprint(size)
				}
				if ratio := times[2] / min(times[0], times[1]); ratio > worst {
					worst, worstSize = ratio, size
				}
			}
			fmt.Fprintf(table, "%s\t%d+%d\t%d\t%s\t%.0f\t%.0f\t%.2f\t%d\n", kernelLabel(kernel), c[0], c[1], c[2],
				crossover, times[0]*256/longest, times[1]*256/longest, worst, worstSize)
		}
	}
	must(0, table.Flush())
}

// codingCall returns a call that rebuilds after new losses or, with none, encodes.
func codingCall(e *Encoder, shards [][]byte, losses int) func() {
	if losses == 0 {
		return func() { must(0, e.Encode(shards)) }
	}
	r, order := newRandom(0), newRandom(0).Perm(len(shards))
	return func() {
		for i := range losses {
			j := i + r.IntN(len(order)-i)
			order[i], order[j] = order[j], order[i]
			shards[order[i]] = shards[order[i]][:0]
		}
		must(0, e.Reconstruct(shards))
	}
}

// timeInTurn returns the median nanoseconds of each call. They take turns, so that noise falls on all alike.
func timeInTurn(calls []func()) (medians []float64) {
	const rounds, sample = 9, 2 * time.Millisecond
	samples := make([][]float64, len(calls))
	for range rounds {
		for i, call := range calls {
			start, done := time.Now(), 0
			for batch := 1; time.Since(start) < sample; batch *= 2 {
				for range batch {
					call()
				}
				done += batch
			}
			samples[i] = append(samples[i], float64(time.Since(start))/float64(done))
		}
	}
	for _, s := range samples {
		slices.Sort(s)
		medians = append(medians, s[rounds/2])
	}
	return medians
}
