package fetch

import (
	"context"
	"sync"
	"time"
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
	began    int64           // began is a Unix time, in nanoseconds.
	limit    int             // limit is the most sources that the call waits for at once.
	pace     *Pace

	mu          sync.Mutex
	connections map[*Source]*connection
	isClosed    bool
}

// NewCall starts a call, which must be closed.
func NewCall(ctx context.Context, parallel int, pace *Pace) *Call {
	return &Call{ctx, &shared{lifetime: ctx, began: time.Now().UnixNano(), limit: max(parallel, 1), pace: pace}, false}
}

// IsParallel reports whether the call may wait for several sources at once.
func (c *Call) IsParallel() bool { return c.limit > 1 }

// IsInline reports whether every read is done on the caller's goroutine, so that none can outlive the call.
func (c *Call) IsInline() bool { return !c.IsParallel() && c.Context.Done() == nil }

// Read is TryRead for bytes that no other source has. It uses all the tries that a server has left.
func (c *Call) Read(s *Source, b []byte, offset, until int64) error {
	err := c.TryRead(s, b, offset, until)
	for c.MayRetry(s, err) {
		err = c.TryRead(s, b, offset, until)
	}
	return err
}

// TryRead fills b from within a source's size. The error is ErrCutShort, ErrMissing, a failed read,
// or the reason why the call is cancelled. Outside a task, it returns as soon as that happens.
//
// until is how far the caller expects to read on in order, or 0. A Remote's request then stays open for that.
func (c *Call) TryRead(s *Source, b []byte, offset, until int64) error {
	switch {
	case c.Context.Err() != nil:
		return c.Context.Err()
	case !s.Has(offset, len(b)):
		return ErrCutShort
	case s.IsRemote():
		return c.readRemote(s, b, offset, until)
	case c.isTask || c.Context.Done() == nil:
		return s.readPlain(c.Context, b, offset)
	}
	pool := c.NewPool()
	defer pool.Close()
	own := make([]byte, len(b)) // The read may outlive this call, so it cannot have b.
	pool.Go(Task{Source: s,
		Work: func(c *Call) error { return s.readPlain(c.Context, own, offset) },
		Done: func(err error) error { copy(b, own); return err },
	})
	return pool.Finish()
}
