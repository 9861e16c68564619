package pyrit

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func randomMatrix(f Field, k, m, seed int) dense {
	r, g := newRandom(seed), newDense(m, k)
	for _, row := range g {
		for j := range row {
			row[j] = r.Uint64() & ones(f.w)
		}
	}
	return g
}

// slowDeterminant expands along the first row.
func slowDeterminant(g [][]uint64, rows, cols []int, w int) (d uint64) {
	if len(rows) == 0 {
		return 1
	}
	for i, j := range cols {
		others := append(append([]int{}, cols[:i]...), cols[i+1:]...)
		d ^= slowMul(g[rows[0]][j], slowDeterminant(g, rows[1:], others, w), w)
	}
	return d
}

func TestInvert(t *testing.T) {
	singular := 0
	for _, w := range widths {
		f := mustField(t, w)
		matrices := []dense{scrambledCauchy(f, min(w, 20), min(w, 20))}
		for seed := range 30 {
			matrices = append(matrices, randomMatrix(f, 1+seed%5, 1+seed%5, seed))
		}
		for _, g := range matrices {
			inverse, err := f.Invert(g)
			if n := sequence(len(g)); len(g) <= 5 && slowDeterminant(g, n, n, w) == 0 {
				require.ErrorContains(t, err, "singular")
				singular++
				continue
			}
			require.NoError(t, err)
			for i := range g {
				got, want := make([]uint64, len(g)), make([]uint64, len(g))
				want[i] = 1
				for j := range g {
					for t := range g {
						got[j] ^= slowMul(g[i][t], inverse[t][j], w)
					}
				}
				require.Equal(t, want, got)
			}
		}
	}
	require.NotZero(t, singular)
	for _, g := range [][][]uint64{nil, {{}}, {{1, 2}}, {{1, 2}, {3}}, {{16}}} {
		require.ErrorIs(t, second(mustField(t, 4).Invert(g)), ErrInvalidCode)
	}
}

func TestSolveAgreesWithElimination(t *testing.T) {
	for _, w := range widths[1:] {
		f := mustField(t, w)
		c := defaultCauchy(f, 6, 5)
		in, lost, out := []int{0, 2, 5, 6, 8, 9}, []int{1, 3, 4}, []int{1, 4, 7, 10}
		want, ok := f.eliminate(c.dense(), in, lost, out)
		require.True(t, ok)
		require.Equal(t, want, c.solve(in, lost, out).dense())
	}
}
