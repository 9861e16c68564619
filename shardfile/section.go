package shardfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
)

// Section returns a reader of the n bytes at the offset off, or of fewer if the object ends first.
// It is the fast way to read in order, implements [io.WriterTo], and suits [net/http.ServeContent].
// It must be closed. Close may be called beside its other methods, which it interrupts.
//
// It keeps one request open for each [Remote] that it uses, and reads ahead, by one stripe at first. It holds
// up to 16 MiB, or two stripes if that is more. With the parallel reads of [OpenContext], parity replaces a
// source that falls behind. Its errors are those of [Reader.ReadAtContext], and a later call tries again.
func (r *Reader) Section(ctx context.Context, off, n int64) io.ReadSeekCloser {
	s := &section{reader: r, start: min(off, r.Size())}
	if ctx == nil || off < 0 || n < 0 {
		s.unusable = fmt.Errorf("%w: context %v, and %d bytes at %d; need a context, and no negative number",
			pyrit.ErrOutOfRange, ctx, n, off)
	}
	s.ctx, s.cancel = context.WithCancelCause(cmp.Or(ctx, context.Background()))
	s.size = min(n, r.Size()-s.start)
	return s
}

type section struct {
	reader      *Reader
	ctx         context.Context
	cancel      context.CancelCauseFunc
	start, size int64 // These are the section's place in the object.

	mu       sync.Mutex
	position int64      // position is where the next read starts, within the section.
	unusable error      // unusable is set if the arguments were bad, or the section is closed.
	isLent   bool       // isLent says that a caller's writer has bytes of the current batch.
	ahead    *readAhead // ahead is nil before the first read, after a seek to other stripes, and after an error.
}

var errSectionClosed = fmt.Errorf("shardfile: the section is closed%.0w", fs.ErrClosed)

// A readAhead fills one window while the other is read. The two take turns.
type readAhead struct {
	call    *fetch.Call
	filling background
	cancel  context.CancelFunc

	current, next batch
	length        int64 // length is the number of stripes for the next batch. It doubles until a window is full.
}

// A batch is a window, of which the wanted bytes before the offset end are good.
type batch struct {
	*window
	start, end int64
	err        error // err says why the bytes from end on are not.
}

// fill gathers and rebuilds the bytes from start up to end, as far as the window reaches.
func (b *batch) fill(r *Reader, call *fetch.Call, start, end int64) {
	b.start, b.end = start, start
	for n := range b.stripes {
		s := &b.stripes[n]
		first, last := max(start-s.Span().Start, 0), min(end, s.End)-1-s.Span().Start
		for i := first / int64(s.ChunkSize()); i <= last/int64(s.ChunkSize()); i++ {
			s.want(int(i))
		}
	}
	b.err = b.gather(call)
	for n := 0; n < len(b.stripes) && b.err == nil; n++ {
		if b.err = r.complete(call, &b.stripes[n], false); b.err == nil {
			b.end = min(b.stripes[n].End, end)
		}
	}
	if b.err != nil || b.end == end {
		call.Close()
	}
}

// startFilling starts to fill the next batch, from an offset of the object on.
func (s *section) startFilling(start int64) {
	a, r, end := s.ahead, s.reader, s.start+s.size
	stripeSize, most := r.survey.StripeSize(), stripesAtOnce(r.survey.Object, true)
	a.next.moveTo(start/stripeSize, (end-1)/stripeSize+1, min(a.length, most))
	a.length = min(2*a.length, most)
	a.filling.start(func() { a.next.fill(r, a.call, start, end) })
}

