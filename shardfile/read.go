package shardfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/pyrit/pyrit"
)

// A Reader reads an object from its shards. Make one with [Open]. It is safe for concurrent
// use if the sources are. Each call in progress holds up to one stripe in memory.
type Reader struct {
	survey  *survey
	encoder *pyrit.Encoder
}

// Open finds the object that the sources hold shards of. They may come in any order, and may
// be damaged, doubled, or no shards at all. Of a sound shard it reads only 44 bytes at each end. A
// source that fails now is left out, and one that fails later is tried again for each chunk.
//
// Shards of several objects may be given, as long as only one object has k of them. Otherwise the
// error is [ErrAmbiguous]. It is [ErrLost] if no object has, or if every shard has lost its end.
func Open(sources []Source) (*Reader, error) {
	s, err := newSurvey(sources)
	if err != nil {
		return nil, err
	}
	if s.present() < s.k {
		return nil, fmt.Errorf("%w: %v: %d of the %d shards are present, need %d", ErrLost, s.from(0), s.present(), s.shards(), s.k)
	}
	if !s.hasEnd {
		return nil, fmt.Errorf("%w: %v: every shard has lost its end", ErrLost, s.from(s.size-1))
	}
	encoder, err := s.newEncoder()
	if err != nil {
		return nil, err
	}
	return &Reader{survey: s, encoder: encoder}, nil
}

// from returns the range from an offset to the object's end.
func (s *survey) from(start int64) Range {
	if !s.hasEnd {
		return Range{start, -1}
	}
	return Range{start, s.size}
}

// Size returns the number of bytes in the object.
func (r *Reader) Size() int64 {
	if r.survey == nil {
		return 0
	}
	return r.survey.size
}

