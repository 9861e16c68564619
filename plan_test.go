package pyrit

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/layout"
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
						want[s] = append(want[s], bytes.Repeat([]byte{b}, layout.WordSize)...)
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
