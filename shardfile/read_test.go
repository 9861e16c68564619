package shardfile

import (
	"bytes"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A hookedSource calls a function before each read, which fails if that does.
type hookedSource struct {
	Source
	before func(length int) error
}

func (s hookedSource) ReadAt(b []byte, off int64) (int, error) {
	if err := s.before(len(b)); err != nil {
		return 0, err
	}
	return s.Source.ReadAt(b, off)
}

func hooked(shards [][]byte, before func(shard, length int) error) []Source {
	sources := sourcesOf(shards)
	for i, s := range sources {
		sources[i] = hookedSource{s, func(length int) error { return before(i, length) }}
	}
	return sources
}

func TestReadingInOrderFetchesEachChunkOnce(t *testing.T) {
	const stripes, readers = 3, 8
	data := randomBytes(0, stripes*10*512)
	shards := write(t, data, 10, 4, 9, 1)
	for _, lost := range []int{0, 4} {
		for _, step := range []int{1, 100, 512, 700, 6000} {
			fetches := 0
			sources := hooked(shards[lost:], func(_, length int) error {
				fetches += oneIf(length != label.Size)
				return nil
			})
			var all [readers]*Reader
			for i := range all {
				all[i] = must(Open(sources))
			}
			p := make([]byte, step)
			for off := 0; off < len(data); off += step {
				for _, r := range all {
					n, _ := r.ReadAt(p, int64(off))
					if !bytes.Equal(data[off:min(off+step, len(data))], p[:n]) {
						t.Fatalf("wrong bytes at %d", off)
					}
				}
			}
			require.Equal(t, readers*stripes*10, fetches, "%d lost, steps of %d", lost, step)
		}
	}
}

func TestAStripeIsRebuiltOnce(t *testing.T) {
	r := must(Open(sourcesOf(write(t, randomBytes(0, 9000), 4, 3, 9, 1)[3:])))
	must(r.ReadAt(make([]byte, 1), 0))
	require.Equal(t, 7, r.kept.Load().stripes[0].good)
	must(r.ReadAt(make([]byte, 2047), 1))
	require.Nil(t, r.kept.Load(), "a stripe that was read to its end is of no more use")
}

func TestADeadSourceIsSeldomAsked(t *testing.T) {
	data := randomBytes(0, 200*2*512)
	shards := write(t, data, 2, 1, 9, 1)
	asked := 0
	sources := hooked(shards, func(shard, length int) error {
		if shard != 0 || length == label.Size && asked == 0 {
			return nil
		}
		asked++
		return errBroken
	})
	r, p := must(Open(sources)), make([]byte, len(data))
	require.Equal(t, data, p[:must(r.ReadAt(p, 0))])
	require.Equal(t, 3, asked)
	require.Equal(t, []int{0}, r.NeedRepair())
	asked = 0
	require.Equal(t, []int{0}, must(Check(sources)).NeedRepair)
	require.Less(t, asked, 20)
}

// everyCall has each call that reads, on a code of 4+2.
var everyCall = map[string]func(ctx context.Context, sources []Source, parallel int) error{
	"read": func(ctx context.Context, sources []Source, parallel int) error {
		r, err := OpenContext(ctx, sources, parallel)
		if err != nil {
			return err
		}
		return second(r.ReadAtContext(ctx, make([]byte, r.Size()), 0))
	},
	"section": func(ctx context.Context, sources []Source, parallel int) error {
		r, err := OpenContext(ctx, sources, parallel)
		if err != nil {
			return err
		}
		section := r.Section(ctx, 0, r.Size())
		defer section.Close()
		return second(io.Copy(io.Discard, section))
	},
	"put shards": func(ctx context.Context, sources []Source, parallel int) error {
		r, err := OpenContext(ctx, sources, parallel)
		if err != nil {
			return err
		}
		discard := func(_ context.Context, _ int, body io.Reader) error { return second(io.Copy(io.Discard, body)) }
		return second(r.PutShards(ctx, []int{0, 1, 2, 3, 4, 5}, discard, PutOptions{}))
	},
	"check": func(ctx context.Context, sources []Source, parallel int) error {
		return second(CheckContext(ctx, sources, parallel))
	},
	"repair": func(ctx context.Context, sources []Source, parallel int) error {
		return RepairContext(ctx, sources, slices.Repeat([]io.Writer{io.Discard}, 6), parallel)
	},
}

func TestAFailedReadIsNoProofOfLoss(t *testing.T) {
	shards := write(t, randomBytes(0, 20000), 4, 2, 9, 1)
	for name, call := range everyCall {
		for _, cause := range []error{context.Canceled, errBroken} {
			for good := range int32(15) {
				var reads atomic.Int32
				err := call(context.Background(), hooked(shards, func(_, _ int) error {
					if reads.Add(1) > good {
						return cause
					}
					return nil
				}), 1+int(good%2)*5)
				require.ErrorIs(t, err, cause, "%s after %d reads", name, good)
				require.NotContains(t, err.Error(), "data is lost")
				require.Equal(t, cause == errBroken, errors.Is(err, ErrUnreadable))
				require.False(t, errors.Is(err, ErrLost) && (cause == context.Canceled || name == "check"))
			}
		}
	}
	sources := sourcesOf(shards)
	for i := range 3 {
		sources[i] = badDisk{shards[i], []Range{{1200, 1201}}}
	}
	report, err := Check(sources)
	require.ErrorIs(t, err, errBroken)
	require.Equal(t, []Range{{4096, 6144}}, report.Unread)
	require.False(t, report.Recoverable() || len(report.Lost) > 0)
}

// requireNoLeak fails the test if it ends with more goroutines than it has now.
func requireNoLeak(t *testing.T) {
	before := runtime.NumGoroutine()
	t.Cleanup(func() {
		for deadline := time.Now().Add(time.Minute); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
			require.True(t, time.Now().Before(deadline), "a goroutine is left")
		}
	})
}

