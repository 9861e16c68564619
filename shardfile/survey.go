package shardfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

// A survey is what the labels of some sources say: which object to read, and where its shards are.
type survey struct {
	object
	found  []finding // There is one for each source, and then one more for each whose two ends are of different shards.
	copies [][]int   // For each shard, this lists the findings that hold it.

	// size is the object's. If hasEnd is false, no label says where the object ends, and size
	// counts the stripes that labels vouch for and one byte more.
	size   int64
	hasEnd bool
}

// A finding is what is known of one source.
type finding struct {
	source Source
	origin int // origin is the source's place among those that were given.
	size   int64
	label  label // This is the last label that was found, if err is nil.
	err    error

	isGone bool // isGone says that neither end could be read.
}

var (
	errEmpty   = errors.New("it is empty")
	errForeign = errors.New("it is a shard of another object")
)

// newSurvey reads the labels at the ends of each source. It looks further only where that is not enough.
func newSurvey(sources []Source) (*survey, error) {
	s := &survey{found: make([]finding, len(sources))}
	for i, source := range sources {
		s.found[i] = finding{source: source, origin: i, err: errEmpty}
		if source != nil {
			s.examineEnds(i)
		}
	}
	// No label of an object is further in than the end of its shards. That spares reading large stray files.
	reach := int64(math.MaxInt64)
	if s.chooseObject() == nil && s.hasEnd && s.present() >= s.k {
		reach = s.shardSize()
	}
	for i := range s.found {
		if f := &s.found[i]; f.err != nil && f.size > 0 && !f.isGone && !errors.Is(f.err, ErrUnsupported) {
			f.search(reach)
		}
	}
	if err := s.chooseObject(); err != nil {
		return nil, err
	}
	for i := 0; i < len(s.found) && !s.hasEnd; i++ {
		if f := &s.found[i]; s.holdsShard(f) {
			f.search(math.MaxInt64)
			s.noteSize(f.label)
		}
	}
	for i := range s.found {
		if f := &s.found[i]; f.err == errNoLabel {
			s.identifyByChunk(i)
		} else if f.err == nil && f.label.object != s.object {
			f.err = errForeign
		}
	}
	return s, nil
}

func (s *survey) holdsShard(f *finding) bool { return f.err == nil && f.label.object == s.object }

// examineEnds looks for the closing label of a source, and for the first.
func (s *survey) examineEnds(source int) {
	f := &s.found[source]
	if f.size = f.source.Size(); f.size <= 0 {
		return
	}
	if f.err = errNoLabel; f.size < labelSize {
		return
	}
	ends, b, failures := [2]finding{*f, *f}, make([]byte, labelSize), 0
	for i, offset := range [...]int64{f.size - labelSize, 0} {
		if ends[i].err = readFull(f.source, b, offset); ends[i].err != nil {
			failures++
		} else {
			ends[i].label, ends[i].err = parseLabel(b, offset)
		}
	}
	last, first := ends[0], ends[1]
	if *f = last; last.err == errNoLabel || last.err != nil && first.err == nil {
		*f = first
	}
	f.isGone = failures == len(ends)
	if first.err == nil && (first.label.object != f.label.object || first.label.index != f.label.index) {
		s.found = append(s.found, first) // Part of one shard was written over another. Both may have good chunks.
	}
}

const (
	// searchWindow is how much of a source is searched at a time: about a record, so that a
	// bad sector hides little.
	searchWindow = 1 << maxChunkLog

	// maxFailedReads ends the search of a source that seems to be gone.
	maxFailedReads = 4
)

// search looks for the last label within the first reach bytes. If there is none, the finding stays as it is.
func (f *finding) search(reach int64) {
	buffer, failures := make([]byte, min(f.size, searchWindow+labelSize)), 0
	for end := min(f.size, reach); end >= labelSize && failures < maxFailedReads; end -= searchWindow {
		start := max(end-int64(len(buffer)), 0)
		window := buffer[:end-start]
		if readFull(f.source, window, start) != nil {
			failures++
			continue
		}
		isFound := false
		for at := 0; ; at++ {
			next := bytes.Index(window[at:], []byte(magic))
			if next < 0 {
				break
			}
			at += next
			if l, err := parseLabel(window[at:], start+int64(at)); err == nil && (f.err != nil || l.object == f.label.object) {
				f.label, f.err, isFound = l, nil, true
			}
		}
		if isFound {
			return
		}
	}
}

