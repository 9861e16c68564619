// Package fetch reads from the sources of shards.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// A Source is a shardfile.Source, and the state of the requests to it.
type Source struct {
	Reader io.ReaderAt
	Size   int64
	Number int // Number is the source's position among those that were given.

	Failures atomic.Int32 // Failures counts the fetches in a row that failed or were given up.
	rest     atomic.Int32 // rest is for how many more stripes other sources are preferred.
}

// String names the source in an error.
func (s *Source) String() string {
	if named, ok := s.Reader.(interface{ Name() string }); ok {
		return named.Name()
	}
	return fmt.Sprint("source ", s.Number)
}

var ErrUnreadable = errors.New("shardfile: a source could not be read")

var errCutShort = errors.New("it is cut short")

// A ReadError is the error of a source whose read failed. It says nothing about the bytes.
type ReadError struct{ Cause error }

func (e ReadError) Error() string   { return e.Cause.Error() }
func (e ReadError) Unwrap() []error { return []error{e.Cause, ErrUnreadable} }

func IsReadError(err error) bool {
	_, is := err.(ReadError)
	return is
}

// Stops reports whether an error of [Source.Read] must end the whole call.
func Stops(err error) bool { return err != nil && err != errCutShort && !IsReadError(err) }

// Has reports whether n bytes at an offset lie within the source.
func (s *Source) Has(offset int64, n int) bool { return offset >= 0 && offset <= s.Size-int64(n) }

// Read fills b, and asks the source for nothing beyond its size. The error is
// errCutShort, a readError, or the reason why the call is cancelled.
func (s *Source) Read(ctx context.Context, b []byte, offset int64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !s.Has(offset, len(b)) {
		return errCutShort
	}
	n, err := s.Reader.ReadAt(b, offset)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil && err != io.EOF:
		return ReadError{err}
	case n != len(b):
		return errCutShort
	}
	return nil
}

// ReadInterruptibly is read, but it returns as soon as ctx is done, even if the source blocks.
func (s *Source) ReadInterruptibly(ctx context.Context, b []byte, offset int64) error {
	if ctx.Done() == nil {
		return s.Read(ctx, b, offset)
	}
	c := NewCrew(ctx, 1)
	defer c.Dismiss()
	var readErr error
	own := make([]byte, len(b)) // The read may outlive this call, so it cannot have b.
	c.Start(func() Report {
		readErr = s.Read(ctx, own, offset)
		return nil
	})
	if err := c.Finish(); err != nil {
		return err
	}
	copy(b, own)
	return readErr
}

// A source that fails rests for firstRest stripes, and four times as long after each further
// failure, up to longestRest. So a dead source is seldom asked, and one that recovers is used again.
const (
	firstRest   = 16
	longestRest = 4096
)

func (s *Source) NoteFailure() {
	const failuresToLongest = 5
	failures := min(s.Failures.Add(1), failuresToLongest)
	s.rest.Store(min(int32(firstRest)<<(2*(failures-1)), longestRest))
}

func (s *Source) NoteSuccess() {
	if s.Failures.Load() != 0 {
		s.Failures.Store(0)
		s.rest.Store(0)
	}
}

func (s *Source) IsResting() bool { return s.rest.Load() > 0 }

// NoteRest counts stripes that went by without the source being asked.
func (s *Source) NoteRest(stripes int) { s.rest.Add(-int32(stripes)) }
