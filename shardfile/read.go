package shardfile

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// A Reader reads an object from its shards. Make one with [Open]. It is safe for concurrent
// use if the sources are, and needs no closing.
//
// A Reader keeps the stripe in which its last read ended, so reading in order fetches each chunk
// once, however small the reads. That takes 64 KiB for each shard, and about 32 MiB at most. With
// parallel reads it keeps up to 8 MiB, or one stripe if that is more. It keeps nothing after a read
// that ends where a stripe or the object does. Each further call in progress holds as much again.
type Reader struct {
	survey  *find.Survey
	encoder *pyrit.Encoder
	kept    atomic.Pointer[window]
}

// Open finds the object that the sources hold shards of. They may come in any order, and may
// be damaged, doubled, or no shards at all. Of a sound shard it reads only 44 bytes at each end.
// Any other source is searched for labels, which may read all of it.
//
// Shards of other objects are left out, as long as they are too few to be read. Otherwise the error
// is [ErrAmbiguous]. So it is too if they are no fewer than the shards of the readable object, unless
// that has all its shards. The error is [ErrLost] if no object has k shards, or if every shard has
// lost its end. It then also wraps the errors of the sources that failed.
func Open(sources []Source) (*Reader, error) {
	return OpenContext(context.Background(), sources, usualParallel(sources))
}

// OpenContext is [Open] with parallel reads. It, and each call of the Reader, waits for up to
// parallel sources at once: k+m is a good number, and 0 counts as 1. ctx governs only this call.
//
// A source that takes over twice as long as the others is not waited for while they will do, and
// neither is any source once ctx is done. So a read may outlive its call, though never in the
// caller's memory, and the sources must allow several reads at once, as [io.ReaderAt] says.
// Such a source is not asked again until that read has returned.
// A panic in a source reaches the caller, unless the call has returned.
func OpenContext(ctx context.Context, sources []Source, parallel int) (*Reader, error) {
	s, call, err := newSurvey(ctx, sources, parallel, find.Hasty)
	if err != nil {
		return nil, err
	}
	defer call.Close()
	if err := s.WhyNotOpen(); err != nil {
		return nil, s.Explain(call, fmt.Errorf("%w%.0w", err, ErrLost))
	}
	return newReader(s)
}

// newSurvey chooses the object to read. Unless it fails, the caller goes on with the call, and closes it.
func newSurvey(
	ctx context.Context, sources []Source, parallel int, a find.Attitude,
) (s *find.Survey, call *fetch.Call, err error) {
	if ctx == nil || parallel < 0 {
		return nil, nil, fmt.Errorf("%w: context %v and %d parallel reads, need a context and at least 0",
			pyrit.ErrOutOfRange, ctx, parallel)
	}
	s = find.NewSurvey(sources, parallel)
	call = s.NewCall(ctx)
	isChosen := false
	defer func() {
		if !isChosen {
			call.Close()
		}
	}()
	err = s.Choose(call, a)
	isChosen = err == nil
	return s, call, err
}

func newReader(s *find.Survey) (*Reader, error) {
	encoder, err := s.NewEncoder()
	if err != nil {
		return nil, err
	}
	return &Reader{survey: s, encoder: encoder}, nil
}

// Size returns the number of bytes in the object.
func (r *Reader) Size() int64 {
	if r.survey == nil {
		return 0
	}
	return r.survey.Size
}

// NeedRepair lists the shards that the Reader has found missing or damaged so far, ascending.
// A server that is slow or fails is neither, but a read that fails on a disk is damage. NeedRepair
// reads nothing, so it knows nothing of the chunks that no call needed. [Check] reads them all.
func (r *Reader) NeedRepair() (shards []int) {
	if r.survey == nil {
		return nil
	}
	c := r.survey.Catalog.Load()
	for i := range r.survey.Shards() {
		if c.HasLoss(i) {
			shards = append(shards, i)
		}
	}
	return shards
}

