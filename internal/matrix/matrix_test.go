package matrix

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
)

func TestSolveAgreesWithElimination(t *testing.T) {
	for _, w := range gf.Widths[1:] {
		f := gf.New(w)
		c := Default(f, 6, 5)
		in, lost, out := []int{0, 2, 5, 6, 8, 9}, []int{1, 3, 4}, []int{1, 4, 7, 10}
		require.Equal(t, lost, LostData(nil, in, 6))
		want, ok := Eliminate(f, c.Dense(), in, lost, out)
		require.True(t, ok)
		require.Equal(t, want, c.Solve(in, lost, out).Dense())
	}
}

func TestCauchyIsRecognised(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 0))
	for _, c := range [][3]int{{1, 1, 2}, {1, 9, 4}, {9, 1, 4}, {8, 8, 4}, {100, 60, 8}, {40, 40, 58}} {
		// This matrix has neither ones nor a row at infinity to give it away.
		f := gf.New(c[2])
		g := Sparsest(f, c[0], c[1]+1, 1, 3)[1:]
		for j := range c[0] {
			scale := 1 + r.Uint64N(f.Max())
			for i, row := range g {
				row[j] = f.Mul(row[j], f.Mul(scale, 1+uint64(i+1)%f.Max()))
			}
		}
		found, ok := AsCauchy(f, g)
		require.True(t, ok, c)
		require.Equal(t, g, found.Dense())
		if c[0] > 2 && c[1] > 2 {
			g[c[1]-1][c[0]-1] ^= 1
			_, ok = AsCauchy(f, g)
			require.False(t, ok, c)
		}
	}
}

func TestFewMinors(t *testing.T) {
	require.True(t, FewMinors(11, 11) && FewMinors(1446, 2) && FewMinors(1, 4096))
	require.False(t, FewMinors(12, 11) || FewMinors(1447, 2) || FewMinors(2048, 2049))
}

func TestSummedWeightsAreTheDefinedOnes(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 0))
	for _, shape := range [][3]int{{29, 51, 8}, {127, 130, 8}, {200, 57, 8}, {300, 100, 16}, {70, 600, 16}} {
		k, m := shape[0], shape[1]
		c, lost := Default(gf.New(shape[2]), k, m), min(k, m)/2
		zeros, poles := r.Perm(k)[:lost], Sequence(k + m)[k:k+lost]
		var w Weigher
		w.Set(&c, zeros, poles, k+m)
		require.True(t, w.hasLogs || len(w.sums) > 0)
		for s := range k + m {
			require.Equal(t, c.weight(s, zeros, poles), w.Weight(s), "shard %d of %v", s, shape)
		}
	}
}

// The stripe of all zeros is sound, so the wrong shards are those that are not zero.
func TestLocate(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 0))
	for _, w := range gf.Widths[1:] {
		f := gf.New(w)
		c := Default(f, 5, 7)
		for range 30 {
			order, missing := r.Perm(12), r.IntN(4)
			present, wrong := slices.Sorted(slices.Values(order[missing:])), order[missing:][:1+r.IntN((7-missing)/2)]
			m := Mismatch{In: present[:5], Spare: present[5:]}
			symbols, g := make([]uint64, 12), c.Solve(m.In, LostData(nil, m.In, 5), m.Spare)
			for _, s := range wrong {
				symbols[s] = 1 + r.Uint64N(f.Max())
			}
			for i, spare := range m.Spare {
				m.Differences = append(m.Differences, symbols[spare])
				for j, s := range m.In {
					m.Differences[i] ^= f.Mul(g.At(i, j), symbols[s])
				}
			}
			require.ElementsMatch(t, wrong, c.Locate(m, len(m.Spare)), "width %d", w)
			require.ElementsMatch(t, wrong, LocateByTrial(f, c.Dense(), m), "width %d", w)
		}
	}
}
