package pyrit

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
)

// slowEvaluate reads a schedule's printed equations, and returns the matrix over
// the base field that they compute and the number of their terms.
func slowEvaluate(t *testing.T, equations string, k, m, w int) (g [][]uint64, terms int) {
	values := map[string][]uint64{"0": make([]uint64, k)}
	for j := range k {
		values[fmt.Sprint("a", j)] = make([]uint64, k)
		values[fmt.Sprint("a", j)][j] = 1
	}
	for line := range strings.Lines(equations) {
		name, right, _ := strings.Cut(strings.TrimSpace(line), " = ")
		sum := make([]uint64, k)
		for term := range strings.SplitSeq(right, " + ") {
			power := 0
			if monomial, source, ok := strings.Cut(term, "*"); ok {
				term, power = source, 1
				if monomial != "x" {
					must(fmt.Sscanf(monomial, "x^%d", &power))
				}
			}
			require.Contains(t, values, term, "used before it is made")
			for j, c := range values[term] {
				sum[j] ^= reference.Mul(c, reference.Mod(1<<power, w), w)
			}
			if term != "0" {
				terms++
			}
		}
		require.NotContains(t, values, name)
		values[name] = sum
	}
	for i := range m {
		g = append(g, values[fmt.Sprint("p", i)])
	}
	return g, terms
}

func TestScheduleComputesItsMatrix(t *testing.T) {
	for _, w := range widths {
		f := mustField(t, w)
		for seed, shape := range [][2]int{{1, 1}, {1, 6}, {6, 1}, {5, 4}, {9, 7}, {70, 3}} {
			k, m := shape[0], shape[1]
			g, data := randomMatrix(f, k, m, seed), randomMatrix(f, k, 1, 99)[0]
			want := make([]uint64, m)
			for i, row := range g {
				for j, c := range row {
					want[i] ^= reference.Mul(c, data[j], w)
				}
			}
			unscheduled := must(f.Schedule(g, 0))
			require.Equal(t, must(f.RingCost(g)), unscheduled.Cost())
			for _, budget := range []int{0, 100, 3e5} {
				s := must(f.Schedule(g, budget))
				require.Equal(t, want, must(s.Apply(data)), "w=%d %v", w, shape)
				require.LessOrEqual(t, s.Terms(), unscheduled.Terms())
				require.Equal(t, s.String(), must(f.Schedule(g, budget)).String())
				if w != 8 && w != 16 && k < 10 {
					printed, terms := slowEvaluate(t, s.String(), k, m, w)
					require.Equal(t, [][]uint64(g), printed)
					require.Equal(t, terms, s.Terms())
				}
			}
		}
	}
}

// Rows that are shifts of each other share nothing unless shifts are seen through.
func TestScheduleFindsShiftedPatterns(t *testing.T) {
	for _, w := range []int{4, 6, 28} {
		f, g := mustField(t, w), matrix.NewDense(3, 4)
		for i, row := range g {
			for j := range row {
				row[j] = reference.Mod(1<<((i+j*j)%f.Ring().Len()), w)
			}
		}
		require.Equal(t, 12, must(f.Schedule(g, 0)).Terms())
		require.Equal(t, 6, must(f.Schedule(g, 1e6)).Terms())
	}
}

func TestScheduleErrors(t *testing.T) {
	f := mustField(t, 4)
	require.ErrorIs(t, second(f.Schedule(nil, 1)), ErrInvalidCode)
	require.ErrorIs(t, second(f.Schedule([][]uint64{{16}}, 1)), ErrInvalidCode)
	require.ErrorIs(t, second(f.Schedule([][]uint64{make([]uint64, MaxShards)}, 1)), ErrInvalidCode)
	require.ErrorIs(t, second(f.Schedule([][]uint64{{1}}, -1)), ErrOutOfRange)
	require.ErrorIs(t, second(must(f.Schedule([][]uint64{{1}}, 1)).Apply(nil)), ErrShardCount)
	require.Equal(t, "p0 = 0\n", must(f.Schedule([][]uint64{{0, 0}}, 1000)).String())
}

func withBudget(budget int) Option {
	return func(s *settings) error {
		s.coder.Code.SearchBudget = budget
		return nil
	}
}

func TestAverageCost(t *testing.T) {
	for _, w := range []int{2, 4, 6, 8, 10, 12, 16, 20}[:effort(8, 6)] {
		f, total := mustField(t, w), 0
		for c := uint64(1); c <= gf.Ones(w); c++ {
			total += matrix.Terms(f.field, matrix.Dense{{c}})
		}
		require.InDelta(t, float64(total)/float64(gf.Ones(w))/float64(f.field.Digits()), f.AverageWeight(), 1e-9, w)
	}
	f, mean := mustField(t, 10), 0.0
	for seed := range uint64(500) {
		mean += must(f.RingCost(must(f.RandomCauchy(4, 7, seed)))).Factor / 500
	}
	require.InDelta(t, mean, must(f.AverageFactor(4, 7)), 0.02)
	require.ErrorIs(t, second(f.AverageFactor(4, 0)), ErrInvalidCode)
	// 1 is the identity, and x has three ones and a column of four.
	require.Equal(t, Cost{11, 11.0 / 8}, must(mustField(t, 4).FieldCost([][]uint64{{1, 2}})))
}
