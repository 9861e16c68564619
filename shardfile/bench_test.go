package shardfile

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// BenchmarkRead opens an object in memory and reads it in order.
func BenchmarkRead(b *testing.B) {
	for _, c := range []struct {
		name                   string
		k, m, lost, size, step int
	}{
		{"10+4/4kB", 10, 4, 0, 4000, 4 << 20},
		{"10+4/4MiB", 10, 4, 0, 4 << 20, 4 << 20},
		{"10+4/100MB/32KiB-reads", 10, 4, 0, 1e8, 32 << 10},
		{"10+4/100MB/4MiB-reads", 10, 4, 0, 1e8, 4 << 20},
		{"800+200/200-lost/32KiB-reads", 800, 200, 200, 1e8, 32 << 10},
		{"800+200/200-lost/4MiB-reads", 800, 200, 200, 1e8, 4 << 20},
	} {
		b.Run(c.name, func(b *testing.B) {
			writers, shards := newShards(c.k + c.m)
			w := must(NewWriter(writers, c.k, c.m))
			must(w.Write(randomBytes(0, c.size)))
			must(0, w.Close())
			sources, p := sourcesOf(shards()[c.lost:]), make([]byte, c.step)
			b.SetBytes(int64(c.size))
			for b.Loop() {
				r := must(Open(sources))
				must(io.CopyBuffer(struct{ io.Writer }{io.Discard}, io.NewSectionReader(r, 0, r.Size()), p))
			}
		})
	}
}

// BenchmarkLatency reads 10+4 in parallel from sources that take 20 ms for each request.
func BenchmarkLatency(b *testing.B) {
	const parallel, noShard = 14, -1
	ctx, data := context.Background(), randomBytes(0, 16<<20)
	shards := write(b, data, 10, 4, label.MaxChunkLog, 1)
	open := func(shards [][]byte, slow int) *Reader {
		return must(OpenContext(ctx, hooked(shards, func(shard, _ int) error {
			time.Sleep(20 * time.Millisecond)
			if shard == slow {
				time.Sleep(time.Second)
			}
			return nil
		}), parallel))
	}
	read := func(r *Reader, n int) func() {
		p, off := make([]byte, n), 0
		return func() {
			off = (off + 10<<16) % (10 * 10 << 16) // This is the start of another stripe each time.
			if !bytes.Equal(p[:must(r.ReadAt(p, int64(off)))], data[off:][:n]) {
				b.Fatal("wrong bytes")
			}
		}
	}
	for _, c := range []struct {
		name string
		call func()
	}{
		{"Open", func() { open(shards, noShard) }},
		{"Open/a-parity-shard-takes-1s", func() { open(shards, 12) }},
		{"8MiB", read(open(shards, noShard), 8<<20)},
		{"4KiB/its-shard-lost", read(open(shards[1:], noShard), 4<<10)},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				c.call()
			}
		})
	}
}

// BenchmarkSection streams an object from memory. The throughput should not depend much on the number of shards.
func BenchmarkSection(b *testing.B) {
	for _, c := range [][2]int{{10, 4}, {200, 50}, {800, 200}} {
		writers, shards := newShards(c[0] + c[1])
		w := must(NewWriter(writers, c[0], c[1]))
		must(w.Write(randomBytes(0, 200e6)))
		must(0, w.Close())
		b.Run(fmt.Sprintf("%d+%d", c[0], c[1]), func(b *testing.B) {
			r := must(OpenContext(b.Context(), sourcesOf(shards()), c[0]+c[1]))
			b.SetBytes(r.Size())
			for b.Loop() {
				section := r.Section(b.Context(), 0, r.Size())
				must(io.Copy(io.Discard, section))
				section.Close()
			}
		})
	}
}

// BenchmarkPut codes an object, and hands its shards to destinations that drop them.
func BenchmarkPut(b *testing.B) {
	data := randomBytes(0, 200e6)
	drop := func(_ context.Context, _ int, body io.Reader) error { return second(io.Copy(io.Discard, body)) }
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		must(Put(b.Context(), bytes.NewReader(data), 10, 4, drop, PutOptions{}))
	}
}
