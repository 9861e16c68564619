package shardfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// A source is a [Source], with what has been learned about it.
type source struct {
	reader io.ReaderAt
	size   int64
	number int // number is the source's position among those that were given.

	findings // Once a survey is shared, only the holder of its lock may use these.

	failures atomic.Int32 // failures counts the fetches in a row that failed or were given up.
	rest     atomic.Int32 // rest is for how many more stripes other sources are preferred.
}

// String names the source in an error.
func (s *source) String() string {
	if named, ok := s.reader.(interface{ Name() string }); ok {
		return named.Name()
	}
	return fmt.Sprint("source ", s.number)
}

var errCutShort = errors.New("it is cut short")

// A readError is the error of a source whose read failed. It says nothing about the bytes.
type readError struct{ cause error }

func (e readError) Error() string   { return e.cause.Error() }
func (e readError) Unwrap() []error { return []error{e.cause, ErrUnreadable} }

func isReadError(err error) bool {
	_, is := err.(readError)
	return is
}

// stops reports whether an error of [source.read] must end the whole call.
func stops(err error) bool { return err != nil && err != errCutShort && !isReadError(err) }

// has reports whether n bytes at an offset lie within the source.
func (s *source) has(offset int64, n int) bool { return offset >= 0 && offset <= s.size-int64(n) }

// read fills b, and asks the source for nothing beyond its size. The error is
// errCutShort, a readError, or the reason why the call is cancelled.
func (s *source) read(ctx context.Context, b []byte, offset int64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !s.has(offset, len(b)) {
		return errCutShort
	}
	n, err := s.reader.ReadAt(b, offset)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil && err != io.EOF:
		return readError{err}
	case n != len(b):
		return errCutShort
	}
	return nil
}

// readInterruptibly is read, but it returns as soon as ctx is done, even if the source blocks.
func (s *source) readInterruptibly(ctx context.Context, b []byte, offset int64) error {
	if ctx.Done() == nil {
		return s.read(ctx, b, offset)
	}
	c := newCrew(ctx, 1)
	defer c.dismiss()
	var readErr error
	own := make([]byte, len(b)) // The read may outlive this call, so it cannot have b.
	c.start(func() report {
		readErr = s.read(ctx, own, offset)
		return nil
	})
	if err := c.finish(); err != nil {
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

func (s *source) noteFailure() {
	const failuresToLongest = 5
	failures := min(s.failures.Add(1), failuresToLongest)
	s.rest.Store(min(int32(firstRest)<<(2*(failures-1)), longestRest))
}

func (s *source) noteSuccess() {
	if s.failures.Load() != 0 {
		s.failures.Store(0)
		s.rest.Store(0)
	}
}

func (s *source) isResting() bool { return s.rest.Load() > 0 }

// noteRest counts stripes that went by without the source being asked.
func (s *source) noteRest(stripes int) { s.rest.Add(-int32(stripes)) }
