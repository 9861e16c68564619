package pyrit

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestDefaultMatrix(t *testing.T) {
	t.Parallel()
	for _, w := range widths {
		most := int(min(gf.Ones(w)+2, 70))
		shapes := [][2]int{{1, 0}, {1, 1}, {2, 2}, {most - 1, 1}, {most - 2, 2}, {2, most - 2}, {most - 4, 4}}
		if w == 8 {
			shapes = append(shapes, [][2]int{{255, 2}, {254, 3}, {251, 6}, {128, 129}, {127, 130}, {2, 255}}[:effort(6, 3)]...)
		}
		for _, s := range shapes {
			require.Equal(t, reference.DefaultMatrix(s[0], s[1], w), mustEncoder(t, s[0], s[1], w).Matrix(), "%v at width %d", s, w)
		}
	}
	f := mustField(t, 4)
	require.InDelta(t, 1.47, must(f.RingCost(mustEncoder(t, 8, 4, 4).Matrix())).Factor, 0.005)
	require.InDelta(t, 1.55, must(f.RingCost(mustEncoder(t, 10, 6, 4).Matrix())).Factor, 0.005)
}

func TestCauchyFromPoints(t *testing.T) {
	f := mustField(t, 4)
	require.Equal(t, reference.DefaultMatrix(4, 3, 4), must(f.Cauchy([]uint64{0, 7}, []uint64{8, 2, 1, 15})))
	require.ErrorContains(t, second(f.Cauchy([]uint64{0, 7}, []uint64{8, 7})), "point 7 is given twice")
	require.ErrorContains(t, second(f.Cauchy([]uint64{16}, []uint64{8})), "point 16")
	require.ErrorIs(t, second(f.Cauchy([]uint64{matrix.Infinity}, []uint64{8})), ErrInvalidCode)
	require.ErrorIs(t, second(f.Cauchy(nil, nil)), ErrInvalidCode)
}

// People may store a seed in place of a matrix, so these never change.
func TestGoldenSeeds(t *testing.T) {
	require.Equal(t, [][]uint64{{1, 1, 1, 1}, {1, 14, 2, 9}, {1, 13, 12, 2}}, must(mustField(t, 4).RandomCauchy(4, 3, 1)))
	require.Equal(t, [][]uint64{{1, 1, 1}, {1, 67939373, 67552305}}, must(mustField(t, 28).SparsestCauchy(3, 2, 20, 7)))
}

func TestRandomCauchy(t *testing.T) {
	for _, w := range widths {
		f, k := mustField(t, w), min(6, w)
		previous := math.MaxInt
		for _, n := range []int{1, 5, 50} {
			g := must(f.SparsestCauchy(k, 3, n, 1))
			require.NoError(t, f.checkMinors(g))
			cost := must(f.RingCost(g)).XORs
			require.LessOrEqual(t, cost, previous)
			previous = cost
		}
		if w > 4 {
			require.Less(t, previous, must(f.RingCost(must(f.RandomCauchy(k, 3, 1)))).XORs)
			require.NotEqual(t, must(f.RandomCauchy(k, 3, 1)), must(f.RandomCauchy(k, 3, 2)))
		}
	}
	f := mustField(t, 4)
	require.NoError(t, f.checkMinors(must(f.RandomCauchy(9, 8, 0))))
	require.Empty(t, must(f.RandomCauchy(3, 0, 0)))
	require.ErrorIs(t, second(f.RandomCauchy(9, 9, 0)), ErrInvalidCode)
	require.ErrorIs(t, second(f.SparsestCauchy(2, 2, 0, 0)), ErrOutOfRange)
}

// scrambledCauchy has neither ones nor a row at infinity to give it away.
func scrambledCauchy(f Field, k, m int) matrix.Dense {
	r := newRandom(k)
	g := matrix.Dense(must(f.RandomCauchy(k, m+1, 3))[1:])
	scales := make([]uint64, k+m)
	for i := range scales {
		scales[i] = 1 + r.Uint64N(gf.Ones(f.Width()))
	}
	for i, row := range g {
		for j := range row {
			row[j] = f.Mul(row[j], f.Mul(scales[j], scales[k+i]))
		}
	}
	return g
}
