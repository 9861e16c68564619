package shardfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A body is one shard of an upload, as its destination reads it.
type body struct {
	*upload
	shard    int
	position int // position is that of the shard's chunk in a slot.
	ctx      context.Context
	cancel   context.CancelFunc

	// The upload's lock guards these.
	stripe    int64         // stripe is the first that the body has not passed.
	isWaiting bool          // isWaiting says that it has counted as idle since it passed the one before.
	heldUp    time.Duration // heldUp is how much of its patience the destination has used.
	isStored  bool
	failure   error // failure says why the destination was dropped.

	isEnded    atomic.Bool // isEnded says that the destination was dropped, or has returned.
	isComplete atomic.Bool // isComplete says that every byte has been read.

	// Only the reader uses these.
	framer
	parts           [3][]byte
	rest            [][]byte // rest is what is left of the parts.
	hasSlot, isLast bool
}

var (
	errUnwanted     = fmt.Errorf("shardfile: the shard is no longer wanted: %w", context.Canceled)
	errEndedEarly   = fmt.Errorf("it returned before it had read all of the shard%.0w", io.ErrShortWrite)
	errDidNotReturn = errors.New("it panicked, or ended its goroutine")
)

// send calls put, and notes how that went.
func (b *body) send(put PutFunc) {
	err := errDidNotReturn
	defer func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		switch {
		case b.failure != nil || b.err != nil:
		case errors.Is(err, errDidNotReturn):
			b.failure = err
			b.abortLocked(fmt.Errorf("shardfile: the PutFunc of shard %d did not return", b.shard))
		case err != nil && b.ctx.Err() != nil: // The caller's context is done, which is no fault of this destination.
			b.abortLocked(b.ctx.Err())
		case err != nil || !b.isComplete.Load():
			b.drop(cmp.Or(fetch.HideEOF(err), errEndedEarly))
		default:
			b.isStored = true
			b.stored++
			b.becomeIdle()
		}
		b.isEnded.Store(true)
		b.cancel()
		b.changed.Broadcast()
	}()
	err = put(b.ctx, b.shard, b)
}

// drop gives the destination up. The lock is held.
func (b *body) drop(why error) {
	b.failure = why
	b.live--
	if b.isWaiting && b.stripe == b.produced {
		b.idle--
	}
	for n := b.stripe; n < b.produced; n++ {
		s := b.ring[n%int64(len(b.ring))]
		s.readers--
		s.isLent = s.isLent || n == b.stripe
	}
	b.isEnded.Store(true)
	b.cancel()
	b.changed.Broadcast()
	b.wakeProducer()
	if b.live < b.Quorum {
		b.abortLocked(fmt.Errorf("shardfile: only %d of the %d shards can still be stored, need %d%.0w",
			b.live, len(b.bodies), b.Quorum, pyrit.ErrTooFewShards))
	}
}

func (b *body) becomeIdle() {
	if b.idle++; b.idle >= b.Quorum {
		b.wakeProducer()
	}
}

// nextSlot passes the stripe that has been read, and waits for the next. It returns
// nil if the shard is no longer wanted.
func (b *body) nextSlot() *slot {
	b.mu.Lock()
	defer b.mu.Unlock()
	isWanted := func() bool { return !b.isEnded.Load() && b.err == nil }
	if b.hasSlot && isWanted() {
		s := b.ring[b.stripe%int64(len(b.ring))]
		s.readers--
		b.stripe, b.hasSlot = b.stripe+1, false
		if s.readers == 0 || b.isTiming {
			b.wakeProducer()
		}
	}
	if b.isWaiting = b.stripe == b.produced && isWanted(); b.isWaiting {
		b.becomeIdle()
	}
	for b.stripe == b.produced && isWanted() {
		b.changed.Wait()
	}
	if b.isWaiting, b.hasSlot = false, isWanted(); !b.hasSlot {
		return nil
	}
	return b.ring[b.stripe%int64(len(b.ring))]
}

// fill makes sure that rest has bytes, or returns why there are no more.
func (b *body) fill() error {
	switch {
	case b.isComplete.Load():
		return io.EOF
	case b.isEnded.Load() || b.ctx.Err() != nil:
		return errUnwanted
	case len(b.rest) == 0:
		s := b.nextSlot()
		if s == nil {
			return errUnwanted
		}
		l := s.Label
		l.Index, b.isLast = b.shard, l.Kind == label.BeforeLastChunk
		b.parts = b.frame(l, s.chunks[b.position])
		b.rest = b.parts[:]
	}
	return nil
}

// take counts n bytes of the next part as read.
func (b *body) take(n int) int {
	for b.rest[0] = b.rest[0][n:]; len(b.rest) > 0 && len(b.rest[0]) == 0; {
		b.rest = b.rest[1:]
	}
	b.isComplete.Store(b.isLast && len(b.rest) == 0)
	return n
}

// Read returns bytes of one stripe only, so that it never waits with bytes in hand.
func (b *body) Read(p []byte) (n int, err error) {
	for err = b.fill(); err == nil && n < len(p) && len(b.rest) > 0; {
		n += b.take(copy(p[n:], b.rest[0]))
	}
	return n, err
}

// WriteTo spares [io.Copy] a copy of each chunk.
func (b *body) WriteTo(w io.Writer) (n int64, err error) {
	for err == nil && !b.isComplete.Load() {
		if err = b.fill(); err == nil {
			err = writeAll(w, b.rest[0])
		}
		if err == nil {
			n += int64(b.take(len(b.rest[0])))
		}
	}
	return n, err
}
