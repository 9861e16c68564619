package pyrit

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/mem"
)

// These tests measure the heap, for each limit on memory that the documentation states.

// skipUnlessMeasurable skips where the test would be too slow, or the pools are emptied at random.
func skipUnlessMeasurable(t *testing.T) {
	if testing.Short() || mem.RaceEnabled {
		t.Skip("measures the heap under a large job")
	}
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
