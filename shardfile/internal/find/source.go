package find

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A Source is a shardfile.Source, with all that has been learned about it.
type Source struct {
	fetch.Source

	// Once a survey is shared, only the holder of its lock may use these.
	findings
	Extents     []extent    // Extents are the records that a scan of the whole source has found.
	isScanned   bool        // isScanned says that another scan would find no more.
	scannedIn   *fetch.Call // This made the last scan,
	scanFailure error       // and this is the error of a read that failed in it.

	wasMisguessed atomic.Bool
}

// findings are what the ends of a source say about it.
type findings struct {
	// Labels has the label in place that is nearest to each end, and whatever a survey adds.
	Labels []sighting

	isExamined   bool // isExamined is false while the source has not delivered anything.
	isSearched   bool // isSearched says that the source was searched although both its ends failed.
	isSound      bool // isSound says that both ends have the labels of one shard.
	hasMisplaced bool // hasMisplaced says that the search passed a label out of its place.

	Failure     error // Failure is the error of a read that failed.
	Unsupported error // Unsupported says why a label at one end cannot be used.
}

// note keeps the error of a failed read, and returns an error that stops the call.
func (f *findings) note(err error) error {
	if fetch.Stops(err) {
		return err
	}
	if fetch.IsReadError(err) && f.Failure == nil {
		f.Failure = err
	}
	return nil
}

// isSilent reports whether the source has not delivered anything yet, and may well do so later.
func (f *findings) isSilent() bool {
	return !f.isExamined && (f.Failure == nil || errors.Is(f.Failure, fetch.ErrTransient))
}

// Holds reports whether the source has a label of o.
func (f *findings) Holds(o label.Object) bool {
	return slices.ContainsFunc(f.Labels, func(s sighting) bool { return s.Object == o })
}

// headSize is what a server is first asked for: all of a shard that has one stripe.
const headSize = 2*label.Size + 1<<label.MaxChunkLog + label.SumSize

// examine reads the labels at the ends of a source. From an end that has none, it searches inward. Only
// if it insists does it ask a server again, or search a source that fails at both ends, and that once.
// It changes nothing in s.
func (s *Source) examine(call *fetch.Call, insist, wasSearched bool) (f findings, err error) {
	for err = call.Probe(&s.Source, headSize); insist && call.MayRetry(&s.Source, err); {
		err = call.Probe(&s.Source, headSize)
	}
	if f.isSearched = wasSearched; err != nil {
		return f, f.note(err)
	}
	f.isExamined = true
	if s.Size() < label.Size {
		return f, nil
	}
	offsets := [2]int64{0, s.Size() - label.Size}
	ends, errs := s.readEnds(call, offsets)
	if err := cmp.Or(f.note(errs[0]), f.note(errs[1])); err != nil {
		return f, err
	}
	f.Labels = make([]sighting, 0, len(ends))
	hasFirst := errs[0] == nil && f.noteEnd(ends[0][:], offsets[0])
	hasLast := errs[1] == nil && f.noteEnd(ends[1][:], offsets[1])
	switch {
	case hasFirst && hasLast:
		first, last := f.Labels[0], f.Labels[1]
		f.isSound = first.Object == last.Object && first.Index == last.Index && last.Kind == label.Closing
		return f, nil
	case f.Unsupported != nil && len(f.Labels) == 0:
		return f, nil
	case fetch.IsReadError(errs[0]) && fetch.IsReadError(errs[1]):
		if f.isExamined, f.isSearched = false, insist || wasSearched; !insist || wasSearched {
			return f, nil
		}
	}
	if !hasFirst {
		err = f.note(s.search(call, forward, f.noteSighting))
	}
	if !hasLast && len(f.Labels) > 0 && err == nil {
		err = f.note(s.search(call, backward, f.noteSighting))
	}
	return f, err
}

// noteEnd takes the bytes at an offset, and reports whether they are a label in its place.
func (f *findings) noteEnd(b []byte, offset int64) bool {
	l, err := label.Parse(b)
	if errors.Is(err, label.ErrUnsupported) {
		f.Unsupported = err
	}
	if err != nil || l.Offset() != offset {
		return false
	}
	f.Labels = append(f.Labels, sighting{l, offset, 0})
	return true
}

// noteSighting takes a label that a search has found. One out of place ends the search only if it
// gives the length of an object that the source holds.
func (f *findings) noteSighting(found sighting) (goOn bool) {
	if found.inPlace() || found.Kind != label.BeforeInnerChunk && f.Holds(found.Object) {
		f.Labels, f.isExamined = append(f.Labels, found), true
		return false
	}
	f.hasMisplaced = true
	return true
}

// readEnds reads both ends, at once if the call is parallel. A Remote already has its first.
func (s *Source) readEnds(call *fetch.Call, offsets [2]int64) (*[2][label.Size]byte, [2]error) {
	ends := new([2][label.Size]byte)
	read := func(call *fetch.Call, i int) error { return call.Read(&s.Source, ends[i][:], offsets[i], 0) }
	if !call.IsParallel() || s.IsRemote() {
		return ends, [2]error{read(call, 0), read(call, 1)}
	}
	errs, pool := [2]error{}, call.NewPool()
	defer pool.Close()
	for i := range ends {
		pool.Go(fetch.Task{Source: &s.Source,
			Work: func(call *fetch.Call) error { return read(call, i) },
			Done: func(err error) error { errs[i] = err; return nil },
		})
	}
	if err := pool.Finish(); err != nil {
		return ends, [2]error{err, err}
	}
	return ends, errs
}