// chooseObject takes the one object that has k shards or, if none has, the one that lacks the fewest.
func (s *survey) chooseObject() error {
	type shard struct {
		object
		index int
	}
	seen, counts := map[shard]bool{}, map[object]int{}
	var objects []object
	for _, f := range s.found {
		if key := (shard{f.label.object, f.label.index}); f.err == nil && !seen[key] {
			if seen[key] = true; counts[key.object] == 0 {
				objects = append(objects, key.object)
			}
			counts[key.object]++
		}
	}
	if len(objects) == 0 {
		return s.noShards()
	}
	slices.SortStableFunc(objects, func(a, b object) int { return (a.k - counts[a]) - (b.k - counts[b]) })
	if len(objects) > 1 && counts[objects[1]] >= objects[1].k {
		a, b := objects[0], objects[1]
		return fmt.Errorf("%w: there are enough to read %x (%d of %d+%d) and also %x (%d of %d+%d); give the shards of one",
			ErrAmbiguous, a.identity[:4], counts[a], a.k, a.m, b.identity[:4], counts[b], b.k, b.m)
	}
	s.object, s.copies, s.size, s.hasEnd = objects[0], make([][]int, objects[0].shards()), 0, false
	for i := range s.found {
		if f := &s.found[i]; s.holdsShard(f) {
			s.copies[f.label.index] = append(s.copies[f.label.index], i)
			s.noteSize(f.label)
		}
	}
	return nil
}

// noShards returns the error for sources of which none has a label that this release can use.
func (s *survey) noShards() error {
	var cause error
	for i, f := range s.found {
		if errors.Is(f.err, ErrUnsupported) {
			return f.err
		} else if f.err != errNoLabel && f.err != errEmpty {
			cause = fmt.Errorf("%w among the %d sources; source %d: %w", ErrNoShards, len(s.found), i, f.err)
		}
	}
	if cause == nil {
		cause = fmt.Errorf("%w among the %d sources", ErrNoShards, len(s.found))
	}
	return cause
}

// noteSize learns what a label says of the object's size. The size is part of the last
// chunks' checksums, so a label that has it wrong makes no wrong bytes.
func (s *survey) noteSize(l label) {
	switch {
	case s.hasEnd:
	case l.kind == beforeInnerChunk:
		s.size = max(s.size, l.end+1)
	default:
		s.size, s.hasEnd = l.end, true
	}
}

// identifyByChunk finds out whether a source with no label left is one of the missing shards,
// by the checksum of its first chunk. A small object has no labels but those at the ends.
func (s *survey) identifyByChunk(source int) {
	f, l := &s.found[source], s.labelOf(0, 0, s.size)
	size := l.chunkSize()
	b := make([]byte, size+sumSize)
	if f.size < labelSize+int64(len(b)) || readFull(f.source, b, labelSize) != nil {
		return
	}
	scratch, chunkSum := new([labelSize]byte), crc32.Checksum(b[:size], castagnoli)
	for l.index = range s.copies {
		if len(s.copies[l.index]) == 0 && l.extendSum(chunkSum, scratch) == binary.LittleEndian.Uint32(b[size:]) {
			f.label, f.err, s.copies[l.index] = l, nil, []int{source}
			return
		}
	}
}

// present returns the number of shards that some source holds, whole or not.
func (s *survey) present() (n int) {
	for _, copies := range s.copies {
		n += min(len(copies), 1)
	}
	return n
}

// stripes returns the number of stripes whose labels are known.
func (s *survey) stripes() int64 {
	if !s.hasEnd {
		return s.size / s.stripeSize()
	}
	return label{object: s.object, end: s.size}.stripe() + 1
}

// shardSize returns the size of a whole shard, if the object's is known.
func (s *survey) shardSize() int64 { return label{s.object, 0, closing, s.size}.offset() + labelSize }

var errCutShort = errors.New("it is cut short")

func readFull(r io.ReaderAt, b []byte, offset int64) error {
	n, err := r.ReadAt(b, offset)
	switch {
	case err != nil && err != io.EOF:
		return err
	case n != len(b):
		return errCutShort
	}
	return nil
}
