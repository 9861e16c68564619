package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/pyrit/pyrit"
)

// A Remote is what shardfile.Remote returns.
type Remote struct {
	Called string
	Get    func(ctx context.Context, off, n int64) (body io.ReadCloser, size int64, err error)
}

// Name returns what errors call the source.
func (r *Remote) Name() string { return r.Called }

// Size makes a request, and is 0 if that fails. Like ReadAt, it serves only callers outside this module.
func (r *Remote) Size() int64 {
	s, err := r.open(context.Background(), context.Background(), 0, 1)
	if err != nil {
		return 0
	}
	s.close()
	return s.size
}

// ReadAt is that of [io.ReaderAt].
func (r *Remote) ReadAt(b []byte, off int64) (int, error) {
	if off < 0 {
		return 0, fmt.Errorf("%w: offset %d, need at least 0", pyrit.ErrOutOfRange, off)
	}
	if len(b) == 0 {
		return 0, nil
	}
	n := 0
	s, err := r.open(context.Background(), context.Background(), off, int64(len(b)))
	if err == nil {
		defer s.close()
		n = int(s.end - s.at)
		err = s.readAt(context.Background(), b[:n], off)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return 0, HideEOF(err)
	} else if err != nil {
		return 0, failure(err, ErrTransient)
	}
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

// A stream is a request that is open. One goroutine has it at a time.
type stream struct {
	body    io.ReadCloser
	cancel  context.CancelFunc
	stall   *time.Timer // stall cancels the request. It runs only while the server is waited for.
	at, end int64       // The body has the shard's bytes from at up to end.
	size    int64       // size is that of the whole shard.
}

// open makes a request that lasts until the context lifetime is done. ctx governs only the wait for
// the answer, since the stream may serve other tasks later.
func (r *Remote) open(lifetime, ctx context.Context, off, n int64) (opened *stream, err error) {
	if r.Get == nil {
		return nil, fmt.Errorf("%w: the GetFunc is nil", pyrit.ErrOutOfRange)
	}
	s := &stream{at: off}
	request, cancel := context.WithCancel(lifetime)
	s.cancel, s.stall = cancel, time.AfterFunc(stallTimeout, cancel)
	defer context.AfterFunc(ctx, cancel)()
	defer func() {
		if opened == nil {
			s.close()
		}
	}()
	body, size, err := r.Get(request, off, n)
	if err = s.endWait(err); err != nil { // A body may be a nil pointer of some type then, and is not ours to close.
		return nil, err
	}
	s.body, s.size, s.end = body, size, off+max(min(n, size-off), 0)
	switch {
	case body == nil:
		return nil, errors.New("the GetFunc returned neither a body nor an error")
	case size < 0:
		return nil, fmt.Errorf("the server gives the shard's size as %d", size)
	}
	return s, nil
}

var errStalled = fmt.Errorf("the request has stalled: no byte came for %v%.0w", stallTimeout, os.ErrDeadlineExceeded)

// endWait takes the error of a wait for the server, and returns errStalled if the timeout has caused it.
func (s *stream) endWait(err error) error {
	if !s.stall.Stop() && err != nil {
		return errStalled
	}
	return err
}

// Read reads the body with a timeout. It asks for little at a time, since a body may wait until b is full.
func (s *stream) Read(b []byte) (int, error) {
	s.stall.Reset(stallTimeout)
	n, err := s.body.Read(b[:min(len(b), maxSkipped)])
	return n, s.endWait(err)
}

func (s *stream) close() {
	s.stall.Stop()
	if s.at < s.end { // A request that is complete may keep its connection.
		s.cancel()
	}
	if s.body != nil {
		s.body.Close() // It was only read.
	}
	s.cancel()
}

// maxSkipped is the most bytes that are read and dropped to spare a new request. That is about a record.
const maxSkipped = 65 << 10

// reaches reports whether the stream can serve n bytes at an offset.
func (s *stream) reaches(offset int64, n int) bool {
	return s != nil && s.at <= offset && offset-s.at <= maxSkipped && offset+int64(n) <= s.end
}

// readAt fills b from an offset that the stream reaches. If ctx is done first, the request is cancelled.
func (s *stream) readAt(ctx context.Context, b []byte, offset int64) error {
	defer context.AfterFunc(ctx, s.cancel)()
	for s.at < offset {
		if err := s.fill(b[:min(int64(len(b)), offset-s.at)]); err != nil {
			return err
		}
	}
	return s.fill(b)
}

func (s *stream) fill(b []byte) error {
	n, err := ReadFull(s, b)
	s.at += int64(n)
	switch {
	case n == len(b):
		return nil
	case err == io.EOF:
		return fmt.Errorf("the body ends at byte %d of the shard, before %d: %w", s.at, s.end, io.ErrUnexpectedEOF)
	}
	return err
}

// maxIdleReads is how often in a row a reader may return no bytes and no error, as in package bufio.
const maxIdleReads = 100

// ReadFull is [io.ReadFull], but it returns a reader's error as it is, and gives up on one that is stuck.
func ReadFull(r io.Reader, b []byte) (n int, err error) {
	for idle := 0; n < len(b) && err == nil; idle++ {
		if idle == maxIdleReads {
			return n, io.ErrNoProgress
		}
		var more int
		if more, err = r.Read(b[n:]); more < 0 || more > len(b)-n {
			return n, fmt.Errorf("%w: a read of %d bytes into %d", pyrit.ErrOutOfRange, more, len(b)-n)
		} else if more > 0 {
			n, idle = n+more, -1
		}
	}
	return n, err
}