// peek returns the bytes from the position on, as far as they lie in one chunk.
func (s *section) peek() ([]byte, error) {
	switch {
	case s.unusable != nil:
		return nil, s.unusable
	case s.ctx.Err() != nil:
		s.stop()
		if errors.Is(context.Cause(s.ctx), errSectionClosed) {
			return nil, errSectionClosed
		}
		return nil, s.ctx.Err()
	case s.position >= s.size:
		return nil, io.EOF
	}
	at := s.start + s.position
	if a := s.ahead; a != nil && (at < a.current.start || at > a.current.end) {
		s.stop()
	}
	if s.ahead == nil {
		ctx, cancel := context.WithCancel(s.ctx)
		survey := s.reader.survey
		s.ahead = &readAhead{call: survey.NewCall(ctx), cancel: cancel, length: 1,
			current: batch{newWindow(survey), at, at, nil}, next: batch{window: newWindow(survey)}}
		s.startFilling(at)
	}
	a := s.ahead
	for at == a.current.end {
		if err := s.advance(); err != nil && s.ctx.Err() != nil {
			return s.peek()
		} else if err != nil {
			return nil, err
		}
	}
	stripe := &a.current.stripes[at/a.current.StripeSize()-a.current.stripes[0].Stripe()]
	size, skip := int64(stripe.ChunkSize()), at-stripe.Span().Start
	rest := stripe.chunks[skip/size][skip%size:]
	return rest[:min(int64(len(rest)), a.current.end-at)], nil
}

// advance waits for the next batch, and starts on the one after it. After an error
// or a panic, nothing is left under way.
func (s *section) advance() error {
	a, isDone := s.ahead, false
	defer func() {
		if !isDone {
			s.stop()
		}
	}()
	if a.filling.wait(); a.current.err != nil {
		return a.current.err
	}
	a.current, a.next, isDone = a.next, a.current, true
	if a.current.err == nil && a.current.end < s.start+s.size {
		s.startFilling(a.current.end)
	}
	return nil
}

// stop ends all reading, and frees the memory.
func (s *section) stop() {
	if a := s.ahead; a != nil {
		s.ahead = nil
		defer a.call.Close()
		a.cancel()
		a.filling.wait()
		a.next.release()
		if !s.isLent {
			a.current.release()
		}
	}
}

func (s *section) Read(p []byte) (n int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(p) == 0 {
		return 0, s.unusable
	}
	// It does not wait for another batch once it has something to return.
	for n < len(p) && (n == 0 || s.start+s.position < s.ahead.current.end) {
		b, err := s.peek()
		if err != nil {
			return n, err
		}
		more := copy(p[n:], b)
		n, s.position = n+more, s.position+int64(more)
	}
	return n, nil
}

func (s *section) WriteTo(w io.Writer) (n int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		b, err := s.peek()
		if err == io.EOF {
			return n, nil
		} else if err != nil {
			return n, err
		}
		written, err := s.lend(w, b)
		n, s.position = n+int64(written), s.position+int64(written)
		if err == nil && written < len(b) {
			err = io.ErrShortWrite
		}
		if err != nil {
			return n, err
		}
	}
}

// lend writes b without the lock, so that Close need not wait for w.
func (s *section) lend(w io.Writer, b []byte) (int, error) {
	s.isLent = true
	s.mu.Unlock()
	defer func() { s.mu.Lock(); s.isLent = false }()
	n, err := w.Write(b)
	return min(max(n, 0), len(b)), fetch.HideEOF(err)
}

// Seek reads nothing, so it is cheap to ask for the size.
func (s *section) Seek(offset int64, whence int) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unusable != nil {
		return 0, s.unusable
	}
	if whence < io.SeekStart || whence > io.SeekEnd {
		return 0, fmt.Errorf("%w: whence %d, need %d to %d", pyrit.ErrOutOfRange, whence, io.SeekStart, io.SeekEnd)
	}
	base := [...]int64{io.SeekCurrent: s.position, io.SeekEnd: s.size}[whence]
	if base+offset < 0 { // So it is too if the sum overflows.
		return 0, fmt.Errorf("%w: a seek by %d bytes from %d", pyrit.ErrOutOfRange, offset, base)
	}
	s.position = base + offset
	return s.position, nil
}

func (s *section) Close() error {
	s.cancel(errSectionClosed)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unusable = errSectionClosed
	s.stop()
	return nil
}
