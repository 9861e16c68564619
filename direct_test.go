package pyrit

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/plan"
)

// directKernels returns each direct method that this CPU has, and the twin of GFNI, with no choice but to use it.
func directKernels() []*plan.Kernel {
	all := []*plan.Kernel{alwaysDirect(twinOfGFNI)}
	for _, k := range kernels {
		if k.Direct > direct.PackedOnly && k.Direct != all[len(all)-1].Direct {
			all = append(all, alwaysDirect(k))
		}
	}
	return all
}

func TestKernelDirectCodingOfEveryMatrix(t *testing.T) {
	t.Parallel()
	notCauchy := WithMatrix([][]uint64{{1, 1, 1, 1}, {1, 2, 4, 8}, {1, 4, 15, 2}})
	cauchy := WithMatrix([][]uint64{{3, 7, 2}, {9, 1, 5}}) // Any matrix with two rows that is MDS is a Cauchy matrix.
	r := newRandom(0)
	for i, c := range []struct {
		k, m, w int
		option  Option
	}{
		{10, 4, 4, WithTransform(Embedding)}, {3, 2, 4, cauchy}, {4, 3, 8, notCauchy},
		{6, 4, 4, WithLocalGroups([][]int{{0, 1, 2}, {3, 4, 5}})}, {11, 9, 8, WithTransform(Parity)}, {254, 3, 8, WithTransform(Parity)},
	} {
		for _, size := range []int{61, 255, 1403}[i/5 : effort(3, 2)] {
			want := slowStripe(r, mustEncoder(t, c.k, c.m, c.w, c.option), size)
			for _, kernel := range directKernels()[effort(0, min(len(directKernels())-1, 1)):] {
				e := mustEncoder(t, c.k, c.m, c.w, c.option, onKernel(kernel))
				for range effort(5, 1) {
					shards, checkCanaries := misaligned(t, want)
					exercise(t, r, e, want, shards)
					checkCanaries()
				}
			}
		}
	}
}

func TestDirectCodingOnSeveralGoroutines(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	want := fastStripe(t, r, mustEncoder(t, 45, 6, 8, WithKernel("generic")), 50_003)
	for _, kernel := range directKernels()[1:] {
		exercise(t, r, mustEncoder(t, 45, 6, 8, WithConcurrency(3), onKernel(kernel)), want, clone(want))
	}
}

// The count of repeated losses is shared, and decides when calls change over to a plan.
func TestRepeatedLossesOnASharedEncoder(t *testing.T) {
	for _, kernel := range slices.Concat(kernels[:1], []*plan.Kernel{twinOfGFNI}) {
		e := mustEncoder(t, 6, 3, 4, onKernel(kernel))
		want := slowStripe(newRandom(0), e, 1027)
		var all sync.WaitGroup
		for g := range 3 {
			all.Add(1)
			go func() {
				defer all.Done()
				for call := range effort(400, 150) {
					shards := lose(clone(want), 0, 2+g*(call/100%2))
					if err := e.Reconstruct(shards); err != nil || fmt.Sprint(shards) != fmt.Sprint(want) {
						t.Errorf("%s: call %d is wrong: %v", describe(e), call, err)
						return
					}
				}
			}()
		}
		all.Wait()
	}
}

func TestShortRebuildsWithNewLossesDoNotAllocate(t *testing.T) {
	for _, kernel := range directKernels()[1:] {
		for _, c := range [][2]int{{10, 4}, {40, 10}} {
			e := mustEncoder(t, c[0], c[1], Auto, onKernel(kernel))
			requireNoAllocs(t, describe(e), codingCall(e, randomShards(newRandom(0), e.TotalShards(), 300), e.m))
		}
	}
}

func TestFailedShortRebuildChangesNothing(t *testing.T) {
	for _, kernel := range directKernels() {
		e := mustEncoder(t, 3, 2, 4, onKernel(kernel))
		shards := lose(randomShards(newRandom(0), 5, 20), 0, 1, 4)
		require.ErrorIs(t, e.Reconstruct(shards), ErrTooFewShards)
		shards[1] = make([]byte, 21)
		require.ErrorIs(t, e.Reconstruct(shards), ErrShardSize)
		require.Empty(t, slices.Concat(shards[0], shards[4]))
	}
}
