package shardfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A Writer cuts an object of any length into shards. Make one with [NewWriter]. It holds one
// stripe in memory: 64 KiB for each shard, and at most 32 MiB. It is not safe for concurrent use.
//
// If a shard's writer fails, the error wraps a [*pyrit.ShardError], and so does that of every
// later call. The shards are then incomplete.
type Writer struct {
	emit    emitFunc
	object  label.Object
	encoder *pyrit.Encoder

	*buffers
	chunks [][]byte
	coded  int64 // coded is the number of bytes before pending.
	err    error
}

// buffers are a Writer's memory. Close leaves them to the next Writer.
type buffers struct {
	// pending is data that is not yet coded. A full stripe waits there for one more byte,
	// because its label must say whether it is the last.
	pending []byte
	parity  []byte
}

var spareBuffers = sync.Pool{New: func() any { return new(buffers) }}

var errClosed = errors.New("shardfile: the Writer is closed")

// NewWriter returns a Writer for k data and m parity shards, which go to the k+m writers in
// order. It takes every code that [pyrit.Auto] does, up to 65,535 shards. The object gets a
// random identity, so shards of two Writers never mix, even if their data is the same.
func NewWriter(shards []io.Writer, k, m int) (*Writer, error) {
	w, err := newWriter(k, m)
	switch {
	case err != nil:
		return nil, err
	case len(shards) != k+m:
		return nil, fmt.Errorf("%w: %d writers, need %d", pyrit.ErrShardCount, len(shards), k+m)
	case slices.Contains(shards, nil):
		return nil, fmt.Errorf("%w: the writer of shard %d is nil", pyrit.ErrOutOfRange, slices.Index(shards, nil))
	}
	w.emit, w.buffers = emitTo(shards), spareBuffers.Get().(*buffers)
	return w, nil
}

// newWriter returns a Writer of an object with a random identity. It has no buffers yet, and nowhere to write.
func newWriter(k, m int) (*Writer, error) {
	encoder, err := pyrit.NewEncoder(k, m, pyrit.Auto)
	switch {
	case err != nil:
		return nil, err
	case k+m > label.MaxShards:
		return nil, fmt.Errorf("%w: %d+%d shards; the most for shard files is %d",
			pyrit.ErrInvalidCode, k, m, label.MaxShards)
	}
	o := label.Object{K: k, M: m, Width: encoder.Width(), ChunkLog: label.MaxChunkLog}
	for int64(k+m)<<o.ChunkLog > label.MaxStripeMemory {
		o.ChunkLog--
	}
	rand.Read(o.Identity[:]) // This never fails.
	return &Writer{object: o, encoder: encoder, chunks: make([][]byte, k+m)}, nil
}

// ShardSize returns the size of each shard that a [Writer] or [Put] makes of an object with size bytes. Some
// stores need to know that beforehand. It refuses the codes that they do, and a size that is negative or above 2^62.
func ShardSize(k, m int, size int64) (int64, error) {
	w, err := newWriter(k, m)
	if err != nil {
		return 0, err
	}
	if size < 0 || size > label.MaxObjectSize {
		return 0, fmt.Errorf("%w: an object of %d bytes, need 0 to 2^62", pyrit.ErrOutOfRange, size)
	}
	return w.object.ShardSize(size), nil
}

// usable returns the error that keeps the Writer from being used, if any.
func (w *Writer) usable() error {
	if w.encoder == nil {
		return fmt.Errorf("%w: the Writer is a zero value; make one with NewWriter", pyrit.ErrInvalidCode)
	}
	return w.err
}

// Write adds p to the object. Whole stripes within p are coded without being copied.
func (w *Writer) Write(p []byte) (n int, err error) {
	stripe := int(w.object.StripeSize())
	for w.usable() == nil && n < len(p) {
		switch rest := p[n:]; {
		case len(w.pending) == stripe:
			w.writeStripe(w.pending, label.BeforeInnerChunk)
			w.pending = w.pending[:0]
		case len(w.pending) == 0 && len(rest) > stripe:
			w.writeStripe(rest[:stripe], label.BeforeInnerChunk)
			if w.err == nil {
				n += stripe
			}
		default:
			rest = rest[:min(len(rest), stripe-len(w.pending))]
			w.makeRoom(len(rest))
			w.pending, n = append(w.pending, rest...), n+len(rest)
		}
	}
	return n, w.usable()
}