// ReadAt reads from the object, as [io.ReaderAt] says. It fetches the chunks that hold those
// bytes, with one read each. Only if one is not good does it fetch others, until it has k.
//
// If a stripe has too few, the error wraps [ErrLost] and the errors of sources that failed.
// The n bytes before that are right, and so is anything that a later call reads.
func (r *Reader) ReadAt(p []byte, off int64) (n int, err error) {
	if off < 0 {
		return 0, fmt.Errorf("%w: offset %d, need at least 0", pyrit.ErrOutOfRange, off)
	}
	if off >= r.Size() {
		return 0, io.EOF
	}
	s := r.getStripe()
	want := p[:min(int64(len(p)), r.Size()-off)]
	for n < len(want) && err == nil {
		var more int
		more, err = s.readAt(want[n:], off+int64(n))
		n += more
	}
	stripes.Put(s)
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// A stripe holds chunks of one of an object's stripes at a time.
type stripe struct {
	*Reader
	label label // Its index is of no account.

	chunks [][]byte // A good chunk has its length. Any other is empty, with room for itself and its checksum.
	faults []error  // A chunk that was fetched in vain has the reason here.
	wanted []bool
	good   int

	isCurrent bool // isCurrent says that the above belong to label, and that the chunks are in memory.
	memory    []byte
	scratch   [labelSize]byte
}

// stripes holds those that are not in use. A stripe keeps the chunks that it read last, so
// that small reads in a row do not fetch them again.
var stripes = sync.Pool{New: func() any { return new(stripe) }}

func (r *Reader) getStripe() *stripe {
	s := stripes.Get().(*stripe)
	if s.Reader != r {
		n, largest := r.survey.shards(), r.survey.labelOf(0, 0, r.Size()).chunkSize()
		*s = stripe{Reader: r, chunks: make([][]byte, n), faults: make([]error, n), wanted: make([]bool, n), memory: resized(s.memory, n*chunkStep(largest))}
	}
	return s
}

// resized returns size bytes, which may hold anything. They are b's if it has room.
func resized(b []byte, size int) []byte {
	if cap(b) < size {
		return make([]byte, size)
	}
	return b[:size]
}

// moveTo forgets all chunks, and turns to the stripe with the given number.
func (s *stripe) moveTo(number int64) {
	s.label, s.good, s.isCurrent = s.survey.labelOf(0, number, s.Size()), 0, true
	clear(s.faults)
	size := s.label.chunkSize()
	for i := range s.chunks {
		s.chunks[i] = s.memory[i*chunkStep(size):][: 0 : size+sumSize]
	}
}

// readAt fills p from an offset of the object, as far as the end of that offset's stripe.
func (s *stripe) readAt(p []byte, off int64) (int, error) {
	number := off / s.survey.stripeSize()
	isNew := !s.isCurrent || s.label.stripe() != number
	if isNew {
		s.moveTo(number)
	}
	size, skip := s.label.chunkSize(), int(off-s.label.span().Start)
	n := min(len(p), int(s.label.end-off))
	first, last := skip/size, (skip+n-1)/size

	// If p takes the rest of a new stripe, whole chunks are read straight into it. Each checksum
	// lands where the next chunk is about to go.
	inPlace := func(i int) bool {
		return isNew && int64(n) == s.label.end-off && i*size >= skip && (i+1)*size-skip+sumSize <= len(p)
	}
	clear(s.wanted)
	for i := first; i <= last; i++ {
		if s.wanted[i] = true; inPlace(i) {
			s.chunks[i], s.isCurrent = p[i*size-skip:][:0], false
		}
	}
	err := s.fetchWanted()
	for i := first; i <= last; i++ {
		if inPlace(i) {
			s.chunks[i] = nil // The pool must not keep the caller's memory.
		} else if err == nil {
			copy(p[max(i*size-skip, 0):n], s.chunks[i][max(skip-i*size, 0):])
		}
	}
	if err != nil {
		s.isCurrent = false // The next call tries the sources again.
		return 0, err
	}
	return n, nil
}

// fetchWanted reads the wanted chunks in order, and rebuilds those that are not good.
func (s *stripe) fetchWanted() error {
	isComplete := true
	for i, wanted := range s.wanted {
		if wanted && !s.fetch(i) {
			isComplete = false
		}
	}
	if isComplete {
		return nil
	}
	for i := 0; i < len(s.chunks) && s.good < s.label.k; i++ {
		s.fetch(i)
	}
	if s.good < s.label.k {
		return s.lost()
	}
	return s.encoder.ReconstructSome(s.chunks, s.wanted)
}

var (
	errMissing  = errors.New("it is missing")
	errChecksum = errors.New("a checksum is wrong")
)

// fetch reads a chunk from the first source that has it right, unless that was tried. It reports whether the chunk is good.
func (s *stripe) fetch(i int) bool {
	if len(s.chunks[i]) > 0 || s.faults[i] != nil {
		return len(s.chunks[i]) > 0
	}
	l := s.label
	l.index, s.faults[i] = i, errMissing
	size := l.chunkSize()
	for _, source := range s.survey.copies[i] {
		b := s.chunks[i][:size+sumSize]
		if s.faults[i] = s.survey.found[source].read(b, l.offset()+labelSize); s.faults[i] == nil {
			s.faults[i] = l.checkChunk(b, &s.scratch)
		}
		if s.faults[i] == nil {
			s.chunks[i] = b[:size]
			s.good++
			return true
		}
	}
	return false
}

// read fills b from the source, and asks it for nothing beyond its size.
func (f *finding) read(b []byte, offset int64) error {
	if offset+int64(len(b)) > f.size {
		return errCutShort
	}
	return readFull(f.source, b, offset)
}

// checkChunk returns an error unless b is the label's chunk and then its checksum.
func (l label) checkChunk(b []byte, scratch *[labelSize]byte) error {
	if size := len(b) - sumSize; l.sum(b[:size], scratch) != binary.LittleEndian.Uint32(b[size:]) {
		return errChecksum
	}
	return nil
}

// maxNamedFaults keeps the error for a stripe of a wide code readable.
const maxNamedFaults = 16

// lost returns the error for a stripe that has too few good chunks.
func (s *stripe) lost() error {
	err := fmt.Errorf("%w: %v: %d chunks are good, need %d", ErrLost, s.label.span(), s.good, s.label.k)
	named := 0
	for i, fault := range s.faults {
		if fault == nil {
			continue
		}
		if named++; named > maxNamedFaults {
			return fmt.Errorf("%w; and more", err)
		}
		err = fmt.Errorf("%w; shard %d: %w", err, i, fault)
	}
	return err
}

// Repair writes shards again, byte for byte as they first were. It takes sources as [Open] does,
// and k+m writers, with nil for each shard that is not wanted. [Check] says which those are.
//
// No writer may change a source. If there is an error, what was written is incomplete.
func Repair(sources []Source, shards []io.Writer) error {
	r, err := Open(sources)
	if err != nil {
		return err
	}
	if len(shards) != r.survey.shards() {
		return fmt.Errorf("%w: %d writers, need %d", pyrit.ErrShardCount, len(shards), r.survey.shards())
	}
	s, records := r.getStripe(), newRecordWriter(shards)
	for i, w := range shards {
		s.wanted[i] = w != nil
	}
	for number := int64(0); number < r.survey.stripes() && err == nil; number++ {
		s.moveTo(number)
		if err = s.fetchWanted(); err == nil {
			err = records.write(s.label, s.chunks)
		}
	}
	stripes.Put(s)
	return err
}
