package compile_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/pyrit/pyrit"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/testenv"
)

// These tests run the compiler's programs, through the library.

// onEveryKernel returns a code of width 8 on each kernel.
func onEveryKernel(t *testing.T, k, m int) (encoders []*pyrit.Encoder) {
	for _, kernel := range pyrit.Kernels() {
		e, err := pyrit.NewEncoder(k, m, 8, pyrit.WithKernel(kernel))
		require.NoError(t, err)
		encoders = append(encoders, e)
	}
	return encoders
}

func requireShards(t *testing.T, e *pyrit.Encoder, want, got [][]byte, doing string) {
	t.Helper()
	require.True(t, slices.EqualFunc(want, got, bytes.Equal), "%d+%d on %s: %s", e.DataShards(), e.ParityShards(), e.Kernel(), doing)
}

// Which way a plan is compiled depends on its shape, so this sweeps the shapes.
// The pure Go kernel's Horner rule, on one input at a time, stands for the truth.
func TestEveryShapeOfWidth8(t *testing.T) {
	t.Parallel()
	r := testenv.NewRandom(0)
	sizes := []int{1, 2, 3, 5, 6, 8, 9, 11, 12, 16, 17, 18, 23, 31, 32, 33, 34, 50, 64, 65, 66, 100, 127, 128, 129, 130, 192, 223, 240}
	for i := 0; i < len(sizes)*len(sizes); i += testenv.Sweep(1, 7, 31) {
		k, m := sizes[i/len(sizes)], sizes[i%len(sizes)]
		if k+m > 257 {
			continue
		}
		encoders := onEveryKernel(t, k, m)
		want := testenv.RandomShards(r, k, 256+8*3)
		for range m {
			want = append(want, make([]byte, len(want[0])))
		}
		for j := range k {
			require.NoError(t, encoders[len(encoders)-1].EncodeIdx(want[j], j, want[k:]))
		}
		for _, e := range encoders {
			shards := testenv.Lose(testenv.Clone(want), matrix.Sequence(k + m)[k:]...)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "encoding")
			require.NoError(t, e.Reconstruct(testenv.Lose(shards, r.Perm(k + m)[:m]...)))
			requireShards(t, e, want, shards, "decoding")
		}
	}
}

// Every number of shards is tried, with -exhaustive in sixteen splits into k and m. The reference
// codes a few symbols, which are repeated to fill shards of the sizes that are planned for differently.
func TestEveryCodeOfWidth8(t *testing.T) {
	t.Parallel()
	for n := 2; n <= 257; n += testenv.Effort(1, 17) {
		r := testenv.NewRandom(n)
		for _, m := range r.Perm(n - 1)[:min(n-1, testenv.Sweep(10, 1, 1))] {
			m++
			k := n - m
			column := testenv.RandomShards(r, k, 8) // This is a short block with words of one byte.
			column = append(column, reference.Encode(reference.DefaultMatrix(k, m, 8), column, 8, true)...)
			encoders := onEveryKernel(t, k, m)
			for i, lost := range testenv.LossPatterns(n*m, k, m) {
				e, want := encoders[(m+i)%len(encoders)], make([][]byte, n)
				for s, words := range column {
					for _, b := range words {
						want[s] = append(want[s], bytes.Repeat([]byte{b}, layout.WordSize)...)
					}
					want[s] = append(bytes.Repeat(want[s], []int{1, 2, 9}[(n+i)%3]), words[:8*(m%2)]...)
				}
				shards := testenv.Lose(testenv.Clone(want), lost...)
				require.NoError(t, e.Reconstruct(shards))
				requireShards(t, e, want, shards, "Reconstruct")
				ok, err := e.Verify(shards)
				require.True(t, ok && err == nil, "%d+%d on %s: %v", k, m, e.Kernel(), err)
			}
		}
	}
}
