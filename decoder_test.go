package pyrit

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestReconstructFillsOnlyWhatIsAsked(t *testing.T) {
	e := mustEncoder(t, 3, 4, Auto)
	want := slowStripe(newRandom(0), e, 300)
	missing := func() [][]byte { return [][]byte{nil, want[1], {}, nil, want[4], nil, want[6]} }
	for _, c := range []struct {
		call   func([][]byte) error
		filled []int
	}{
		{e.Reconstruct, []int{0, 2, 3, 5}},
		{e.ReconstructData, []int{0, 2}},
		{func(s [][]byte) error { return e.ReconstructSome(s, []bool{false, true, true}) }, []int{2}},
		{func(s [][]byte) error { return e.ReconstructSome(s, []bool{5: true, 6: true}) }, []int{5}},
		{func(s [][]byte) error { return e.ReconstructSome(s, make([]bool, 7)) }, nil},
	} {
		shards, expected := missing(), missing()
		for _, s := range c.filled {
			expected[s] = want[s]
		}
		require.NoError(t, c.call(shards))
		require.Equal(t, expected, shards)
	}
	// With nothing to do, too few shards are no error.
	require.NoError(t, e.ReconstructSome([][]byte{want[0], 6: nil}, []bool{true, false, false}))
	require.NoError(t, e.ReconstructSome(make([][]byte, 7), make([]bool, 3)))
}

func TestReconstructUsesCapacity(t *testing.T) {
	for _, size := range []int{100, 40 << 10} {
		e := mustEncoder(t, 2, 3, Auto)
		want := fastStripe(t, newRandom(0), e, size)
		roomy, small := bytes.Repeat([]byte{7}, size+9), bytes.Repeat([]byte{7}, size-1)
		shards := [][]byte{roomy[:0], small[: 0 : size-1], nil, want[3], want[4]}
		require.NoError(t, e.Reconstruct(shards))
		requireShards(t, e, want, shards, "Reconstruct")
		require.Same(t, &roomy[0], &shards[0][0])
		require.Equal(t, bytes.Repeat([]byte{7}, size+8), append(roomy[size:], small...))
	}
}

func TestCacheIsBounded(t *testing.T) {
	for _, c := range [][3]int{{29, 3, 8}, {9, 8, 4}, {300, 4, 10}} {
		e, r := mustEncoder(t, c[0], c[1], c[2], withBudget(0)), newRandom(0)
		shards := fastStripe(t, r, e, 5)
		before := liveBytes()
		for range effort(300000, 60000) / (c[0] + c[1]) {
			require.NoError(t, e.Reconstruct(lose(shards, r.Perm(len(shards))[:e.m]...)))
		}
		require.Greater(t, e.cache.size, maxCached/2, "the cache never filled")
		require.Less(t, liveBytes()-before, int64(4<<20), describe(e))
		require.True(t, must(e.Verify(shards)))
	}
}

func TestCacheKeepsEveryPatternOfAnOrdinaryCode(t *testing.T) {
	e := mustEncoder(t, 10, 4, Auto)
	shards := fastStripe(t, newRandom(0), e, 200)
	requireNoAllocs(t, "patterns seen before", func() {
		for n := range 14 * 14 * 14 * 14 {
			must(0, e.Reconstruct(lose(shards, n%14, n/14%14, n/196%14, n/2744)))
		}
	})
}
