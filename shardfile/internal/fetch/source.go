// Package fetch reads from the sources of shards. It knows nothing of what is in them.
//
// A [Source] has all that is remembered of one from call to call: its size and its health. A [Call] has
// the requests that one call of package shardfile holds open. A [Pool] runs a call's goroutines.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
)

// An Input is a shardfile.Source.
type Input interface {
	io.ReaderAt
	Size() int64
}

// A Source is an Input, and its health. It is safe for concurrent use, once [Source.Init] has returned.
type Source struct {
	Number int // Number is the source's position among those that were given.

	input  Input
	size   int64                // size is that of a plain source.
	remote *Remote              // remote is nil for a plain source.
	head   atomic.Pointer[head] // head is the answer to the first request to a Remote.

	failures atomic.Int32 // failures counts the fetches in a row that failed or were late.
	rest     atomic.Int32 // rest is the number of stripes for which other sources are still preferred.

	// A plain read cannot be cancelled. abandoned counts the tasks that are still in one, although nobody waits for them.
	mu        sync.Mutex
	abandoned atomic.Int32
	returned  chan struct{} // returned is closed when abandoned falls to 0.
}

// Init makes s the source with a number. A nil input is an empty source.
func (s *Source) Init(input Input, number int) {
	s.input, s.Number = input, number
	if s.remote, _ = input.(*Remote); s.remote == nil && input != nil {
		s.size = max(input.Size(), 0)
	}
}

// String names the source in an error.
func (s *Source) String() string {
	if named, ok := s.input.(interface{ Name() string }); ok {
		return named.Name()
	}
	return fmt.Sprint("source ", s.Number)
}

// IsRemote reports whether the source is a [Remote].
func (s *Source) IsRemote() bool { return s.remote != nil }

// Size returns the number of bytes in the source. For a Remote that is 0 until [Call.Probe] has succeeded.
func (s *Source) Size() int64 {
	if h := s.head.Load(); h != nil {
		return h.size
	}
	return s.size
}

// Has reports whether n bytes at an offset lie within the source.
func (s *Source) Has(offset int64, n int) bool { return offset >= 0 && offset <= s.Size()-int64(n) }

// These errors of a read say that the bytes do not exist.
var (
	ErrCutShort = errors.New("it is cut short")
	ErrMissing  = errors.New("it is missing")
)

// ErrUnreadable is shardfile.ErrUnreadable.
var ErrUnreadable = errors.New("shardfile: a source could not be read")

// A ReadError is the error of a source whose read failed. It says nothing about the bytes.
type ReadError struct{ Cause error }

func (e ReadError) Error() string   { return e.Cause.Error() }
func (e ReadError) Unwrap() []error { return []error{e.Cause, ErrUnreadable} }

// IsReadError reports whether err is itself a ReadError.
func IsReadError(err error) bool {
	_, is := err.(ReadError)
	return is
}

// Stops reports whether an error of [Call.Read] must end the whole call.
func Stops(err error) bool {
	return err != nil && err != ErrCutShort && err != ErrMissing && !IsReadError(err)
}

// readPlain fills b from a plain source. It first waits for abandoned reads, so that a hung source never has more of them.
func (s *Source) readPlain(ctx context.Context, b []byte, offset int64) error {
	if s.abandoned.Load() > 0 {
		s.mu.Lock()
		returned := s.returned
		s.mu.Unlock()
		select {
		case <-returned:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	n, err := s.input.ReadAt(b, offset)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil && err != io.EOF:
		return ReadError{err}
	case n != len(b):
		return ErrCutShort
	}
	return nil
}

// abandon notes that nobody waits for a run any more, and end that it has ended. They may come in either order.
func (s *Source) abandon(r *run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.isAbandoned = !r.hasEnded; r.isAbandoned {
		if s.abandoned.Load() == 0 {
			s.returned = make(chan struct{})
		}
		s.abandoned.Add(1)
	}
}

func (s *Source) end(r *run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r.hasEnded = true
	if r.isAbandoned && s.abandoned.Add(-1) == 0 {
		close(s.returned)
	}
}

// A source that fails rests for firstRest stripes, and four times as long after each further
// failure, up to longestRest. So a dead source is seldom asked, and one that recovers is used again.
const (
	firstRest   = 16
	longestRest = 4096

	// deadAfter is the number of failures in a row from which a source counts as dead. Fewer are more likely to be bad sectors.
	deadAfter = 3
)

// IsDead reports whether the source keeps failing, and is not yet due for another try.
func (s *Source) IsDead() bool { return s.failures.Load() >= deadAfter && s.rest.Load() > 0 }

// Rest counts stripes that went by without the source being asked.
func (s *Source) Rest(stripes int) {
	if s.rest.Load() > 0 {
		s.rest.Add(-int32(stripes))
	}
}

func (s *Source) noteFailure() {
	const failuresToLongest = 5
	failures := min(s.failures.Add(1), failuresToLongest)
	s.rest.Store(min(int32(firstRest)<<(2*(failures-1)), longestRest))
}

func (s *Source) noteSuccess() {
	if s.failures.Load() != 0 {
		s.failures.Store(0)
		s.rest.Store(0)
	}
}
