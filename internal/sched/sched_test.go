package sched

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/reference"
)

// column returns what a schedule gives, in the field, if input j is one and the others are zero.
func column(s *Schedule, j, w int) []uint64 {
	values, outputs := make([]uint64, s.Inputs+len(s.Sums)), make([]uint64, s.Outputs)
	values[j] = 1
	for i, sum := range s.Sums {
		for _, p := range sum.Parts {
			values[s.Inputs+i] ^= reference.Mul(reference.Mod(p.Poly, w), values[p.Source], w)
		}
		if sum.Output != Temporary {
			outputs[sum.Output] = values[s.Inputs+i]
		}
	}
	return outputs
}

func TestBothSearchesShortenAndKeepTheMatrix(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 0))
	for _, w := range []int{4, 6, 12} {
		ring := gf.New(w).Ring()
		want, columns := make([][]uint64, 6), make([][]uint64, 6)
		for j := range want {
			for i := range 5 {
				want[j] = append(want[j], r.Uint64()&gf.Ones(w))
				columns[j] = append(columns[j], ring.Lightest(want[j][i]))
			}
		}
		plain, _ := Pairs(ring, columns, Limits{MinUses: 3})
		paired, left := Pairs(ring, columns, Limits{Budget: 1e6, MinUses: 3, MaxTemporaries: 100})
		annealed := paired
		terms := paired.Terms()
		require.Less(t, terms, plain.Terms())
		for j := range want {
			require.Equal(t, want[j], column(&paired, j, w))
		}
		annealed.Anneal(ring, left)
		require.LessOrEqual(t, annealed.Terms(), terms)
		for j := range want {
			require.Equal(t, want[j], column(&annealed, j, w))
		}
	}
}
