package pyrit

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
)

// Which way a plan is compiled depends on its shape, so this sweeps the shapes.
// The pure Go kernel's Horner rule, on one input at a time, stands for the truth.
func TestEveryShapeOfWidth8(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	sizes := []int{1, 2, 3, 5, 6, 8, 9, 11, 12, 16, 17, 18, 23, 31, 32, 33, 34, 50, 64, 65, 66, 100, 127, 128, 129, 130, 192, 223, 240}
	for i := 0; i < len(sizes)*len(sizes); i += sweep(1, 7, 31) {
		k, m := sizes[i/len(sizes)], sizes[i%len(sizes)]
		if k+m > 257 {
			continue
		}
		encoders := onEveryKernel(t, k, m, 8)
		want := randomShards(r, k, 256+8*3)
		for range m {
			want = append(want, make([]byte, len(want[0])))
		}
		for j := range k {
			require.NoError(t, encoders[len(encoders)-1].EncodeIdx(want[j], j, want[k:]))
		}
		for _, e := range encoders {
			shards := lose(clone(want), matrix.Sequence(k + m)[k:]...)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "encoding")
			require.NoError(t, e.Reconstruct(lose(shards, r.Perm(k + m)[:m]...)))
			requireShards(t, e, want, shards, "decoding")
		}
	}
}

// Assembly cannot be preempted, so the work of one call has a bound, whatever
// the code and the size of the shards.
func TestCallsAreShort(t *testing.T) {
	for _, c := range [][3]int{{10, 4, 4}, {9, 8, 4}, {128, 128, 8}, {2, 255, 8}, {200, 57, 8}, {100, 200, 12}, {40, 70, 60}} {
		for _, e := range onEveryKernel(t, c[0], c[1], c[2]) {
			p := e.encodingPlan(0)
			require.LessOrEqual(t, p.strip, 64<<10)
			for _, tile := range p.tiles.List {
				require.LessOrEqual(t, len(tile.Program)*p.strip/e.BlockSize(), 1<<18, describe(e))
			}
		}
	}
}

// The collector empties the pool of scratch memory, so a call that used it would
// allocate now and then. In assembly, the commonest calls must do without.
func TestSmallCodesNeedNoScratch(t *testing.T) {
	for _, e := range onEveryKernel(t, 10, 4, 4) {
		if e.kernel.isPureGo() {
			continue
		}
		require.False(t, e.encodingPlan(0).usesPool(), describe(e))
		shards := fastStripe(t, newRandom(0), e, 256)
		for lost := 1; lost <= e.m; lost++ {
			require.NoError(t, e.Reconstruct(lose(shards, matrix.Sequence(lost)...)))
			require.False(t, e.cache.last.Load().usesPool(), "%s, %d lost", describe(e), lost)
		}
	}
}

// Packets and other shards may need different plans for one pattern, in any order.
func TestPlansFollowTheShardSize(t *testing.T) {
	r := newRandom(0)
	for _, k := range kernels {
		picky := *k
		picky.TwoEntriesCost, picky.PacketEntries = 99, 999
		e := mustEncoder(t, 18, 8, 8, onKernel(&picky))
		for _, size := range []int{1400, 4096, 256, 1400, 1403} {
			want := slowStripe(r, e, size)
			exercise(t, newRandom(1), e, want, clone(want))
			require.Equal(t, size != 1400, e.encodingPlan(size).spans.Steps != nil, size)
		}
	}
}

// lossPatterns returns m shards to lose, and fewer: scattered and clustered, with and without the first parity shard.
func lossPatterns(seed, k, m int) (patterns [][]int) {
	r := newRandom(seed)
	for kind := range 4 {
		order := r.Perm(k + m)
		if kind >= 2 {
			for i, first := 0, r.IntN(k+m); i < len(order); i++ {
				order[i] = (first + i) % (k + m)
			}
		}
		order = slices.DeleteFunc(order, func(s int) bool { return s == k })
		if kind%2 == 1 {
			order = slices.Insert(order, 0, k)
		}
		patterns = append(patterns, order[:[]int{m, 1 + r.IntN(m)}[r.IntN(3)/2]])
	}
	return patterns
}

// Every number of shards is tried, with -exhaustive in sixteen splits into k and m. The reference
// codes a few symbols, which are repeated to fill shards of the sizes that are planned for differently.
func TestEveryCodeOfWidth8(t *testing.T) {
	t.Parallel()
	for n := 2; n <= 257; n += effort(1, 17) {
		r := newRandom(n)
		for _, m := range r.Perm(n - 1)[:min(n-1, sweep(16, 1, 1))] {
			m++
			k := n - m
			column := randomShards(r, k, 8) // This is a short block with words of one byte.
			column = append(column, slowParity(mustEncoder(t, k, m, 8).Matrix(), column, 8, Parity)...)
			for i, lost := range lossPatterns(n*m, k, m) {
				e, want := mustEncoder(t, k, m, 8, onKernel(kernels[(m+i)%len(kernels)])), make([][]byte, n)
				for s, words := range column {
					for _, b := range words {
						want[s] = append(want[s], bytes.Repeat([]byte{b}, wordSize)...)
					}
					want[s] = append(bytes.Repeat(want[s], []int{1, 2, 9}[(n+i)%3]), words[:8*(m%2)]...)
				}
				shards := lose(clone(want), lost...)
				require.NoError(t, e.Reconstruct(shards))
				requireShards(t, e, want, shards, "Reconstruct")
				require.True(t, must(e.Verify(shards)), describe(e))
			}
		}
	}
}
