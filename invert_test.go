package pyrit

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
)

func randomMatrix(f Field, k, m, seed int) matrix.Dense {
	r, g := newRandom(seed), matrix.NewDense(m, k)
	for _, row := range g {
		for j := range row {
			row[j] = r.Uint64() & gf.Ones(f.Width())
		}
	}
	return g
}

func TestInvert(t *testing.T) {
	singular := 0
	for _, w := range widths {
		f := mustField(t, w)
		matrices := []matrix.Dense{scrambledCauchy(f, min(w, 20), min(w, 20))}
		for seed := range 30 {
			matrices = append(matrices, randomMatrix(f, 1+seed%5, 1+seed%5, seed))
		}
		for _, g := range matrices {
			inverse, err := f.Invert(g)
			if n := matrix.Sequence(len(g)); len(g) <= 5 && reference.Determinant(g, n, n, w) == 0 {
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
						got[j] ^= reference.Mul(g[i][t], inverse[t][j], w)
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