// ReadAt reads from the object, as [io.ReaderAt] says. It fetches the chunks that hold those
// bytes, with one read each. Only if one is not good does it fetch others, until it has k. A source
// that has failed is asked last for a while. If k are not to be had, the sources are searched for
// chunks that have moved, which may read all of them, once in the Reader's life. Chunks with a few
// wrong bytes are corrected, if their checksums then confirm them. To read on in order, use [Reader.Section].
//
// If a stripe has too few, the error wraps [ErrLost] and the errors of sources that failed.
// The n bytes before that are right, and so is anything that a later call reads.
func (r *Reader) ReadAt(p []byte, off int64) (n int, err error) {
	return r.ReadAtContext(context.Background(), p, off)
}

// ReadAtContext is [Reader.ReadAt], but it returns the error of ctx as soon as that is done.
func (r *Reader) ReadAtContext(ctx context.Context, p []byte, off int64) (n int, err error) {
	switch {
	case off < 0:
		return 0, fmt.Errorf("%w: offset %d, need at least 0", pyrit.ErrOutOfRange, off)
	case ctx == nil:
		return 0, fmt.Errorf("%w: the context is nil", pyrit.ErrOutOfRange)
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case off >= r.Size():
		return 0, io.EOF
	case len(p) == 0:
		return 0, nil
	}
	w := r.kept.Swap(nil)
	if w == nil {
		w = newWindow(r.survey)
	}
	call := r.survey.NewCall(ctx)
	defer call.Close()
	want := p[:min(int64(len(p)), r.Size()-off)]
	for n < len(want) && err == nil {
		var more int
		more, err = r.readWindow(call, w, want[n:], off+int64(n))
		n += more
	}
	// After an error, the next call must try the sources again.
	if end := off + int64(n); err == nil && end < r.Size() && end%r.survey.StripeSize() != 0 {
		w = r.kept.Swap(w)
	}
	if w != nil {
		w.release()
	}
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// readWindow fills p from an offset of the object, as far as one window reaches.
func (r *Reader) readWindow(call *fetch.Call, w *window, p []byte, off int64) (n int, err error) {
	first, end := off/w.StripeSize(), (off+int64(len(p))-1)/w.StripeSize()+1
	isNew := !w.holds(first)
	if isNew {
		w.moveTo(first, end, stripesAtOnce(w.Object, call.IsParallel()))
	}
	stripes := w.stripes[first-w.stripes[0].Stripe():]
	stripes = stripes[:min(int64(len(stripes)), end-first)]
	for i := range stripes {
		stripes[i].eachPart(p, off, func(index int, _ []byte, _ int) { stripes[i].want(index) })
	}
	// A read that can outlive the call must not have the caller's memory.
	if s := &stripes[0]; isNew && call.IsInline() && off+int64(len(p)) >= s.End {
		s.borrow(p, off)
		defer w.forget()
	}
	if !w.isSettled() {
		if err := w.gather(call); err != nil {
			return 0, err
		}
	}
	for i := range stripes {
		s := &stripes[i]
		if err := r.complete(call, s, true); err != nil {
			return n, err
		}
		s.eachPart(p, off, func(index int, part []byte, skip int) {
			if &part[0] != &s.chunks[index][skip] {
				copy(part, s.chunks[index][skip:])
			}
			n += len(part)
		})
	}
	return n, nil
}

// complete makes the wanted chunks of a stripe good, after its window has gathered them.
// If it has to rebuild and readsOn is set, it also rebuilds the data chunks after the wanted ones,
// which costs far less than to do so one read at a time.
func (r *Reader) complete(call *fetch.Call, s *stripe, readsOn bool) error {
	if err := r.rescue(call, s); err != nil {
		return err
	}
	switch {
	case s.lacking == 0:
		return nil
	case s.good < s.K:
		_, err := r.shortage(s)
		return lostError{err}
	}
	for i := slices.Index(s.wanted, true); i < s.K && readsOn; i++ {
		s.want(i)
	}
	s.good, s.lacking = s.good+s.lacking, 0
	return r.encoder.ReconstructSome(s.chunks, s.wanted)
}

// A lostError is the error of a stripe that has too few good chunks.
type lostError struct{ error }

func (e lostError) Unwrap() []error { return []error{e.error, ErrLost} }
