package fetch

import (
	"context"
	"sync"
)

// A Call is the reading that one call of package shardfile does, or that one of its tasks does.
type Call struct {
	Context context.Context
	*shared
	isTask bool
}

// shared is what a call has in common with its tasks.
type shared struct {
	lifetime context.Context // lifetime is the context of the call itself.
	limit    int             // limit is the most sources that the call waits for at once.
	pace     *Pace

	mu          sync.Mutex
	connections map[*Source]*connection
	isClosed    bool
}

// NewCall starts a call, which must be closed.
func NewCall(ctx context.Context, parallel int, pace *Pace) *Call {
	both := &struct {
		Call
		shared
	}{shared: shared{lifetime: ctx, limit: max(parallel, 1), pace: pace}}
	both.Call = Call{Context: ctx, shared: &both.shared}
	return &both.Call
}

// IsParallel reports whether the call may wait for several sources at once.
func (c *Call) IsParallel() bool { return c.limit > 1 }

// IsInline reports whether every read is done on the caller's goroutine, so that none can outlive the call.
func (c *Call) IsInline() bool { return !c.IsParallel() && c.Context.Done() == nil }

// Read fills b, and asks the source for nothing beyond its size. The error is ErrCutShort, ErrMissing, a
// ReadError, or the reason why the call is cancelled. Outside a task, it returns as soon as that happens.
//
// until is how far the caller expects to read on in order, or 0. A Remote's request then stays open for that.
func (c *Call) Read(s *Source, b []byte, offset, until int64) error {
	switch {
	case c.Context.Err() != nil:
		return c.Context.Err()
	case !s.Has(offset, len(b)):
		return ErrCutShort
	case !c.isTask && c.Context.Done() != nil:
		return c.readInTask(s, b, offset, until)
	case s.IsRemote():
		return c.readRemote(s, b, offset, until)
	}
	return s.readPlain(c.Context, b, offset)
}

func (c *Call) readInTask(s *Source, b []byte, offset, until int64) (readErr error) {
	pool := c.NewPool()
	defer pool.Close()
	own := make([]byte, len(b)) // The read may outlive this call, so it cannot have b.
	pool.Go(Task{
		Source: s,
		Work:   func(c *Call) error { return c.Read(s, own, offset, until) },
		Done:   func(err error) error { readErr = err; return nil },
	})
	if err := pool.Finish(); err != nil {
		return err
	}
	copy(b, own)
	return readErr
}

// A Standing says how gladly a source is asked. A worse one is asked only if the better ones will not do.
type Standing int

// The standings.
const (
	Good    Standing = iota
	Resting          // It has failed or been late, not long ago.
	Failing          // It is still in a read that was abandoned, or is a server with two faults in a row.
)

// StandingOf returns the standing of a source in this call.
func (c *Call) StandingOf(s *Source) Standing {
	faults := 0
	if s.IsRemote() {
		c.withConnection(s, func(conn *connection) { faults = max(conn.faults, conn.failures) })
	}
	switch {
	case faults >= 2 || s.abandoned.Load() > 0:
		return Failing
	case faults > 0 || s.rest.Load() > 0:
		return Resting
	}
	return Good
}

// NoteFetch remembers whether a fetch of chunks was a fault: whether it failed, or fell behind the others.
func (c *Call) NoteFetch(s *Source, isFault bool) {
	if isFault {
		s.noteFailure()
	} else {
		s.noteSuccess()
	}
	if s.IsRemote() {
		c.withConnection(s, func(conn *connection) {
			if conn.faults++; !isFault {
				conn.faults = 0
			}
		})
	}
}
