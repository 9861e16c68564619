package shardfile

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A stripe is what has been fetched of one of an object's stripes.
type stripe struct {
	label.Label // Its index has no meaning.

	chunks   [][]byte  // A good chunk has its length. Any other is empty, with room for itself and its checksum.
	attempts []attempt // attempts has the latest attempt to fetch each chunk.
	wanted   []bool

	good    int // good counts the good chunks.
	lacking int // lacking counts those that are wanted and not good.

	// These count the chunks that are being fetched and are not late: all, and the wanted ones.
	coming, wantedComing int

	scratch [label.Size]byte
}

// An attempt is a fetch of a chunk. Its source is nil if there has been none.
type attempt struct {
	find.Place
	err error // err is nil while the fetch is under way, and if it succeeded.

	// isInconclusive says that a read of several chunks failed. One bad sector does
	// that, so this chunk may be readable.
	isInconclusive bool

	// storedSum is the checksum that came with a chunk whose err is
	// label.ErrChecksum. The wrong bytes are still in its room.
	storedSum uint32
}

// reset forgets all chunks, and turns to the stripe with the label l. room returns the memory for a chunk.
func (s *stripe) reset(l label.Label, room func(index int) []byte) {
	if n := l.Shards(); len(s.chunks) != n {
		s.chunks, s.attempts, s.wanted = make([][]byte, n), make([]attempt, n), make([]bool, n)
	}
	s.Label, s.good, s.lacking, s.coming, s.wantedComing = l, 0, 0, 0, 0
	clear(s.attempts)
	clear(s.wanted)
	size := l.ChunkSize()
	for i := range s.chunks {
		s.chunks[i] = room(i)[: 0 : size+label.SumSize]
	}
	for i := l.DataChunks(); i < l.K; i++ {
		s.markGood(i)
		clear(s.chunks[i])
	}
}

func (s *stripe) isGood(i int) bool { return len(s.chunks[i]) > 0 }

// isSettled reports whether the wanted chunks are there, or can be rebuilt.
func (s *stripe) isSettled() bool { return s.lacking == 0 || s.good >= s.K }

func (s *stripe) want(i int) {
	if !s.wanted[i] && !s.isGood(i) {
		s.lacking++
	}
	s.wanted[i] = true
}

func (s *stripe) markGood(i int) {
	if s.isGood(i) {
		return
	}
	s.chunks[i] = s.chunks[i][:s.ChunkSize()]
	s.good++
	if s.wanted[i] {
		s.lacking--
	}
}

// room returns the memory of a chunk and its checksum.
func (s *stripe) room(i int) []byte { return s.chunks[i][:cap(s.chunks[i])] }

// labelOf returns the label of chunk i.
func (s *stripe) labelOf(i int) label.Label {
	l := s.Label
	l.Index = i
	return l
}

// accept checks the chunk that was read from a place into its room, unless the read gave an error.
func (s *stripe) accept(i int, from find.Place, err error) {
	room := s.room(i)
	if err == nil {
		err = s.labelOf(i).CheckChunk(room, &s.scratch)
	}
	s.attempts[i] = attempt{Place: from, err: err, storedSum: binary.LittleEndian.Uint32(room[s.ChunkSize():])}
	if err == nil {
		s.markGood(i)
	}
}

// isWrong reports whether chunk i was read, and does not match its checksum.
func (s *stripe) isWrong(i int) bool {
	return errors.Is(s.attempts[i].err, label.ErrChecksum) && !fetch.IsReadError(s.attempts[i].err)
}

// shardOf returns the shard that the wrong chunk i would be a good chunk of, or −1.
func (s *stripe) shardOf(i int) int {
	sum := crc32.Checksum(s.room(i)[:s.ChunkSize()], label.Castagnoli)
	for index := range s.Shards() {
		if s.labelOf(index).ExtendSum(sum, &s.scratch) == s.attempts[i].storedSum {
			return index
		}
	}
	return -1
}

// A readFunc is [fetch.Call.Read] or [fetch.Call.TryRead].
type readFunc func(s *fetch.Source, b []byte, offset, until int64) error

// fetch reads a chunk from a place. If the source ends within the chunk, rest may give the place of
// a fragment that goes on from there. It returns only an error that stops the call.
func (s *stripe) fetch(read readFunc, i int, from find.Place, until int64, rest find.Place) error {
	// In a caller's buffer, the checksum lands on the start of the next chunk, which must be put back.
	room, start := s.room(i), from.ChunkAt(s.Label)
	tail := (*[label.SumSize]byte)(room[len(room)-label.SumSize:])
	saved, split := *tail, int64(len(room))
	if rest.Source != nil {
		split = from.Source.Size() - start
	}
	err := read(&from.Source.Source, room[:split], start, until)
	if err == nil && rest.Source != nil {
		err = read(&rest.Source.Source, room[split:], rest.ChunkAt(s.Label)+split, 0)
	}
	if fetch.Stops(err) {
		return err
	}
	s.accept(i, from, err)
	*tail = saved
	return nil
}

// eachPart calls use for each data chunk that has bytes of p, which stands at an offset of the
// object. It passes that part of p, and the number of the chunk's bytes before it.
func (s *stripe) eachPart(p []byte, off int64, use func(index int, part []byte, skip int)) {
	size, start := int64(s.ChunkSize()), s.Span().Start
	end := min(s.End, off+int64(len(p)))
	for at := max(start, off); at < end; {
		index, skip := (at-start)/size, (at-start)%size
		next := min(at-skip+size, end)
		use(int(index), p[at-off:next-off], int(skip))
		at = next
	}
}

// borrow has whole chunks read straight into p, where it has room for their checksums too.
func (s *stripe) borrow(p []byte, off int64) {
	size := s.ChunkSize()
	p = p[:len(p):len(p)]
	s.eachPart(p, off, func(index int, part []byte, _ int) {
		if len(part) == size && cap(part) >= size+label.SumSize {
			s.chunks[index] = part[: 0 : size+label.SumSize]
		}
	})
}
