package pyrit

import (
	"io"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
)

// These tests measure the heap, for each limit on memory that the documentation states.

// skipUnlessMeasurable skips where the test would be too slow, or the pools are emptied at random.
func skipUnlessMeasurable(t *testing.T) {
	if testing.Short() || mem.RaceEnabled {
		t.Skip("measures the heap under a large job")
	}
}

const maxCached = 3 << 20

func TestCacheHoldsItsLimitForEncodeIdx(t *testing.T) {
	skipUnlessMeasurable(t)
	for _, c := range [][3]int{{4000, 4, 12}, {4000, 90, 12}, {128, 128, 8}, {4000, 400, 16}} {
		e := mustEncoder(t, c[0], c[1], c[2], withBudget(0))
		shards := patternStripe(1, e.m, 6)
		before := liveBytes()
		for j := range e.k {
			require.NoError(t, e.EncodeIdx(shards[0], j, shards[1:]))
		}
		require.LessOrEqual(t, liveBytes()-before, int64(maxCached), describe(e))
		runtime.KeepAlive(e)
	}
}

func TestNewPatternIsCompiledOnce(t *testing.T) {
	skipUnlessMeasurable(t)
	cost := func(goroutines int) uint64 {
		e := mustEncoder(t, 1000, 100, 12)
		return allocatedBy(func() {
			var done sync.WaitGroup
			for range goroutines {
				done.Add(1)
				go func() {
					defer done.Done()
					must(0, e.Reconstruct(lose(patternStripe(e.k, e.m, 3), matrix.Sequence(e.m)...)))
				}()
			}
			done.Wait()
		})
	}
	require.Less(t, cost(8), 2*cost(1))
}

func TestScratchDoesNotGrowWithTheShards(t *testing.T) {
	skipUnlessMeasurable(t)
	for _, c := range []struct {
		k, m, size int
		most       uint64
	}{{4096, 12288, sweep(32<<10, 2<<10, 0), 64 << 20}, {128, 128, 128 << 10, 1 << 20}} {
		e := mustEncoder(t, c.k, c.m, Auto)
		shards, lost := e.AllocAligned(c.size), newRandom(0).Perm(c.k + c.m)[:c.m]
		liveBytes() // This empties the pools.
		used := allocatedBy(func() {
			require.NoError(t, e.Encode(shards))
			for _, s := range lost {
				shards[s] = shards[s][:0]
			}
			require.NoError(t, e.Reconstruct(shards))
		})
		t.Logf("%s: %d KiB", describe(e), used>>10)
		require.Less(t, used, c.most, describe(e))
	}
	require.Less(t, allocatedBy(func() { mustEncoder(t, 32768, 32768, Auto) }), uint64(2<<20))
}

func (zeros) ReadAt(b []byte, _ int64) (int, error) { return zeros{}.Read(b) }

func TestRangeMemoryIsBounded(t *testing.T) {
	skipUnlessMeasurable(t)
	e, have := mustEncoder(t, 10, 4, Auto), make([]io.ReaderAt, 14)
	for s := 2; s < len(have); s++ {
		have[s] = zeros{}
	}
	dst := [][]byte{make([]byte, 40<<20), 13: nil}
	liveBytes()
	const slack = 512 << 10 // This is for the plan, and the pure Go kernel's scratch memory.
	require.Less(t, allocatedBy(func() { require.NoError(t, e.ReconstructRange(dst, have, 1<<40, 1<<35+1)) }), uint64(rangeBytes+slack))
}
