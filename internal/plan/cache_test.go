package plan

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/testenv"
)

func TestCacheIsBounded(t *testing.T) {
	for _, code := range [][3]int{{29, 3, 8}, {9, 8, 4}, {300, 4, 10}} {
		c, r := newCoder(code[0], code[1], code[2], fakeKernel()), rand.New(rand.NewPCG(0, 0))
		before := testenv.LiveBytes()
		for range 200000 / (code[0] + code[1]) {
			c.rebuilding(1<<20, r.Perm(code[0] + code[1])[:code[1]]...).Release()
		}
		require.Greater(t, c.cache.size, maxCached/2, "the cache never filled")
		require.LessOrEqual(t, testenv.LiveBytes()-before, int64(maxCached), code)
		runtime.KeepAlive(c)
	}
}

func TestCacheHoldsItsLimitForShares(t *testing.T) {
	if testing.Short() || mem.RaceEnabled {
		t.Skip("measures the heap under a large job")
	}
	for _, code := range [][3]int{{4000, 4, 12}, {4000, 90, 12}, {128, 128, 8}, {4000, 400, 16}} {
		c := newCoder(code[0], code[1], code[2], fakeKernel())
		before := testenv.LiveBytes()
		for shard := range code[0] {
			c.sharePlan(shard, 6).Release()
		}
		require.LessOrEqual(t, testenv.LiveBytes()-before, int64(maxCached), code)
		runtime.KeepAlive(c)
	}
}

func TestCacheKeepsEveryPatternOfAnOrdinaryCode(t *testing.T) {
	c, plans := newCoder(10, 4, 4, fakeKernel()), map[[4]int]*Plan{}
	for range 2 {
		for n := range 14 * 14 * 14 * 14 {
			lost := [4]int{n % 14, n / 14 % 14, n / 196 % 14, n / 2744}
			p := c.rebuilding(200, lost[:]...)
			require.True(t, plans[lost] == nil || plans[lost] == p, "the plan for %v was compiled again", lost)
			plans[lost] = p
		}
	}
}

func TestNewPatternIsCompiledOnce(t *testing.T) {
	c := newCoder(1000, 100, 12, fakeKernel())
	var plans [8]*Plan
	var done sync.WaitGroup
	for i := range plans {
		done.Add(1)
		go func() {
			defer done.Done()
			plans[i] = c.rebuilding(3, matrix.Sequence(20)...)
		}()
	}
	done.Wait()
	require.Len(t, slices.Compact(plans[:]), 1)
}
