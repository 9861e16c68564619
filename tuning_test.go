package pyrit

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/plan"
)

// scaledTunings returns every CPU's tuning, with thresholds that put a small stripe in each cache in turn.
func scaledTunings() (tunings []cpu.Tuning) {
	const never = 1 << 50
	for i, t := range cpu.Tunings {
		for _, sizes := range [][3]int64{{never, never, 0}, {1, never, 0}, {1, 1, 0}, {1, 1, 1}} {
			t.PastL2, t.PastL3, t.StreamFrom, t.L1Ways = sizes[0], sizes[1], sizes[2], 8
			if !testing.Short() || i == 2 || t.StreamFrom > 0 && i == 0 {
				tunings = append(tunings, t)
			}
		}
	}
	return tunings
}

// bestKernels returns the first kernel and, if that has GFNI, the same without it, which runs more programs.
func bestKernels() []*plan.Kernel { return kernels[:1+plan.OneIf(kernels[0].Direct.IsAffine())] }

// placed copies shards to memory in which each starts step bytes further into a page than the one before.
func placed(shards [][]byte, first, step int) [][]byte {
	stride := mem.RoundUp(len(shards[0]), mem.PageSize) + step
	memory := make([]byte, len(shards)*stride+2*mem.PageSize)
	memory = memory[int(-mem.Address(memory)%mem.PageSize)+first:]
	copies := make([][]byte, len(shards))
	for i, s := range shards {
		copies[i] = append(memory[i*stride:][:0:len(s)], s...)
	}
	return copies
}

// A host takes only the paths of its own tuning, and most of them only on large stripes. This runs
// them all against the reference, on shards that start on a page, on cache lines, and anywhere.
func TestKernelEveryTuning(t *testing.T) {
	t.Parallel()
	codes := [][3]int{{10, 4, 4}, {14, 8, 8}, {17, 3, 8}, {9, 8, 4}, {14, 1, 4}, {32, 16, 8}, {40, 2, 8}, {60, 60, 8}, {9, 5, 16}, {5, 3, 10}}
	all := append(slices.Clip(kernels), twinOfAVX2)
	if testing.Short() && len(kernels) > 1 {
		all = bestKernels()
	}
	for _, c := range codes[:effort(len(codes), 3)] {
		r, e := newRandom(c[0]), mustEncoder(t, c[0], c[1], c[2])
		want := slowStripe(r, e, mem.RoundUp(effort(9000, 4500), e.BlockSize())+37*e.ShardSizeMultiple())
		for _, kernel := range all {
			for i, tuning := range scaledTunings() {
				if kernel.IsPureGo() && i%5 != 3 { // It prefetches nothing, so a few will do.
					continue
				}
				tuned := copyOf(kernel)
				tuned.Name, tuned.Tuning = fmt.Sprintf("%s with %+v", kernel.Name, tuning), tuning
				e := mustEncoder(t, c[0], c[1], c[2], onKernel(tuned))
				for _, at := range [][2]int{{0, 0}, {0, 320}, {1, 7}} {
					exercise(t, r, e, want, placed(want, at[0], at[1]))
				}
			}
		}
	}
}

// Whether stubs, residuals or plain products run depends on the shards' size and addresses, and on which are lost.
func TestKernelEverySizeOfPlan(t *testing.T) {
	t.Parallel()
	sizes := []int{25<<10 + 3, 700, 4<<10 + 8, 8<<10 + 131, 49<<10 + 5}
	for _, c := range [][3]int{{17, 3, 8}, {12, 5, 4}, {35, 6, 8}, {15, 27, 8}}[:effort(4, 2)] {
		for _, transform := range []Transform{Parity, Embedding}[:effort(2, 1)] {
			k, r := c[0], newRandom(c[0])
			for _, size := range sizes[:effort(len(sizes), 1)] {
				want := slowStripe(r, mustEncoder(t, k, c[1], c[2], WithTransform(transform)), size)
				for _, kernel := range append(slices.Clip(kernels), twinOfAVX2, twinOfAVX512)[:effort(len(kernels)+2, len(bestKernels()))] {
					// Routines that cost nothing are chosen for every matrix, however many tiles that takes.
					eager := copyOf(kernel)
					eager.TwoEntriesCost, eager.Tuning.L1Ways, eager.Tuning.BatchRebuildsFrom = -99, 8, 0
					for i, kernel := range []*plan.Kernel{kernel, eager} {
						e := mustEncoder(t, k, c[1], c[2], WithTransform(transform), onKernel(kernel))
						for j, lost := range [][]int{{3}, {k}, {k + 1}, {2, k}, {1, 9}, {0, 5, k - 1}, {4, 6, k + 1}, matrix.Sequence(min(e.m-1|1, 7)), r.Perm(len(want))[:e.m]} {
							for _, step := range []int{0, 320}[:1+(i+j)%2] {
								shards := lose(placed(want, 0, step), lost...)
								require.NoError(t, e.Reconstruct(shards))
								requireShards(t, e, want, shards, fmt.Sprint("rebuilding ", lost))
								requireCorrects(t, r, e, want, lost[:1], []int{(lost[0] + 5) % k})
							}
						}
					}
				}
			}
		}
	}
}

// On short shards, losses that stay change from a plan that is quick to write to one that is quick to run.
func TestKernelShortShardsWithLossesThatStay(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	for _, size := range []int{40, 256, 267, 600, 777, 2047} {
		want := slowStripe(r, mustEncoder(t, 20, 8, 8), size)
		for _, kernel := range append(slices.Clip(kernels), twinOfAVX512, twinOfGFNI)[:len(kernels)+effort(2, 1)] {
			e := mustEncoder(t, 20, 8, 8, onKernel(kernel))
			exercise(t, r, e, want, placed(want, 0, 0))
			for range effort(80, 2) {
				shards := lose(placed(want, 0, 0), 1, 2, 9, 25)
				require.NoError(t, e.Reconstruct(shards))
				requireShards(t, e, want, shards, "rebuilding")
			}
		}
	}
}