func TestAStalledSourceIsNotWaitedFor(t *testing.T) {
	requireNoLeak(t)
	data := randomBytes(0, 50000)
	for _, stallsAtOpen := range []bool{true, false} {
		stall := make(chan struct{})
		r := must(OpenContext(context.Background(), hooked(write(t, data, 4, 2, 9, 1), func(shard, length int) error {
			if shard == 1 && (stallsAtOpen || length != label.Size) {
				<-stall
			}
			return nil
		}), 6))
		p := make([]byte, len(data))
		require.Equal(t, data[:9000], p[:must(r.ReadAt(p[:9000], 0))])
		require.Empty(t, r.NeedRepair(), "a slow shard is not a damaged one")
		close(stall) // The read that was given up now ends, and must disturb nothing.
		must(r.ReadAt(p[9000:], 9000))
		require.Equal(t, data, p)
	}
}

func TestASourceThatWasSilentAtOpenServesLater(t *testing.T) {
	data, down := randomBytes(0, 5000), 0
	r := must(Open(hooked(write(t, data, 2, 1, 9, 1), func(shard, _ int) error {
		if shard == down {
			return errBroken
		}
		return nil
	})))
	down = 1
	p := make([]byte, len(data))
	require.Equal(t, data, p[:must(r.ReadAt(p, 0))])
}

func TestCancellingAndPanicking(t *testing.T) {
	requireNoLeak(t)
	shards := write(t, randomBytes(0, 20000), 4, 2, 9, 1)
	shards[5] = shards[5][:3000]
	for name, call := range everyCall {
		for _, parallel := range []int{1, 2, 6} {
			for good := range int32(15) {
				var reads atomic.Int32
				ctx, cancel := context.WithCancel(context.Background())
				stall := make(chan struct{})
				err := call(ctx, hooked(shards, func(_, _ int) error {
					if reads.Add(1) > good {
						cancel()
						<-stall
					}
					return nil
				}), parallel)
				close(stall)
				cancel()
				require.Equal(t, context.Canceled, err, name)

				var others atomic.Int32
				require.PanicsWithValue(t, errBroken, func() {
					call(context.Background(), hooked(shards, func(_, _ int) error {
						if others.Add(1) > good {
							panic(errBroken)
						}
						return nil
					}), parallel)
				}, name)
			}
		}
	}
}
