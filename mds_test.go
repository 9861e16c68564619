package pyrit

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
)

// slowSurvives reports whether the data comes back when exactly m shards are lost.
func slowSurvives(g [][]uint64, lost []int, w int) bool {
	var rows, cols []int
	for s := range len(g[0]) + len(g) {
		if isLost := slices.Contains(lost, s); s < len(g[0]) && isLost {
			cols = append(cols, s)
		} else if s >= len(g[0]) && !isLost {
			rows = append(rows, s-len(g[0]))
		}
	}
	return reference.Determinant(g, rows, cols, w) != 0
}

func slowIsMDS(g [][]uint64, w int) bool {
	n := len(g) + len(g[0])
	for pattern := range uint(1) << n {
		lost := slices.DeleteFunc(matrix.Sequence(n), func(s int) bool { return pattern>>s&1 == 0 })
		if bits.OnesCount(pattern) == len(g) && !slowSurvives(g, lost, w) {
			return false
		}
	}
	return true
}

func TestWithMatrixNamesAFatalLoss(t *testing.T) {
	accepted, refused := 0, 0
	for seed := range 300 {
		w, k, m := []int{4, 6, 8}[seed%3], 1+seed%5, 1+seed/5%4
		g := randomMatrix(mustField(t, w), k, m, seed)
		e, err := NewEncoder(k, m, w, WithMatrix(g))
		require.Equal(t, slowIsMDS(g, w), err == nil, "%v: %v", g, err)
		if err == nil {
			accepted++
			require.Equal(t, [][]uint64(g), e.Matrix())
			want := slowStripe(newRandom(seed), e, 3*101)
			exercise(t, newRandom(seed), e, want, clone(want))
			continue
		}
		refused++
		require.ErrorIs(t, err, ErrInvalidCode)
		_, named, _ := strings.Cut(err.Error(), "the loss of shards ")
		var lost []int
		for s := range strings.SplitSeq(named, ", ") {
			lost = append(lost, must(strconv.Atoi(s)))
		}
		require.Len(t, lost, m)
		require.False(t, slowSurvives(g, lost, w), "%v survives %v", g, lost)
	}
	require.Greater(t, min(accepted, refused), 50)
}

func TestMinorLimit(t *testing.T) {
	f := mustField(t, 60)
	mustEncoder(t, 10, 10, 60, WithMatrix(randomMatrix(f, 10, 10, 0)))
	require.ErrorContains(t, second(NewEncoder(30, 30, 60, WithMatrix(randomMatrix(f, 30, 30, 0)))), "1048576 minors")
	mustEncoder(t, 30, 30, 60, WithMatrix(scrambledCauchy(f, 30, 30)))
}

func TestVandermonde(t *testing.T) {
	for w, most := range map[int]int{2: 3, 4: 5, 10: 6, 12: 5} {
		f := mustField(t, w)
		g := matrix.NewDense(most+1, w+1)
		for i, row := range g {
			for j := range row {
				row[j] = reference.Mod(1<<(i*j%(w+1)), w)
			}
		}
		require.NoError(t, f.checkMinors(g[:most]))
		require.ErrorContains(t, f.checkMinors(g), "not MDS")
		require.Equal(t, [][]uint64(g), must(f.Vandermonde(w+1, most+1)))
		if w > 2 { // 3+3 is one shard more than a code of width 2 may have
			e := mustEncoder(t, w+1, most, w, WithMatrix(g[:most]))
			want := slowStripe(newRandom(w), e, 600)
			exercise(t, newRandom(w), e, want, clone(want))
		}
	}
	f := mustField(t, 4)
	require.Equal(t, Cost{120, 1.2}, must(f.RingCost(must(f.Vandermonde(5, 5)))))
}

func TestSearchMonomial(t *testing.T) {
	for _, c := range [][3]int{{1, 3, 2}, {3, 1, 2}, {3, 2, 2}, {5, 5, 4}, {4, 3, 6}, {4, 4, 8}, {6, 4, 10}, {5, 5, 28}} {
		k, m, f := c[0], c[1], mustField(t, c[2])
		g, err := f.SearchMonomial(k, m, 1e6)
		require.NoError(t, err, c)
		require.True(t, slowIsMDS(g, f.Width()), c)
		require.Equal(t, k*m*f.field.Digits(), matrix.Terms(f.field, g), c)
		mustEncoder(t, k, m, f.Width(), WithMatrix(g))
	}
	require.ErrorContains(t, second(mustField(t, 4).SearchMonomial(6, 2, 1e6)), "no monomial matrix for 6+2 shards exists")
	require.ErrorContains(t, second(mustField(t, 8).SearchMonomial(2, 6, 1e6)), "exists")
	require.ErrorContains(t, second(mustField(t, 12).SearchMonomial(13, 6, 1000)), "within the budget")
	require.ErrorContains(t, second(mustField(t, 60).SearchMonomial(30, 30, 1e9)), "minors")
	require.ErrorIs(t, second(mustField(t, 4).SearchMonomial(2, 2, -1)), ErrOutOfRange)
}
