package shardfile

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// An upload hands stripes from one producer, on the caller's goroutine, to a body for each destination.
// The stripes wait in a ring of slots, so the fastest destination is never more than that ahead of the slowest.
type upload struct {
	PutOptions

	// If the chunks lie in these, a slot takes them in exchange for its own, and copies nothing.
	takesFrom *buffers
	cancel    context.CancelFunc // cancel ends the context of the producer and of all destinations.
	wake      chan struct{}      // wake tells the producer to look at the state again.

	mu       sync.Mutex
	changed  sync.Cond // changed tells the bodies of a new stripe, or that they are dropped.
	ring     []*slot   // Stripe n is in slot n mod the length.
	produced int64     // produced is the number of stripes that have been published.
	bodies   []*body

	live     int  // live counts the destinations that have not been dropped.
	idle     int  // idle counts those among them that wait for the next stripe, or are done.
	stored   int  // stored counts those that are done.
	isTiming bool // isTiming says that the producer is timing the destinations that hold it up.
	err      error
}

// A slot holds one stripe.
type slot struct {
	label.Label
	buffers
	chunks  [][]byte // Each body has one.
	readers int      // readers counts the live bodies that have not yet passed the stripe.
	isLent  bool     // isLent says that a dropped body may still read the memory, so that it cannot be used again.
}

var spareSlots = sync.Pool{New: func() any { return new(slot) }}

// newUpload returns an upload of the wanted shards. Its ring has room for about so many chunks.
func newUpload(isWanted []bool, opts PutOptions, chunks int) *upload {
	u := &upload{PutOptions: opts, wake: make(chan struct{}, 1)}
	for shard, is := range isWanted {
		if is {
			u.bodies = append(u.bodies, &body{upload: u, shard: shard, position: len(u.bodies)})
		}
	}
	const minSlots, maxSlots = 2, 256 // With fewer, coding and sending could not overlap. More gain nothing.
	u.changed.L, u.live, u.Quorum = &u.mu, len(u.bodies), cmp.Or(opts.Quorum, len(u.bodies))
	u.ring = make([]*slot, min(max(chunks/u.live, minSlots), maxSlots))
	return u
}

// run calls put for each body, and produce, which calls write for each stripe.
func (u *upload) run(
	ctx context.Context, put PutFunc, produce func(context.Context) error,
) (failed []*pyrit.ShardError, err error) {
	all, cancel := context.WithCancel(ctx)
	defer cancel()
	u.cancel = cancel
	var puts background
	defer puts.wait()
	defer u.abort(context.Canceled) // After a panic, this lets the puts end.
	for _, b := range u.bodies {
		b.ctx, b.cancel = context.WithCancel(all)
	}
	defer context.AfterFunc(ctx, func() { u.abort(ctx.Err()) })()
	for _, b := range u.bodies {
		puts.start(func() { b.send(put) })
	}
	if err := produce(all); err != nil {
		u.abort(cmp.Or(ctx.Err(), err))
	}
	u.mu.Lock()
	u.await(func() bool { return u.idle == u.live }, func(b *body) bool { return !b.isStored })
	err = u.err
	u.mu.Unlock()
	puts.wait()

	var causes []error
	for _, b := range u.bodies {
		if b.failure != nil {
			failed = append(failed, &pyrit.ShardError{Index: b.shard, Err: b.failure})
			causes = append(causes, failed[len(failed)-1])
		}
	}
	if err != nil {
		return failed, find.WithCauses(err, causes)
	}
	for _, s := range u.ring {
		if s != nil && !s.isLent {
			spareSlots.Put(s)
		}
	}
	return failed, nil
}

// abort ends the upload with an error, unless it has one or every destination is done.
func (u *upload) abort(err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.abortLocked(err)
}

func (u *upload) abortLocked(err error) {
	if isDone := u.stored == u.live && u.live >= u.Quorum; u.err == nil && !isDone {
		u.err = err
		u.cancel()
		u.changed.Broadcast()
		u.wakeProducer()
	}
}

func (u *upload) wakeProducer() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// write gives the bodies the next stripe.
func (u *upload) write(l label.Label, chunks [][]byte) error {
	s, err := u.freeSlot()
	if err != nil {
		return err
	}
	if s.chunks = s.chunks[:0]; u.takesFrom != nil {
		s.chunks, s.buffers, *u.takesFrom = append(s.chunks, chunks...), *u.takesFrom, s.buffers
	} else {
		s.pending = resized(s.pending, len(u.bodies)*l.ChunkSize())
		for i, b := range u.bodies {
			s.chunks = append(s.chunks, append(s.pending[i*l.ChunkSize():][:0], chunks[b.shard]...))
		}
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	s.Label, s.readers = l, u.live
	u.produced, u.idle = u.produced+1, 0
	u.changed.Broadcast()
	return nil
}

// freeSlot returns the slot for the next stripe, once no destination needs what is in it.
func (u *upload) freeSlot() (*slot, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	s, oldest := &u.ring[u.produced%int64(len(u.ring))], u.produced-int64(len(u.ring))
	u.await(func() bool { return *s == nil || (*s).readers == 0 }, func(b *body) bool { return b.stripe == oldest })
	if u.err != nil {
		return nil, u.err
	}
	if *s == nil || (*s).isLent {
		*s = spareSlots.Get().(*slot)
	}
	return *s, nil
}

var errTooSlow = fmt.Errorf("it held up the others for too long%.0w", os.ErrDeadlineExceeded)

// await waits until isOver, or until the upload has failed. The lock is held, but for the wait.
//
// While a quorum of destinations is idle, the upload could go on without those that hold it up. That
// time counts against their patience. Destinations that are only a little slower than the fastest never get there.
func (u *upload) await(isOver func() bool, holdsUp func(*body) bool) {
	for u.err == nil && !isOver() {
		var laggards []*body
		var alarm <-chan time.Time
		if u.isTiming = u.Patience > 0 && u.idle >= u.Quorum; u.isTiming {
			var longest time.Duration
			for _, b := range u.bodies {
				if b.failure == nil && holdsUp(b) {
					laggards, longest = append(laggards, b), max(longest, b.heldUp)
				}
			}
			alarm = time.After(u.Patience - longest)
		}
		start := time.Now()
		u.mu.Unlock()
		select {
		case <-u.wake:
		case <-alarm:
		}
		u.mu.Lock()
		for _, b := range laggards {
			b.heldUp += time.Since(start)
			if b.heldUp >= u.Patience && b.failure == nil && holdsUp(b) && u.idle >= u.Quorum {
				b.drop(errTooSlow)
			}
		}
	}
	u.isTiming = false
}
