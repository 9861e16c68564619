// Package fetch reads from the sources of shards, with timeouts, backoff and hedged reads. It
// knows nothing of what is in them.
//
// A [Source] has all that is remembered of one from call to call: its size and its health. A [Call] has
// the requests that one call of package shardfile holds open. A [Pool] runs a call's reads in parallel.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

// An Input is a shardfile.Source.
type Input interface {
	io.ReaderAt
	Size() int64
}

// A Source is an Input, and its health. It is safe for concurrent use.
type Source struct {
	Input  Input // Input is nil for a source that is empty.
	Number int   // Number is the source's position among those that were given.
	health
	head atomic.Pointer[head]
}

// A head is what the first request to a source has told.
type head struct {
	bytes              []byte // These are the first of a Remote.
	size               int64
	isMissing, isGuess bool
}

// String names the source in an error.
func (s *Source) String() string {
	if named, ok := s.Input.(interface{ Name() string }); ok {
		return named.Name()
	}
	return fmt.Sprint("source ", s.Number)
}

// IsRemote reports whether the source is a [Remote].
func (s *Source) IsRemote() bool {
	_, is := s.Input.(*Remote)
	return is
}

// IsMissing reports whether the source is a Remote whose server says that the shard does not exist.
func (s *Source) IsMissing() bool {
	h := s.head.Load()
	return h != nil && h.isMissing
}

// Size returns the number of bytes in the source. Until [Call.Probe] has succeeded it is 0, or a guess.
func (s *Source) Size() int64 {
	if h := s.head.Load(); h != nil {
		return h.size
	}
	return 0
}

// GuessSize lets the source be read before it has been asked for its size.
func (s *Source) GuessSize(size int64) { s.head.CompareAndSwap(nil, &head{size: size, isGuess: true}) }

// Has reports whether n bytes at an offset lie within the source.
func (s *Source) Has(offset int64, n int) bool { return offset >= 0 && offset <= s.Size()-int64(n) }

// Probe learns the size of a source, unless that is known. It asks a Remote once for its first
// length bytes, which are kept. It blocks for as long as the source does, so it belongs in a task.
func (c *Call) Probe(s *Source, length int) (err error) {
	old, h := s.head.Load(), new(head)
	switch {
	case old != nil && !old.isGuess, s.Input == nil:
		return nil
	case s.IsRemote():
		_, err = c.try(s, 0, func(r *Remote) (int64, error) {
			start := time.Now()
			request, err := r.open(c.lifetime, c.Context, 0, int64(length))
			if err != nil {
				return 0, err
			}
			defer request.close()
			h.bytes, h.size = make([]byte, request.end), request.size
			if err = request.readAt(c.Context, h.bytes, 0); err != nil {
				return 0, err
			}
			c.pace.noteRoundTrip(time.Since(start))
			return int64(length), nil
		})
		if !IsReadError(err) && errors.Is(err, ErrMissing) {
			h, err = &head{isMissing: true}, nil
		}
	default:
		// A source that wraps a Remote has the size 0 if its server fails. Only a read can tell.
		if h.size = max(s.Input.Size(), 0); h.size == 0 {
			if err = s.readPlain(c.Context, make([]byte, 1), 0); !errors.Is(err, ErrTransient) {
				h.size, err = max(s.Input.Size(), 0), nil
			}
		}
	}
	if err == nil {
		s.head.CompareAndSwap(old, h)
	}
	return err
}

// readPlain fills b from a source that is no Remote.
func (s *Source) readPlain(ctx context.Context, b []byte, offset int64) (err error) {
	var n int
	switch stopped := s.track(ctx, func() { n, err = s.Input.ReadAt(b, offset) }); {
	case stopped != nil:
		return stopped
	case errors.Is(err, context.Canceled):
		return HideEOF(err)
	case err != nil && err != io.EOF:
		return failure(err, ErrUnreadable)
	case n != len(b):
		return ErrCutShort
	}
	return nil
}
