package shardfile

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// An upload hands stripes from one producer, on the caller's goroutine, to a body for each destination.
// The stripes wait in a ring of slots, so the fastest destination is never more than that ahead of the slowest.
type upload struct {
	PutOptions
	cancel context.CancelFunc // cancel ends the context of the producer and of all destinations.
	wake   chan struct{}      // wake tells the producer to look at the state again.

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

// A slot holds one stripe. It has a chunk for each body.
type slot struct {
	label.Label
	chunks       [][]byte
	data, parity []byte
	readers      int  // readers counts the live bodies that have not yet passed the stripe.
	isLent       bool // isLent says that a body which was dropped may still read the memory, so it cannot be used again.
}

var spareSlots = sync.Pool{New: func() any { return new(slot) }}

func newUpload(shards []int, opts PutOptions, slots int) *upload {
	const minSlots, maxSlots = 2, 256 // With fewer, coding and sending could not overlap. More gain nothing.
	u := &upload{PutOptions: opts, wake: make(chan struct{}, 1), ring: make([]*slot, min(max(slots, minSlots), maxSlots)), live: len(shards)}
	u.changed.L, u.Quorum = &u.mu, cmp.Or(opts.Quorum, len(shards))
	for position, shard := range shards {
		u.bodies = append(u.bodies, &body{upload: u, shard: shard, position: position})
	}
	return u
}

// run calls put for each body, and produce, which calls freeSlot and publish for each stripe.
func (u *upload) run(ctx context.Context, put PutFunc, produce func(context.Context) error) (failed []*pyrit.ShardError, err error) {
	all, cancel := context.WithCancel(ctx)
	defer cancel()
	u.cancel = cancel
	// The pool's own context is never done, since the call waits for every put.
	pool := fetch.NewCall(context.Background(), len(u.bodies)+1, nil).NewPool()
	defer pool.Close()
	defer u.abort(context.Canceled) // After a panic, this lets the puts end.
	for _, b := range u.bodies {
		b.ctx, b.cancel = context.WithCancel(all)
	}
	defer context.AfterFunc(ctx, func() { u.abort(ctx.Err()) })()
	for _, b := range u.bodies {
		pool.Go(fetch.Task{Work: func(*fetch.Call) error { b.send(put); return nil }, Done: func(error) error { return nil }})
	}
	if err := produce(all); err != nil {
		u.abort(cmp.Or(ctx.Err(), err))
	}
	u.mu.Lock()
	u.await(func() bool { return u.idle == u.live }, func(b *body) bool { return !b.isStored })
	err = u.err
	u.mu.Unlock()
	pool.Finish()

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
		(*s).chunks = make([][]byte, len(u.bodies))
	}
	return *s, nil
}

// publish gives the bodies the stripe in the slot that freeSlot returned.
func (u *upload) publish(l label.Label) {
	u.mu.Lock()
	defer u.mu.Unlock()
	s := u.ring[u.produced%int64(len(u.ring))]
	s.Label, s.readers = l, u.live
	u.produced, u.idle = u.produced+1, 0
	u.changed.Broadcast()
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
			if b.heldUp += time.Since(start); b.heldUp >= u.Patience && b.failure == nil && holdsUp(b) && u.idle >= u.Quorum {
				b.drop(errTooSlow)
			}
		}
	}
	u.isTiming = false
}