// readAll codes all of an object, and closes the Writer. Unless size is −1, any other length is an error.
func (w *Writer) readAll(object io.Reader, size int64) error {
	stripe := int(w.object.StripeSize())
	for w.err == nil {
		w.makeRoom(stripe + 1 - len(w.pending))
		n, err := fetch.ReadFull(object, w.pending[len(w.pending):stripe+1])
		w.pending = w.pending[:len(w.pending)+n]
		length, isEnd := w.coded+int64(len(w.pending)), err == io.EOF
		switch {
		case err != nil && !isEnd:
			return fmt.Errorf("shardfile: reading the object at byte %d: %w", length, fetch.HideEOF(err))
		case size >= 0 && length > size:
			return fmt.Errorf("%w: the object has more than the stated %d bytes", pyrit.ErrOutOfRange, size)
		case isEnd && length < size:
			return fmt.Errorf("%w: the object has %d of the stated %d bytes%.0w",
				pyrit.ErrOutOfRange, length, size, io.ErrUnexpectedEOF)
		case len(w.pending) > stripe:
			next := w.pending[stripe]
			w.writeStripe(w.pending[:stripe], label.BeforeInnerChunk)
			w.pending = append(w.pending[:0], next)
		}
		if isEnd {
			break
		}
	}
	return w.Close()
}

// makeRoom lets pending take n more bytes. It doubles up to a stripe, so that a small object takes little memory.
func (w *Writer) makeRoom(n int) {
	if need := len(w.pending) + n; need > cap(w.pending) {
		room := max(need, min(2*cap(w.pending), int(w.object.StripeSize())))
		w.pending = append(make([]byte, 0, room), w.pending...)
	}
}

// Close writes the last stripe and ends each shard. Without it the shards are cut short,
// and their object has no end. It does not close the shards' writers.
func (w *Writer) Close() error {
	if w.buffers == nil && w.encoder != nil {
		return nil
	}
	if w.usable() == nil {
		w.writeStripe(w.pending, label.BeforeLastChunk)
	}
	if err := w.usable(); err != nil {
		return err
	}
	w.pending = w.pending[:0]
	spareBuffers.Put(w.buffers)
	w.buffers, w.chunks, w.err = nil, nil, errClosed
	return nil
}

func (w *Writer) writeStripe(data []byte, kind label.Kind) {
	w.coded += int64(len(data))
	l := label.Label{Object: w.object, Kind: kind, End: w.coded}
	size := l.ChunkSize()
	if kind == label.BeforeLastChunk { // This data is the Writer's own, and is padded with zeros.
		w.makeRoom(l.K*size - len(data))
		clear(w.pending[len(data) : l.K*size])
		data = w.pending
	}
	w.parity = resized(w.parity, l.M*chunkStep(size))
	for i := range w.chunks {
		if i < l.K {
			w.chunks[i] = data[i*size : (i+1)*size]
		} else {
			w.chunks[i] = w.parity[(i-l.K)*chunkStep(size):][:size]
		}
	}
	if w.err = w.encoder.Encode(w.chunks); w.err == nil {
		w.err = w.emit(l, w.chunks)
	}
}

// resized returns size bytes, which may hold anything. They are b's if it has room.
func resized(b []byte, size int) []byte {
	if cap(b) < size {
		return make([]byte, size)
	}
	return b[:size]
}

// chunkStep returns the distance at which to lay out chunks in memory. Each
// starts on a cache line, but not on the same sets of the cache as the others.
func chunkStep(size int) int {
	const line = 64
	return (size+line-1)&^(line-1) + size>>8&^(line-1)
}
