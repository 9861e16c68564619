//go:build go1.25

package shardfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func indexesOf(failed []*pyrit.ShardError) (indexes []int) {
	for _, f := range failed {
		indexes = append(indexes, f.Index)
	}
	return indexes
}

func TestPutWritesTheFormat(t *testing.T) {
	for _, c := range [][4]int{{1, 0, 4, 0}, {2, 1, 4, 1}, {2, 1, 4, 2 << 16}, {2, 2, 4, 2<<16 + 1}, {17, 2, 8, 777}, {260, 2, 16, 301}} {
		inVirtualTime(t, fmt.Sprint(c), func(t *testing.T) {
			k, m, data, servers := c[0], c[1], randomBytes(0, c[3]), newCluster(t, make([][]byte, c[0]+c[1]))
			require.Empty(t, must(Put(t.Context(), iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data))), k, m, servers.put, PutOptions{})))
			first := must(label.Parse(servers[0].shard))
			writers, want := newShards(k + m)
			w := must(NewWriter(writers, k, m))
			w.object.Identity = first.Identity
			must(w.Write(data))
			require.NoError(t, w.Close())
			require.Equal(t, want(), servers.shards())
			require.EqualValues(t, len(slowShards(data, k, m, c[2], 16, 1)[0]), must(ShardSize(k, m, int64(len(data)))))
		})
	}
}

func TestPutKeepsUpWithTheNetwork(t *testing.T) {
	data, _ := large()
	put := func(t *testing.T, c cluster, opts PutOptions) ([]*pyrit.ShardError, error) {
		failed, err := Put(t.Context(), bytes.NewReader(data), 10, 4, c.put, opts)
		for i, s := range c {
			require.Equal(t, err == nil && !slices.Contains(indexesOf(failed), i), s.shard != nil, "shard %d", i)
		}
		return failed, err
	}
	inVirtualTime(t, "healthy", func(t *testing.T) {
		c, start := newCluster(t, make([][]byte, 14)), time.Now()
		require.Empty(t, must(put(t, c, PutOptions{})))
		requireSpeed(t, 400, start)
		copyLarge(t, c)
	})
	inVirtualTime(t, "one dies, one hangs and one is slow", func(t *testing.T) {
		c, start := newCluster(t, make([][]byte, 14)), time.Now()
		c[2].trouble, c[5].trouble, c[12].slowness = diesAt(1e5, 0), hangsAt(1e6), 10
		failed := must(put(t, c, PutOptions{Quorum: 11, Patience: 100 * time.Millisecond}))
		require.Equal(t, []int{2, 5, 12}, indexesOf(failed))
		require.ErrorIs(t, failed[0], errBroken)
		require.ErrorIs(t, failed[1], os.ErrDeadlineExceeded)
		requireSpeed(t, 250, start)
		copyLarge(t, c)
	})
	inVirtualTime(t, "patience drops none that the quorum needs", func(t *testing.T) {
		c := newCluster(t, make([][]byte, 14))
		c[0].slowness, c[1].slowness = 5, 20
		require.Equal(t, []int{1}, indexesOf(must(put(t, c, PutOptions{Quorum: 13, Patience: time.Millisecond}))))
	})
	inVirtualTime(t, "one fast destination drops no others", func(t *testing.T) {
		c := newCluster(t, make([][]byte, 14))
		for _, s := range c[1:] {
			s.slowness = 2
		}
		require.Empty(t, must(put(t, c, PutOptions{Quorum: 10, Patience: 50 * time.Millisecond})))
	})
	inVirtualTime(t, "the quorum is out of reach", func(t *testing.T) {
		c, start := newCluster(t, make([][]byte, 14)), time.Now()
		c[0].trouble, c[1].trouble, c[2].trouble = hangsAt(0), diesAt(1e5, 0), diesAt(2e5, 0)
		failed, err := put(t, c, PutOptions{Quorum: 13})
		require.Equal(t, []int{1, 2}, indexesOf(failed))
		require.True(t, errors.Is(err, pyrit.ErrTooFewShards) && errors.Is(err, errBroken), err)
		require.Less(t, time.Since(start), time.Second)
	})
}

