package pyrit

import (
	"fmt"
	"hash/crc32"
	"testing"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
)

type benchCode struct{ k, m, size int }

var benchCodes = []benchCode{
	{10, 4, 64 << 10}, {10, 4, 1 << 20}, {12, 4, 87382}, {10, 3, 1400}, {17, 3, 64 << 10}, {24, 8, 64 << 10}, {29, 51, 256},
}

// bench reports the MB/s of data and the allocations of call, after a first that compiles its plan.
func bench(b *testing.B, name string, e *Encoder, size int, call func(e *Encoder, shards [][]byte) error) {
	b.Run(fmt.Sprintf("%d+%d/%d/%s", e.k, e.m, size, name), func(b *testing.B) {
		shards := fastStripe(b, newRandom(0), e, size)
		must(0, call(e, shards))
		b.SetBytes(int64(e.k * size))
		b.ReportAllocs()
		for b.Loop() {
			must(0, call(e, shards))
		}
	})
}

func benchEveryKernel(b *testing.B, call func(*Encoder, [][]byte) error) {
	for _, c := range benchCodes {
		for _, name := range Kernels() {
			bench(b, name, mustEncoder(b, c.k, c.m, Auto, WithKernel(name)), c.size, call)
		}
	}
}

func BenchmarkEncode(b *testing.B) { benchEveryKernel(b, (*Encoder).Encode) }

// As many data shards as can be are lost.
func BenchmarkReconstruct(b *testing.B) {
	benchEveryKernel(b, func(e *Encoder, shards [][]byte) error {
		for i := range min(e.k, e.m) {
			shards[i] = shards[i][:0]
		}
		return e.Reconstruct(shards)
	})
}

// What the scheduler gains over the same kernel without it.
func BenchmarkScheduling(b *testing.B) {
	for _, c := range [][3]int{{10, 4, 10}, {10, 10, 10}, {20, 20, 12}, {10, 4, 28}} {
		for _, kernel := range Kernels() {
			for _, budget := range []int{0, compile.DefaultSearchBudget} {
				e := mustEncoder(b, c[0], c[1], c[2], WithKernel(kernel), withBudget(budget))
				bench(b, fmt.Sprintf("w=%d/%s/scheduled=%t", c[2], kernel, budget > 0), e, mem.RoundUp(64<<10, e.BlockSize()), (*Encoder).Encode)
			}
		}
	}
}

// Stores that bypass the cache must pay even if the parity is read next.
func BenchmarkStreaming(b *testing.B) {
	for _, size := range []int{2 << 20, 16 << 20} {
		for _, streamFrom := range []int64{0, 1} {
			tuned := copyOf(kernels[0])
			tuned.Tuning.StreamFrom = streamFrom
			e := mustEncoder(b, 10, 4, Auto, onKernel(tuned))
			bench(b, fmt.Sprint("bypass=", streamFrom > 0), e, size, func(e *Encoder, shards [][]byte) error {
				err := e.Encode(shards)
				for _, s := range shards[e.k:] {
					crc32.ChecksumIEEE(s)
				}
				return err
			})
		}
	}
}

func BenchmarkConcurrency(b *testing.B) {
	for _, size := range []int{1400, 16 << 20} {
		for _, n := range []int{1, 2} {
			bench(b, fmt.Sprint("goroutines=", n), mustEncoder(b, 10, 4, Auto, WithConcurrency(n)), size, (*Encoder).Encode)
		}
	}
}

// Ten times the data should show the same MB/s, and for streams the same memory.
func BenchmarkScaling(b *testing.B) {
	e := mustEncoder(b, 10, 4, Auto)
	for _, size := range []int{4 << 20, 40 << 20} {
		bench(b, "Encode", e, size, (*Encoder).Encode)
		bench(b, "EncodeStream", e, size, func(e *Encoder, _ [][]byte) error { return encodeZeros(e, int64(size)) })
		bench(b, "Correct", e, size, func(e *Encoder, shards [][]byte) error {
			shards[1][0]++
			shards[2][size-1]++
			return second(e.Correct(shards))
		})
	}
}

