package fetch

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// A health is the one account of how a source has done. [Source.Note] makes its entries.
type health struct {
	isDamaged atomic.Bool  // isDamaged says that some of its bytes are absent or wrong, or on a bad sector.
	setbacks  atomic.Int32 // setbacks counts the fetches in a row that failed or fell behind,
	setbackAt atomic.Int64 // and this is the Unix time of the last, in nanoseconds.
	rest      atomic.Int32 // rest is the number of stripes for which other sources are still preferred.

	mu    sync.Mutex
	reads map[chan struct{}]context.Context // These plain reads are under way. Each closes its channel at its end.
}

const (
	// A source rests for firstRest stripes after a setback, and four times as long after each further one, up
	// to longestRest. So a dead source is seldom asked, and one that recovers is used again.
	firstRest, longestRest = 16, 4096

	// deadAfter is the number of setbacks from which a source counts as dead. Fewer are more likely bad sectors.
	deadAfter = 3

	// stallTimeout is how long a request may go without a byte. It lets 64 KiB pass at 5 kB/s.
	stallTimeout = 15 * time.Second
)

// backoff has the earliest time of each try at a server, from the failure of the first. There are no more tries.
var backoff = [...]time.Duration{0, 250 * time.Millisecond, time.Second}

// Note enters how a fetch of chunks went. With shuns, other sources are preferred even if it has not failed.
func (h *health) Note(err error, shuns bool) {
	if err != nil && !errors.Is(err, ErrTransient) {
		h.isDamaged.Store(true)
	}
	if shuns || IsReadError(err) || errors.Is(err, ErrMissing) {
		earlier := min(h.setbacks.Add(1)-1, 8) // More would only overflow the shift.
		h.rest.Store(min(int32(firstRest)<<(2*earlier), longestRest))
		h.setbackAt.Store(time.Now().UnixNano())
	} else if h.setbacks.Load() != 0 {
		h.setbacks.Store(0)
		h.rest.Store(0)
	}
}

// IsDamaged reports whether the source is known to have lost data.
func (h *health) IsDamaged() bool { return h.isDamaged.Load() }

// IsDead reports whether the source keeps failing, and is not yet due for another try.
func (h *health) IsDead() bool { return h.setbacks.Load() >= deadAfter && h.rest.Load() > 0 }

// Rest counts stripes that have gone by.
func (h *health) Rest(stripes int) {
	if h.rest.Load() > 0 {
		h.rest.Add(-int32(stripes))
	}
}

// A Standing says how gladly a source is asked. A worse one is asked only if the better ones will not do.
type Standing int

// The standings.
const (
	Good    Standing = iota
	Resting          // It has had a setback not long ago. For a server, that lasts to the end of the call.
	Failing          // It has had several, or is still in a read that was abandoned.
)

// StandingOf returns the standing of a source in this call.
func (c *Call) StandingOf(s *Source) Standing {
	switch {
	case s.abandonedRead() != nil:
		return Failing
	case s.rest.Load() > 0, s.IsRemote() && s.setbackAt.Load() >= c.began:
		return min(Standing(s.setbacks.Load()), Failing)
	}
	return Good
}

// abandonedRead returns the channel of a plain read that nobody waits for any more, or nil.
func (h *health) abandonedRead() chan struct{} {
	h.mu.Lock()
	defer h.mu.Unlock()
	for returned, ctx := range h.reads {
		if ctx.Err() != nil {
			return returned
		}
	}
	return nil
}

// track runs a plain read, which cannot be cancelled. It first waits for those that were
// abandoned, so that a hung source does not collect goroutines.
func (h *health) track(ctx context.Context, read func()) error {
	for returned := h.abandonedRead(); returned != nil; returned = h.abandonedRead() {
		select {
		case <-returned:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if ctx.Done() != nil {
		returned := make(chan struct{})
		h.mu.Lock()
		if h.reads == nil {
			h.reads = map[chan struct{}]context.Context{}
		}
		h.reads[returned] = ctx
		h.mu.Unlock()
		defer func() {
			h.mu.Lock()
			defer h.mu.Unlock()
			delete(h.reads, returned)
			close(returned)
		}()
	}
	read()
	return nil
}