func TestPutFailures(t *testing.T) {
	data := randomBytes(0, 500000)
	// put lets shard 1 misbehave. It requires that no other body ends cleanly unless it is complete.
	put := func(t *testing.T, ctx context.Context, object io.Reader, opts PutOptions, odd func(context.Context, io.Reader) error) ([]*pyrit.ShardError, error) {
		var running atomic.Int32
		defer func() { require.Zero(t, running.Load(), "a put outlives the call") }()
		return Put(ctx, object, 2, 1, func(ctx context.Context, shard int, body io.Reader) error {
			running.Add(1)
			defer running.Add(-1)
			defer time.Sleep(time.Second)
			if shard == 1 && odd != nil {
				return odd(ctx, body)
			}
			n, err := io.Copy(io.Discard, body)
			assert.True(t, err != nil || n == must(ShardSize(2, 1, int64(len(data)))))
			return err
		}, opts)
	}
	for _, cause := range []error{errBroken, io.ErrUnexpectedEOF} {
		for _, size := range []int{0, 2 << 16, len(data)} {
			inVirtualTime(t, "the object fails", func(t *testing.T) {
				failed, err := put(t, t.Context(), io.MultiReader(bytes.NewReader(data[:size]), iotest.ErrReader(cause)), PutOptions{}, nil)
				require.True(t, errors.Is(err, cause) && failed == nil, err)
			})
		}
	}
	inVirtualTime(t, "one returns a byte early", func(t *testing.T) {
		failed := must(put(t, t.Context(), bytes.NewReader(data), PutOptions{Quorum: 2}, func(_ context.Context, body io.Reader) error {
			return second(io.CopyN(io.Discard, body, must(ShardSize(2, 1, int64(len(data))))-1))
		}))
		require.Equal(t, []int{1}, indexesOf(failed))
	})
	inVirtualTime(t, "one reads every byte, but not the end", func(t *testing.T) {
		require.Empty(t, must(put(t, t.Context(), bytes.NewReader(data), PutOptions{}, func(_ context.Context, body io.Reader) error {
			return second(io.CopyN(io.Discard, body, must(ShardSize(2, 1, int64(len(data))))))
		})))
	})
	hangAtTheEnd := func(ctx context.Context, body io.Reader) error {
		io.Copy(io.Discard, body)
		<-ctx.Done()
		return ctx.Err()
	}
	inVirtualTime(t, "one hangs after its last byte", func(t *testing.T) {
		require.Equal(t, []int{1}, indexesOf(must(put(t, t.Context(), bytes.NewReader(data), PutOptions{2, time.Minute}, hangAtTheEnd))))
	})
	inVirtualTime(t, "the context ends", func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		require.ErrorIs(t, second(put(t, ctx, bytes.NewReader(data), PutOptions{Quorum: 2}, hangAtTheEnd)), context.DeadlineExceeded)
	})
	inVirtualTime(t, "panics", func(t *testing.T) {
		require.PanicsWithValue(t, errBroken, func() {
			put(t, t.Context(), bytes.NewReader(data), PutOptions{Quorum: 2}, func(context.Context, io.Reader) error { panic(errBroken) })
		})
		require.PanicsWithValue(t, errBroken, func() {
			put(t, t.Context(), readerFunc(func([]byte) (int, error) { panic(errBroken) }), PutOptions{}, nil)
		})
	})
}

func TestPutRefusesBadArguments(t *testing.T) {
	ctx, object := t.Context(), strings.NewReader("")
	never := func(context.Context, int, io.Reader) error { panic("a put was called") }
	r := must(Open(sourcesOf(write(t, nil, 2, 2, 9, 1))))
	var noContext context.Context
	for says, err := range map[string]error{
		"quorum of 1":     second(Put(ctx, object, 2, 2, never, PutOptions{Quorum: 1})),
		"quorum of 5":     second(Put(ctx, object, 2, 2, never, PutOptions{Quorum: 5})),
		"quorum of -1":    second(r.PutShards(ctx, []int{1}, never, PutOptions{Quorum: -1})),
		"quorum of 2":     second(r.PutShards(ctx, []int{1}, never, PutOptions{Quorum: 2})),
		"patience of -1s": second(Put(ctx, object, 2, 2, never, PutOptions{Patience: -time.Second})),
		"PutFunc is nil":  second(Put(ctx, object, 2, 2, nil, PutOptions{})),
		"reader is nil":   second(Put(ctx, nil, 2, 2, never, PutOptions{})),
		"context is nil":  second(Put(noContext, object, 2, 2, never, PutOptions{})),
		"shard 4":         second(r.PutShards(ctx, []int{4}, never, PutOptions{})),
		"shard 1":         second(r.PutShards(ctx, []int{1, 1}, never, PutOptions{})),
		"of -1 bytes":     second(ShardSize(2, 2, -1)),
	} {
		require.ErrorIs(t, err, pyrit.ErrOutOfRange, says)
		require.ErrorContains(t, err, says)
	}
	require.ErrorIs(t, second(Put(ctx, object, 0, 2, never, PutOptions{})), pyrit.ErrInvalidCode)
	require.ErrorIs(t, second(new(Reader).PutShards(ctx, nil, never, PutOptions{})), pyrit.ErrInvalidCode)
	require.Empty(t, must(r.PutShards(ctx, nil, never, PutOptions{})))
}

func TestPutShardsOutlastsABadTarget(t *testing.T) {
	_, shards := large()
	for name, trouble := range map[string]func(context.Context, int64) error{"dies": diesAt(1e6, 0), "hangs": hangsAt(1e6)} {
		inVirtualTime(t, name, func(t *testing.T) {
			c := newCluster(t, shards)
			c[2].shard, c[11].shard = nil, nil
			r := must(Open(c.sources()))
			c[2].trouble = trouble
			require.Equal(t, []int{2}, indexesOf(must(r.PutShards(t.Context(), []int{11, 2}, c.put, PutOptions{1, time.Second}))))
			require.True(t, c[2].shard == nil && bytes.Equal(shards[11], c[11].shard))
		})
	}
	inVirtualTime(t, "a stripe is lost", func(t *testing.T) {
		c, target := newCluster(t, shards[:10]), new(server)
		c[0].diesLater(1e6, 0)
		_, err := must(Open(c.sources())).PutShards(t.Context(), []int{12}, func(ctx context.Context, _ int, body io.Reader) error { return target.put(ctx, body) }, PutOptions{})
		require.True(t, errors.Is(err, ErrUnreadable) && target.shard == nil, err)
	})
}
