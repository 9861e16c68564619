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

	tries   int       // tries counts the requests in a row that failed.
	since   time.Time // since is when the first of them did,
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
		c.withConnection(s, func(conn *connection) { may = conn.tries < len(backoff) })
	}
	return may
}

// try makes a request after its backoff, unless the server has no tries left. Its errors are those of TryRead.
func (c *Call) try(s *Source, request func(*Remote) error) (err error) {
	var before connection
	c.withConnection(s, func(conn *connection) { before = *conn })
	if before.tries >= len(backoff) {
		return before.failure
	} else if before.tries > 0 {
		select {
		case <-time.After(time.Until(before.since.Add(backoff[before.tries]))):
		case <-c.Context.Done():
			return c.Context.Err()
		}
	}
	switch err = request(s.Input.(*Remote)); {
	case err != nil && c.Context.Err() != nil:
		return c.Context.Err()
	case errors.Is(err, fs.ErrNotExist):
		err, before.tries = ErrMissing, len(backoff)
	case err == nil || err == ErrCutShort: // A GetFunc's error that only wraps this one is a failure.
		before.tries = -1
	default:
		err = failure(err, ErrTransient)
	}
	c.withConnection(s, func(conn *connection) {
		if conn.tries, conn.failure = before.tries+1, err; conn.tries == 1 {
			conn.since = time.Now()
		}
	})
	return err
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
	return c.try(s, func(r *Remote) error {
		request, err := r.open(c.lifetime, c.Context, offset, min(max(until, end), h.size)-offset)
		switch {
		case err != nil:
			return err
		case request.size != h.size && !h.isGuess:
			err = fmt.Errorf("the server gave the shard's size as %d, and now as %d", h.size, request.size)
		case request.end < end:
			err = ErrCutShort
		default:
			return c.readAndKeep(s, request, b, offset)
		}
		request.close()
		return err
	})
}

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
			conn.tries = 0
		}
	}
	c.mu.Unlock()
	for _, request := range unwanted {
		defer request.close() // If one panics, the others are still closed.
	}
}
