//go:build go1.25

package shardfile

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// These tests run in virtual time, so their figures are exact.

const (
	latency   = 20 * time.Millisecond
	linkSpeed = 50e6 // This is in bytes a second.
)

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A server has one shard, behind a link of its own.
type server struct {
	shard    []byte // If this is nil, the shard is missing.
	slowness time.Duration

	// trouble, unless it is nil, is called before each request and each read, with the offset.
	trouble func(ctx context.Context, off int64) error

	requests, open atomic.Int32
	asked          atomic.Int64 // asked counts the bytes that the requests were for.
	forgotten      atomic.Int32 // The bodies of the requests up to this number never get another byte.
}

func (s *server) wait(ctx context.Context, off int64, d time.Duration) error {
	if s.trouble != nil {
		if err := s.trouble(ctx, off); err != nil {
			return err
		}
	}
	return sleep(ctx, d*max(s.slowness, 1))
}

func (s *server) transfer(ctx context.Context, off int64, n int) error {
	return s.wait(ctx, off, time.Duration(n)*time.Second/linkSpeed)
}

func (s *server) get(ctx context.Context, off, n int64) (io.ReadCloser, int64, error) {
	number := s.requests.Add(1)
	s.asked.Add(n)
	if err := s.wait(ctx, off, latency); err != nil {
		return nil, 0, err
	}
	if s.shard == nil {
		return nil, 0, fs.ErrNotExist
	}
	s.open.Add(1)
	size := int64(len(s.shard))
	return &servedBody{s, ctx, number, off, min(off+n, size)}, size, nil
}

type servedBody struct {
	*server
	ctx     context.Context
	number  int32
	at, end int64
}

func (b *servedBody) Read(p []byte) (int, error) {
	if b.at >= b.end {
		return 0, io.EOF
	}
	if b.number <= b.forgotten.Load() {
		<-b.ctx.Done()
		return 0, b.ctx.Err()
	}
	n := copy(p[:min(len(p), 64<<10)], b.shard[b.at:b.end])
	if err := b.transfer(b.ctx, b.at, n); err != nil {
		return 0, err
	}
	b.at += int64(n)
	return n, nil
}

func (b *servedBody) Close() error {
	b.open.Add(-1)
	return nil
}

// put stores a shard, unless its body fails.
func (s *server) put(ctx context.Context, body io.Reader) error {
	var shard []byte
	err := s.wait(ctx, 0, latency)
	for buffer := make([]byte, 64<<10); err == nil; {
		var n int
		n, err = body.Read(buffer)
		shard = append(shard, buffer[:n]...)
		err = cmp.Or(s.transfer(ctx, int64(len(shard)), n), err)
	}
	if err != io.EOF {
		return err
	}
	s.shard = shard
	return nil
}

// These troubles start at an offset.
func diesAt(at int64, after time.Duration) func(context.Context, int64) error {
	return func(ctx context.Context, off int64) error {
		if off < at {
			return nil
		}
		return cmp.Or(sleep(ctx, after), errBroken)
	}
}

func hangsAt(at int64) func(context.Context, int64) error { return diesAt(at, 1000*time.Hour) }

// diesLater spares the requests that open a shard.
func (s *server) diesLater(at int64, after time.Duration) {
	dies := diesAt(at, after)
	s.trouble = func(ctx context.Context, off int64) error {
		if s.requests.Load() <= 2 {
			return nil
		}
		return dies(ctx, off)
	}
}

type cluster []*server

// newCluster returns servers for some shards. The test fails if it leaves a body open, and synctest fails it if it leaves a goroutine.
func newCluster(t *testing.T, shards [][]byte) (c cluster) {
	for _, shard := range shards {
		c = append(c, &server{shard: shard})
	}
	t.Cleanup(func() {
		for i, s := range c {
			require.Zero(t, s.open.Load(), "open bodies on server %d", i)
		}
	})
	return c
}

func (c cluster) sources() (sources []Source) {
	for i, s := range c {
		sources = append(sources, Remote(fmt.Sprint("server", i), s.get))
	}
	return sources
}

func (c cluster) put(ctx context.Context, shard int, body io.Reader) error {
	return c[shard].put(ctx, body)
}

func (c cluster) shards() (shards [][]byte) {
	for _, s := range c {
		shards = append(shards, s.shard)
	}
	return shards
}

func (c cluster) requests() (n int) {
	for _, s := range c {
		n += int(s.requests.Load())
	}
	return n
}

// large returns an object of 200 MB, and its shards at 10+4. With -short it is smaller, and speeds are not checked.
var large = sync.OnceValues(func() ([]byte, [][]byte) {
	data := randomBytes(0, effort(200e6, 24e6))
	writers, shards := newShards(14)
	w := must(NewWriter(writers, 10, 4))
	must(w.Write(data))
	must(0, w.Close())
	return data, shards()
})

// requireSpeed checks that the large object has moved since start at a speed in MB/s, or faster.
func requireSpeed(t *testing.T, least float64, start time.Time) {
	t.Helper()
	data, _ := large()
	speed := float64(len(data)) / 1e6 / time.Since(start).Seconds()
	t.Logf("%.0f MB/s", speed)
	require.True(t, speed >= least || testing.Short(), "%.0f MB/s, need %.0f", speed, least)
}

func copyLarge(t *testing.T, c cluster) {
	t.Helper()
	data, _ := large()
	r := must(OpenContext(t.Context(), c.sources(), len(c)))
	section := r.Section(t.Context(), 0, r.Size())
	defer section.Close()
	require.EqualValues(t, len(data), must(io.Copy(&comparer{data}, section)))
}

func inVirtualTime(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}
