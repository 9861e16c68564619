package fetch

import (
	"errors"
	"fmt"
	"io/fs"
	"time"
)

// A head is the first bytes of a Remote, and its size.
type head struct {
	bytes     []byte
	size      int64
	isMissing bool
}

// IsMissing reports whether the source is a Remote whose server says that the shard does not exist.
func (s *Source) IsMissing() bool {
	h := s.head.Load()
	return h != nil && h.isMissing
}

// Probe learns the size of a Remote by asking for its first length bytes, which are kept. It does nothing
// for a source whose size is known. It blocks for as long as the server does, so it belongs in a task.
func (c *Call) Probe(s *Source, length int) error {
	if !s.IsRemote() || s.head.Load() != nil {
		return nil
	}
	start, h := time.Now(), new(head)
	err := c.attempt(s, func() error {
		request, err := s.remote.open(c.lifetime, c.Context, 0, int64(length))
		if err != nil {
			return err
		}
		defer request.close()
		h.bytes, h.size = make([]byte, request.end), request.size
		return request.read(c.Context, h.bytes, 0)
	})
	switch err {
	case nil:
		c.pace.noteRoundTrip(time.Since(start))
	case ErrMissing:
		h = &head{isMissing: true}
	default:
		return err
	}
	s.head.CompareAndSwap(nil, h)
	return nil
}

// A connection is what a call remembers of a Remote.
type connection struct {
	stream *stream // stream is an open request that no task is using, or nil.
	isUsed bool    // isUsed says that it has served since the last CloseUnused.

	failures int   // failures counts the requests in a row that failed,
	failure  error // and this is the error of the last.
	faults   int   // faults counts the fetches in a row that failed or were late.
}

// maxFailures is the most requests in a row that may fail before a call gives a server up. Each may take a timeout.
const maxFailures = 3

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

// attempt talks to a server, unless the call has given it up. It returns an error of the kinds that Read does.
func (c *Call) attempt(s *Source, talk func() error) (err error) {
	c.withConnection(s, func(conn *connection) {
		if conn.failures >= maxFailures {
			err = conn.failure
		}
	})
	if err != nil {
		return err
	}
	switch err = talk(); {
	case err != nil && c.Context.Err() != nil:
		return c.Context.Err()
	case errors.Is(err, fs.ErrNotExist):
		err = ErrMissing
	case err != nil:
		err = ReadError{err}
	}
	c.withConnection(s, func(conn *connection) {
		if conn.failures, conn.failure = conn.failures+1, err; err == nil {
			conn.failures = 0
		}
	})
	return err
}

// readRemote is Read for a Remote. It takes the bytes from the head, from the open request, or from a new one.
func (c *Call) readRemote(s *Source, b []byte, offset, until int64) error {
	h, end := s.head.Load(), offset+int64(len(b))
	if end <= int64(len(h.bytes)) {
		copy(b, h.bytes[offset:])
		return nil
	}
	var request *stream
	c.withConnection(s, func(conn *connection) {
		if conn.stream.reaches(offset, len(b)) && conn.failures < maxFailures {
			request, conn.stream = conn.stream, nil
		}
	})
	if request != nil { // A server may have closed a request that waited too long, so a new one gets its chance.
		if err := c.attempt(s, func() error { return c.readAndKeep(s, request, b, offset) }); !IsReadError(err) {
			return err
		}
	}
	return c.attempt(s, func() error {
		request, err := s.remote.open(c.lifetime, c.Context, offset, min(max(until, end), h.size)-offset)
		if err != nil {
			return err
		}
		if request.size != h.size {
			request.close()
			return fmt.Errorf("the server gave the shard's size as %d, and now as %d", h.size, request.size)
		}
		return c.readAndKeep(s, request, b, offset)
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
	err := request.read(c.Context, b, offset)
	if err == nil && request.at < request.end && c.Context.Err() == nil {
		c.withConnection(s, func(conn *connection) {
			if !c.isClosed {
				unwanted, conn.stream, conn.isUsed = conn.stream, request, true
			}
		})
	}
	return err
}

// CloseUnused cancels the open requests that have not served since it was last called.
func (c *Call) CloseUnused() { c.closeRequests(false) }

// Close cancels all open requests. It may be called again.
func (c *Call) Close() { c.closeRequests(true) }

func (c *Call) closeRequests(all bool) {
	var unwanted []*stream
	c.mu.Lock()
	c.isClosed = c.isClosed || all
	for _, conn := range c.connections {
		if conn.stream != nil && (all || !conn.isUsed) {
			unwanted, conn.stream = append(unwanted, conn.stream), nil
		}
		conn.isUsed = false
	}
	c.mu.Unlock()
	for _, request := range unwanted {
		defer request.close() // If one panics, the others are still closed.
	}
}