func BenchmarkNewEncoder(b *testing.B) {
	run := func(name string, k, m, w int, encode bool, opts ...Option) {
		b.Run(fmt.Sprintf("%d+%d/w=%d/%s", k, m, w, name), func(b *testing.B) {
			shards := patternStripe(k, m, w)
			b.ReportAllocs()
			for b.Loop() {
				if e := must(NewEncoder(k, m, w, opts...)); encode {
					must(0, e.Encode(shards))
				}
			}
		})
	}
	for _, c := range [][3]int{{10, 4, 4}, {29, 51, 8}, {10, 10, 60}, {362, 362, 60}, {2048, 2049, 12}, {32768, 32768, 16}} {
		run("alone", c[0], c[1], c[2], false)
		run("and-Encode", c[0], c[1], c[2], true)
	}
	run("every-minor", 10, 10, 60, false, WithMatrix(randomMatrix(mustField(b, 60), 10, 10, 0)))
	run("given-Cauchy", 2048, 2049, 12, false, WithMatrix(mustEncoder(b, 2048, 2049, 12).Matrix()))
}

// With other damage in every block, ten times the data should show the same MB/s.
func BenchmarkCorrectBlocks(b *testing.B) {
	for _, size := range []int{100 << 10, 1000 << 10} {
		e := mustEncoder(b, 10, 4, Auto)
		bench(b, "healthy", e, size, func(e *Encoder, shards [][]byte) error { return second(e.CorrectBlocks(shards)) })
		bench(b, "every-block", e, size, func(e *Encoder, shards [][]byte) error {
			for at := 0; at < size; at += e.BlockSize() {
				shards[at/e.BlockSize()%14][at]++
			}
			return second(e.CorrectBlocks(shards))
		})
	}
}

// Ten times the shards should show at least half the MB/s, and one lost shard should cost about one pass.
func BenchmarkWidth16(b *testing.B) {
	for _, c := range [][2]int{{320, 320}, {3200, 3200}, {32000, 32000}, {400, 80}, {4000, 800}, {40000, 8000}, {100, 300}, {1000, 3000}, {10000, 30000}} {
		e, r := mustEncoder(b, c[0], c[1], 16), newRandom(0)
		patterns := [][]int{r.Perm(e.k + e.m)[:e.m], r.Perm(e.k + e.m)[:e.m], {0}, {1}}
		bench(b, "Encode", e, 1024, (*Encoder).Encode)
		for i, name := range []string{"new-losses", "one-loss"} {
			turn := 0
			bench(b, name, e, 1024, func(e *Encoder, shards [][]byte) error {
				turn++
				for _, s := range patterns[2*i+turn%2] {
					shards[s] = shards[s][:0]
				}
				return e.Reconstruct(shards)
			})
		}
	}
}

// What a tail costs at width 8, beside a shard of the next whole number of blocks.
func BenchmarkTails(b *testing.B) {
	for _, c := range [][3]int{{10, 3, 4}, {17, 3, 8}, {20, 8, 8}, {300, 3, 16}, {10, 4, 10}} {
		e := mustEncoder(b, c[0], c[1], c[2])
		block, multiple := e.BlockSize(), e.ShardSizeMultiple()
		for _, size := range []int{10, block - multiple, block, 6*block - multiple, 6 * block} {
			bench(b, "Encode", e, size, (*Encoder).Encode)
		}
	}
}

// One shard is lost.
func BenchmarkNeeds(b *testing.B) {
	for name, e := range map[string]*Encoder{"10+4": mustEncoder(b, 10, 4, Auto), "12+2+2": azure.encoder(b)} {
		want, have := []int{3}, without(matrix.Sequence(e.TotalShards()), 3)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(e.Needs(want, have))
			}
		})
	}
}

func BenchmarkPlanRepair(b *testing.B) {
	for _, c := range [][2]int{{4, 2}, {6, 3}, {10, 4}, {20, 8}, {64, 64}, {129, 128}} {
		e := mustEncoder(b, c[0], c[1], Auto)
		have := allBut(e, 0)
		for _, when := range []string{"first", "again"} {
			b.Run(fmt.Sprintf("%d+%d/%s", c[0], c[1], when), func(b *testing.B) {
				for b.Loop() {
					if when == "first" {
						e.planner.Store(nil)
					}
					if _, err := e.PlanRepair(0, have); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
