package shardfile

import (
	"context"
	"errors"
	"fmt"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A stripe is what has been fetched of one of an object's stripes.
type stripe struct {
	label.Label // Its index has no meaning.

	chunks   [][]byte  // A good chunk has its length. Any other is empty, with room for itself and its checksum.
	attempts []attempt // This has the latest attempt to fetch each chunk.
	wanted   []bool

	good    int // good counts the good chunks,
	lacking int // and lacking those that are wanted and not good.

	// These count the chunks that are being fetched and are not late: all, and the wanted ones.
	coming, wantedComing int

	scratch [label.Size]byte
}

// An attempt is a fetch of a chunk. Its source is nil if there has been none.
type attempt struct {
	find.Place
	err error // err is nil while the fetch is under way, and if it succeeded.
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

// offsetIn returns where the stripe's chunk starts in a place.
func (s *stripe) offsetIn(p find.Place) int64 { return s.Offset() + label.Size + p.Shift }

// accept checks the chunk that was read from a place into its room, unless the read gave an error.
func (s *stripe) accept(i int, from find.Place, err error) {
	if err == nil {
		l := s.Label
		l.Index = i
		err = l.CheckChunk(s.room(i), &s.scratch)
	}
	s.attempts[i] = attempt{from, err}
	if err == nil {
		s.markGood(i)
	}
}

// fetch reads a chunk from a place. It returns only an error that stops the call.
func (s *stripe) fetch(ctx context.Context, i int, from find.Place) error {
	// In a caller's buffer, the checksum lands on the start of the next chunk, which must be put back.
	room := s.room(i)
	tail := (*[label.SumSize]byte)(room[len(room)-label.SumSize:])
	saved := *tail
	err := from.Source.ReadInterruptibly(ctx, room, s.offsetIn(from))
	if fetch.Stops(err) {
		return err
	}
	s.accept(i, from, err)
	*tail = saved
	return nil
}

// rescue is the last resort for a stripe that is not settled. It tries every place that has not
// been tried, and looks ever harder for more. It returns only an error that stops the call.
func rescue(ctx context.Context, s *find.Survey, st *stripe) error {
	tried, sawWrongBytes := map[find.Claim]bool{}, false
	for i, a := range st.attempts {
		tried[find.Claim{Place: a.Place, Index: i}] = true
		sawWrongBytes = sawWrongBytes || a.err == label.ErrChecksum
	}
	for e := find.UseCatalog; e <= find.ScanEverything && !st.isSettled(); e++ {
		// If shards are only missing or unreadable, nothing suggests that the sound ones hide their chunks.
		if e == find.ScanEverything && !sawWrongBytes {
			break
		}
		if err := s.Widen(ctx, e); err != nil {
			return err
		}
		c := s.Catalog.Load()
		for i := range st.chunks {
			for p := range c.Places(i, st.Stripe()) {
				if st.isGood(i) || st.isSettled() || tried[find.Claim{Place: p, Index: i}] {
					continue
				}
				tried[find.Claim{Place: p, Index: i}] = true
				before := st.attempts[i]
				if err := st.fetch(ctx, i, p); err != nil {
					return err
				}
				sawWrongBytes = sawWrongBytes || st.attempts[i].err == label.ErrChecksum
				if !st.isGood(i) && fetch.IsReadError(before.err) {
					st.attempts[i] = before // The copy that could not be read may be good.
				}
			}
		}
	}
	return nil
}

var errMissing = errors.New("it is missing")

// shortage returns the error for a stripe that has too few good chunks. It first reports
// whether the reads that failed could have made up the number.
func shortage(s *find.Survey, st *stripe) (isInDoubt bool, err error) {
	c := s.Catalog.Load()
	var causes []error
	unread := min(len(c.Failures), c.Missing())
	for i, a := range st.attempts {
		switch {
		case st.isGood(i):
			continue
		case a.Source == nil:
			a.err = errMissing
		case fetch.IsReadError(a.err):
			unread++
		}
		causes = append(causes, fmt.Errorf("shard %d: %w", i, a.err))
	}
	if c.Missing() > 0 {
		causes = append(causes, c.Failures...)
	}
	isInDoubt, verdict := st.good+unread >= st.K, ErrLost
	if isInDoubt {
		verdict = ErrUnreadable
	}
	return isInDoubt, find.WithCauses(fmt.Errorf("%w: %v: %d chunks are good, need %d", verdict, st.Span(), st.good, st.K), causes)
}
