//go:build go1.25

package shardfile

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// hanging returns plain sources, of which the listed ones hang in each read that isAffected, until the test ends.
func hanging(t *testing.T, shards [][]byte, hung []int, isAffected func(length int) bool) (sources []Source, stuck *atomic.Int32) {
	end, stuck := make(chan struct{}), new(atomic.Int32)
	t.Cleanup(func() {
		close(end)
		time.Sleep(time.Second) // Reads that were given up end by themselves.
	})
	return hooked(shards, func(shard, length int) error {
		if slices.Contains(hung, shard) && isAffected(length) {
			stuck.Add(1)
			<-end
		}
		time.Sleep(time.Millisecond)
		return nil
	}), stuck
}

func isChunk(length int) bool { return length != label.Size }

func TestAHungSourceIsNotAskedAgain(t *testing.T) {
	data := randomBytes(0, 100*4*512)
	shards := write(t, data, 4, 2, 9, 1)
	for _, parallel := range []int{1, 6} {
		inVirtualTime(t, fmt.Sprint(parallel), func(t *testing.T) {
			sources, stuck := hanging(t, shards, []int{0}, isChunk)
			r, p, failures := must(OpenContext(t.Context(), sources, parallel)), make([]byte, 100), 0
			for n := range effort(20000, 1000) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				off := n * 7 % 100 * 4 * 512
				_, err := r.ReadAtContext(ctx, p, int64(off))
				cancel()
				failures += oneIf(err != nil)
				require.True(t, err != nil || bytes.Equal(data[off:][:100], p))
			}
			require.Equal(t, oneIf(parallel == 1), failures, "only a first call that waits for one source fails")
			require.EqualValues(t, 1, stuck.Load())
		})
	}
}

func TestALateReadFreesItsPlace(t *testing.T) {
	data := randomBytes(0, 50000)
	shards := write(t, data, 10, 4, 9, 1)
	for name, isAffected := range map[string]func(int) bool{"at once": func(int) bool { return true }, "later": isChunk} {
		inVirtualTime(t, name, func(t *testing.T) {
			sources, _ := hanging(t, shards, []int{0, 1, 2, 3}, isAffected)
			start := time.Now()
			require.Equal(t, data, must(readAllWith(sources, 4)))
			require.Less(t, time.Since(start), time.Second)
		})
	}
}

func TestAnAbandonedReadKeepsOnlyItsOwnBuffer(t *testing.T) {
	const objects = 30
	shards, p := write(t, randomBytes(0, 6<<20), 10, 4, 16, 1), make([]byte, 6<<20)
	synctest.Test(t, func(t *testing.T) {
		sources, stuck := hanging(t, shards, []int{0}, isChunk)
		before := testenv.LiveBytes()
		for range objects {
			must(must(OpenContext(t.Context(), sources, 14)).ReadAt(p, 0))
		}
		require.EqualValues(t, objects, stuck.Load())
		require.Less(t, testenv.LiveBytes()-before, int64(objects*700<<10))
	})
	runtime.KeepAlive(p)
}

// A source that is slow but answers is avoided as well, and asked again after a rest.
func TestASlowSourceRests(t *testing.T) {
	data := randomBytes(0, 40*4*512)
	shards := write(t, data, 4, 2, 9, 1)
	synctest.Test(t, func(t *testing.T) {
		var asked atomic.Int32
		r, p := must(OpenContext(t.Context(), hooked(shards, func(shard, length int) error {
			if time.Sleep(10 * time.Millisecond); shard == 0 && isChunk(length) {
				asked.Add(1)
				time.Sleep(50 * time.Millisecond)
			}
			return nil
		}), 6)), make([]byte, 100)
		for stripe := range 40 {
			require.Equal(t, data[stripe*2048:][:100], p[:must(r.ReadAt(p, int64(stripe*2048)))])
			time.Sleep(time.Second)
		}
		require.EqualValues(t, 2, asked.Load())
	})
}

func TestParallelReadsOverlapUpToTheLimit(t *testing.T) {
	data := randomBytes(0, 30*10*512)
	shards := write(t, data, 10, 4, 9, 1)
	for _, limit := range []int{3, 10} {
		inVirtualTime(t, fmt.Sprint(limit), func(t *testing.T) {
			var mu sync.Mutex
			var busy, most, requests int
			full := make(chan struct{}) // No read of a chunk ends before limit of them are under way.
			r := must(OpenContext(context.Background(), hooked(shards[4:], func(_, length int) error {
				if length == label.Size {
					return nil
				}
				mu.Lock()
				busy, requests = busy+1, requests+1
				if busy == limit && most < limit {
					close(full)
				}
				most = max(most, busy)
				mu.Unlock()
				<-full
				mu.Lock()
				busy--
				mu.Unlock()
				return nil
			}), limit))
			p := make([]byte, len(data))
			require.Equal(t, data, p[:must(r.ReadAt(p, 0))])
			require.Equal(t, limit, most)
			require.Equal(t, 10, requests, "a shard's chunks come in one request")
		})
	}
}

// Chunks that a source has lost from either end must not spoil the one request for the others.
func TestWhatIsLeftOfAShardComesInOneRequest(t *testing.T) {
	const recordSize = 512 + label.Size + label.SumSize
	data := randomBytes(0, 20*512)
	shards := write(t, data, 1, 1, 9, 1)
	for _, part := range [][]byte{shards[0][:15*recordSize], shards[0][5*recordSize:]} {
		synctest.Test(t, func(t *testing.T) {
			source := &countingSource{Source: bytes.NewReader(part)}
			r, p := must(OpenContext(t.Context(), []Source{serialSource{source, make(chan struct{}, 1)}, bytes.NewReader(shards[1])}, 2)), make([]byte, len(data))
			source.reads = nil
			require.Equal(t, data, p[:must(r.ReadAt(p, 0))])
			require.Equal(t, []int{15*recordSize - label.Size}, source.reads)
		})
	}
}

// A serialSource takes one read at a time.
type serialSource struct {
	Source
	turn chan struct{}
}

func (s serialSource) ReadAt(b []byte, off int64) (int, error) {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	return s.Source.ReadAt(b, off)
}

// An abandoned read takes its shard's memory along, so the next try needs some of its own.
func TestAReadAfterAnAbandonedOne(t *testing.T) {
	data := randomBytes(0, 20*2*512)
	shards := write(t, data, 2, 0, 9, 1)
	synctest.Test(t, func(t *testing.T) {
		var isSlow atomic.Bool
		r := must(OpenContext(t.Context(), hooked(shards, func(shard, _ int) error {
			if shard == 0 && isSlow.Swap(false) {
				time.Sleep(2 * time.Second)
			}
			return nil
		}), 2))
		isSlow.Store(true)
		b := batch{window: newWindow(r.survey)}
		b.moveTo(0, 20, 20)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		b.fill(r, r.survey.NewCall(ctx), 0, r.Size())
		require.ErrorIs(t, b.err, context.DeadlineExceeded)
		time.Sleep(time.Minute)
		b.fill(r, r.survey.NewCall(t.Context()), 0, r.Size())
		require.NoError(t, b.err)
		require.Equal(t, data[19*1024:][:512], b.stripes[19].chunks[0])
	})
}
