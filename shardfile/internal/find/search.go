package find

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// This file finds labels in one source. Nothing here depends on what other sources hold.

// A sighting is a label, and the offset in its source at which it stands.
type sighting struct {
	label.Label
	at    int64
	shift int64 // shift is how far that is from the offset that the label's own fields give.
}

func newSighting(l label.Label, at int64) sighting { return sighting{l, at, at - l.Offset()} }

func (s sighting) inPlace() bool { return s.shift == 0 }

// A Source is a shardfile.Source, with what has been learned about it.
type Source struct {
	fetch.Source
	findings // Once a survey is shared, only the holder of its lock may use these.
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

func (f *findings) Holds(o label.Object) bool {
	return slices.ContainsFunc(f.Labels, func(s sighting) bool { return s.Object == o })
}

// examine reads the labels at the ends of a source, both at once if parallel is above 1. From an
// end that has none, it searches inward. A source that fails at both ends is probably dead, and is
// searched only if insist is set.
func (s *Source) examine(ctx context.Context, parallel int, insist bool) (f findings, err error) {
	f.isExamined = true
	if s.Size < label.Size {
		return f, nil
	}
	offsets := [2]int64{0, s.Size - label.Size}
	ends, errs := s.readEnds(ctx, offsets, parallel)
	f.Labels = make([]sighting, 0, len(ends))
	var hasLabel [2]bool
	for i := range ends {
		if err := f.note(errs[i]); err != nil {
			return f, err
		}
		if errs[i] != nil {
			continue
		}
		l, err := label.Parse(ends[i][:])
		if errors.Is(err, label.ErrUnsupported) {
			f.Unsupported = err
		} else if err == nil && l.Offset() == offsets[i] {
			f.Labels, hasLabel[i] = append(f.Labels, sighting{l, offsets[i], 0}), true
		}
	}
	switch {
	case hasLabel[0] && hasLabel[1]:
		first, last := f.Labels[0], f.Labels[1]
		f.isSound = first.Object == last.Object && first.Index == last.Index && last.Kind == label.Closing
		return f, nil
	case f.Unsupported != nil && len(f.Labels) == 0:
		return f, nil
	case fetch.IsReadError(errs[0]) && fetch.IsReadError(errs[1]):
		f.isExamined, f.isSearched = false, insist
		if !insist {
			return f, nil
		}
	}

	// A label out of place ends the search only if it gives the length of an object that this source holds.
	keep := func(found sighting) (goOn bool) {
		if found.inPlace() || found.Kind != label.BeforeInnerChunk && f.Holds(found.Object) {
			f.Labels, f.isExamined = append(f.Labels, found), true
			return false
		}
		f.hasMisplaced = true
		return true
	}
	if !hasLabel[0] {
		err = f.note(s.search(ctx, s.Read, forward, keep))
	}
	if !hasLabel[1] && len(f.Labels) > 0 && err == nil {
		err = f.note(s.search(ctx, s.Read, backward, keep))
	}
	return f, err
}

func (s *Source) readEnds(ctx context.Context, offsets [2]int64, parallel int) (*[2][label.Size]byte, [2]error) {
	ends := new([2][label.Size]byte)
	if parallel <= 1 {
		return ends, [2]error{s.Read(ctx, ends[0][:], offsets[0]), s.Read(ctx, ends[1][:], offsets[1])}
	}
	c := fetch.NewCrew(context.Background(), len(ends))
	defer c.Dismiss()
	var errs [2]error
	for i := range ends {
		c.Start(func() fetch.Report {
			errs[i] = s.Read(ctx, ends[i][:], offsets[i])
			return nil
		})
	}
	c.Finish() // There are no reports, and so no errors.
	return ends, errs
}

type direction bool

const forward, backward direction = false, true

const (
	// searchBytes is how much of a source is searched at a time. It is enough to hold
	// a label wherever it starts in a shard, so that one read mostly does.
	searchBytes = 1<<label.MaxChunkLog + 4*label.Size

	// sectorSize is the least that a disk loses. Past a failed read, a search feels its way in such steps.
	sectorSize = 512

	// The steps double while reads fail, up to this fraction of the source. So a dead source
	// costs some dozens of reads, and a readable stretch of that fraction is never missed.
	longestStepFraction = 32
)

// A readFunc is [source.read] or [source.readInterruptibly].
type readFunc func(ctx context.Context, b []byte, offset int64) error

// search calls visit with each label of the source, from one end on, until it returns false.
// It reads each byte about once. It goes on past reads that fail, and then returns the last failure.
func (s *Source) search(ctx context.Context, read readFunc, d direction, visit func(sighting) (goOn bool)) (failure error) {
	const overlap = label.Size - 1
	buffer := make([]byte, min(s.Size, searchBytes))
	var found []sighting
	length, step := int64(len(buffer)), int64(sectorSize)
	for done := int64(0); done+label.Size <= s.Size; {
		piece, start := buffer[:min(length, s.Size-done)], done
		if d == backward {
			start = s.Size - done - int64(len(piece))
		}
		err := read(ctx, piece, start)
		switch {
		case fetch.Stops(err):
			return err
		case err != nil && len(piece) > sectorSize:
			failure, length = err, sectorSize
			continue
		case err != nil:
			failure, length = err, sectorSize
			done += step
			step = min(2*step, max(s.Size/longestStepFraction, sectorSize))
			continue
		}
		found = appendLabels(found[:0], piece, start)
		if d == backward {
			slices.Reverse(found)
		}
		for _, l := range found {
			if !visit(l) {
				return failure
			}
		}
		done += int64(len(piece)) - overlap
		length, step = min(2*length, int64(len(buffer))), sectorSize
	}
	return failure
}

// appendLabels appends the labels in b, which stands at an offset of its source.
func appendLabels(found []sighting, b []byte, offset int64) []sighting {
	for at := 0; ; at++ {
		next := bytes.Index(b[at:], []byte(label.Magic))
		if next < 0 {
			return found
		}
		at += next
		if l, err := label.Parse(b[at:]); err == nil {
			found = append(found, newSighting(l, offset+int64(at)))
		}
	}
}

// identifyChunk tests whether the source has a good chunk of any shard behind the place of the
// label l. It returns l with the index of that shard.
func (s *Source) identifyChunk(ctx context.Context, l label.Label) (_ label.Label, isGood bool, err error) {
	size, start := l.ChunkSize(), l.ChunkRange().Start
	if !s.Has(start, size+label.SumSize) {
		return l, false, nil
	}
	b := make([]byte, size+label.SumSize)
	if err := s.ReadInterruptibly(ctx, b, start); err != nil {
		return l, false, s.note(err)
	}
	scratch, chunkSum := new([label.Size]byte), crc32.Checksum(b[:size], label.Castagnoli)
	for l.Index = range l.Shards() {
		if l.ExtendSum(chunkSum, scratch) == binary.LittleEndian.Uint32(b[size:]) {
			return l, true, nil
		}
	}
	return l, false, nil
}

var (
	ErrTar    = fmt.Errorf("it looks like a tar archive; unpack the shards first%.0w", ErrMangled)
	ErrCRLF   = fmt.Errorf("its line ends look converted to CRLF; copy the shards again, in binary mode%.0w", ErrMangled)
	ErrJoined = fmt.Errorf("it looks like shards that were joined or packed; each must be a file of its own%.0w", ErrMangled)
)

// LikelyCause returns a common mishap that would explain why the source is no sound shard, or nil.
func (s *Source) LikelyCause(ctx context.Context) error {
	const (
		tarMagic, tarMagicAt = "ustar", 257
		sampleSize           = 4096 // So many random bytes have 16 line feeds on average.
	)
	head := make([]byte, min(s.Size, sampleSize))
	if s.isSound || !s.isExamined || s.Size < label.Size || s.ReadInterruptibly(ctx, head, 0) != nil {
		return nil
	}
	isShard, lineFeeds := bytes.HasPrefix(head, []byte(label.Magic)), bytes.Count(head, []byte("\n"))
	switch {
	case s.hasMisplaced && !isShard && bytes.HasPrefix(head[min(len(head), tarMagicAt):], []byte(tarMagic)):
		return ErrTar
	case isShard && lineFeeds > 0 && lineFeeds == bytes.Count(head, []byte("\r\n")):
		return ErrCRLF
	case s.hasMisplaced && len(s.Labels) == 0,
		slices.ContainsFunc(s.Labels, func(l sighting) bool { return !l.inPlace() && l.Index != s.Labels[0].Index }):
		return ErrJoined
	}
	return nil
}
