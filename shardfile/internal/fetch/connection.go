package fetch

import (
	"errors"
	"fmt"
	"io/fs"
	"time"
)

// A connection is what a call holds of a Remote: its open request, and the tries that it has used up.
type connection struct {
	stream *stream // stream is an open request that no task is using, or nil.
	isUsed bool    // isUsed says that it has served since the last EndWindow.

	tries
}

// tries are the requests that have failed since one last got past the place where they did. A server
// that always fails at one byte thus runs out of them, however well it gives the bytes before.
type tries struct {
	count   int
	place   int64     // place is the furthest offset at which one failed.
	since   time.Time // since is when the first did,
	failure error     // and this is the error of the last.
}

func (c *Call) withConnection(s *Source, use func(*connection)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.connections == nil {
		c.connections = map[*Source]*connection{}
	}
	if c.connections[s] == nil {
		c.connections[s] = new(connection)
	}
	use(c.connections[s])
}

// MayRetry reports whether err is a server's failure, and the server has tries left.
func (c *Call) MayRetry(s *Source, err error) (may bool) {
	if s.IsRemote() && errors.Is(err, ErrTransient) {
		c.withConnection(s, func(conn *connection) { may = conn.count < len(backoff) })
	}
	return may
}

// try makes a request after its backoff, unless the server has no tries left. The request
// returns the offset that it has reached. The errors are those of TryRead, and errBrokeOff.
func (c *Call) try(s *Source, offset int64, request func(*Remote) (int64, error)) (reached int64, err error) {
	var t tries
	c.withConnection(s, func(conn *connection) { t = conn.tries })
	if t.count >= len(backoff) {
		return 0, t.failure
	} else if t.count > 0 {
		select {
		case <-time.After(time.Until(t.since.Add(backoff[t.count]))):
		case <-c.Context.Done():
			return 0, c.Context.Err()
		}
	}
	switch reached, err = request(s.Input.(*Remote)); {
	case err == nil && reached > t.place:
		t = tries{}
	case err == nil:
	case c.Context.Err() != nil:
		return 0, c.Context.Err()
	case errors.Is(err, fs.ErrNotExist):
		t, err = tries{count: len(backoff), failure: ErrMissing}, ErrMissing
	case reached-offset >= minProgress && t.count == 1: // Only the second try goes on for as long as it gains.
		return reached, errBrokeOff
	default:
		if err = failure(err, ErrTransient); t.count == 0 {
			t.since = time.Now()
		}
		t.count, t.place, t.failure = t.count+1, max(t.place, reached), err
	}
	c.withConnection(s, func(conn *connection) { conn.tries = t })
	return reached, err
}

// readRemote is TryRead for a Remote. It takes the bytes from the head, from the open request, or from a new one.
func (c *Call) readRemote(s *Source, b []byte, offset, until int64) error {
	h, end := s.head.Load(), offset+int64(len(b))
	if end <= int64(len(h.bytes)) {
		copy(b, h.bytes[offset:])
		return nil
	}
	var request *stream
	c.withConnection(s, func(conn *connection) {
		if conn.stream.reaches(offset, len(b)) {
			request, conn.stream = conn.stream, nil
		}
	})
	// A server or a router may have dropped a request that waited too long, so its failure costs no try.
	if request != nil && c.readAndKeep(s, request, b, offset) == nil || c.Context.Err() != nil {
		return c.Context.Err()
	}
	reached, err := c.try(s, offset, func(r *Remote) (int64, error) {
		request, err := r.open(c.lifetime, c.Context, offset, min(max(until, end), h.size)-offset)
		switch {
		case err != nil:
			return offset, err
		case request.size != h.size && !h.isGuess:
			err = fmt.Errorf("the server gave the shard's size as %d, and now as %d", h.size, request.size)
		case request.end >= end:
			if err = c.readAndKeep(s, request, b, offset); err != nil {
				return request.at, err
			}
			return end, nil
		}
		request.close()
		return offset, err
	})
	if errors.Is(err, errBrokeOff) {
		return c.readRemote(s, b[reached-offset:], reached, until)
	} else if err == nil && reached < end {
		return ErrCutShort
	}
	return err
}

// minProgress is how many bytes a request that fails must have given, for another to resume it at once.
const minProgress = 64 << 10

var errBrokeOff = errors.New("the request broke off")

// readAndKeep reads from a request. It keeps that for the next read if it has more to give, and otherwise closes it.
func (c *Call) readAndKeep(s *Source, request *stream, b []byte, offset int64) error {
	unwanted := request
	defer func() {
		if unwanted != nil {
			unwanted.close()
		}
	}()
	err := request.readAt(c.Context, b, offset)
	if err == nil && request.at < request.end && c.Context.Err() == nil {
		c.withConnection(s, func(conn *connection) {
			if !c.isClosed {
				unwanted, conn.stream, conn.isUsed = conn.stream, request, true
			}
		})
	}
	return err
}

// EndWindow cancels the open requests that have not served since it was last called. If the
// stripes in between have come, each server has its tries again.
func (c *Call) EndWindow(haveCome bool) { c.closeRequests(false, haveCome) }

// Close cancels all open requests. It may be called again.
func (c *Call) Close() { c.closeRequests(true, false) }

func (c *Call) closeRequests(all, renewsTries bool) {
	var unwanted []*stream
	c.mu.Lock()
	c.isClosed = c.isClosed || all
	for _, conn := range c.connections {
		if conn.stream != nil && (all || !conn.isUsed) {
			unwanted, conn.stream = append(unwanted, conn.stream), nil
		}
		if conn.isUsed = false; renewsTries {
			conn.tries = tries{}
		}
	}
	c.mu.Unlock()
	for _, request := range unwanted {
		defer request.close() // If one panics, the others are still closed.
	}
}
