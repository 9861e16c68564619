package shardfile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// This file is the last resort for a stripe whose likeliest places did not give enough good chunks.

// A rescue is the search for more chunks of one stripe.
type rescue struct {
	*Reader
	call   *fetch.Call
	stripe *stripe

	tried         map[find.Claim]bool
	isChanged     bool // isChanged says that chunks have been read since the last try at correcting.
	sawWrongBytes bool
}

// rescue tries every place that has not been tried, and looks ever harder for more. In between, it
// tries to correct the chunks that are wrong. It returns only an error that stops the call.
func (r *Reader) rescue(call *fetch.Call, s *stripe) error {
	if s.isSettled() {
		return nil
	}
	re := rescue{Reader: r, call: call, stripe: s, tried: map[find.Claim]bool{}, isChanged: true}
	for i := range s.attempts {
		re.note(i)
	}
	for depth := find.UseCatalog; depth <= find.ScanEverything && !s.isSettled(); depth++ {
		// If shards are only missing or unreadable, nothing suggests that the sound ones hide their chunks.
		if depth == find.ScanEverything && !re.sawWrongBytes {
			break
		}
		for hasMore := true; hasMore && !s.isSettled(); {
			var err error
			if hasMore, err = r.survey.Widen(call, depth); err == nil {
				err = re.tryPlaces()
			}
			if err != nil {
				return err
			}
		}
		if re.isChanged && re.sawWrongBytes && !s.isSettled() {
			if err := re.correct(); err != nil {
				return err
			}
		}
	}
	return nil
}

// note remembers the latest attempt at chunk i. A server that failed may be asked again, as often as the call allows.
func (re *rescue) note(i int) {
	a := re.stripe.attempts[i]
	if a.Source != nil && !a.isInconclusive && !errors.Is(a.err, fetch.ErrTransient) {
		re.tried[find.Claim{Place: a.Place, Index: i}] = true
	}
	re.sawWrongBytes = re.sawWrongBytes || re.stripe.isWrong(i)
}

func (re *rescue) tryPlaces() error {
	s, catalog := re.stripe, re.survey.Catalog.Load()
	for i := range s.chunks {
		for p := range catalog.Places(i, s.Stripe()) {
			if s.isGood(i) || s.isSettled() {
				break
			}
			if err := re.try(i, p); err != nil {
				return err
			}
		}
	}
	return nil
}

// try fetches chunk i from a place. If the source ends within the chunk, it joins
// that to each fragment that has the rest.
func (re *rescue) try(i int, from find.Place) error {
	s, start := re.stripe, from.ChunkAt(re.stripe.Label)
	if from.HasChunk(s.Label) || !from.Source.Has(start, 1) {
		if re.tried[find.Claim{Place: from, Index: i}] {
			return nil
		}
		return re.fetch(i, from, find.Place{})
	}
	split := from.Source.Size() - start
	for rest := range re.survey.Catalog.Load().Places(i, s.Stripe()) {
		hasRest := rest.Source.Has(rest.ChunkAt(s.Label)+split, len(s.room(i))-int(split))
		if hasRest && !rest.HasChunk(s.Label) && !s.isGood(i) {
			if err := re.fetch(i, from, rest); err != nil {
				return err
			}
		}
	}
	if s.attempts[i].Source == nil {
		s.attempts[i] = attempt{Place: from, err: fetch.ErrCutShort}
	}
	return nil
}

func (re *rescue) fetch(i int, from, rest find.Place) error {
	s, before := re.stripe, re.stripe.attempts[i]
	if err := s.fetch(re.call.Read, i, from, 0, rest); err != nil {
		return err
	}
	re.note(i)
	re.isChanged = re.isChanged || s.isGood(i) || s.isWrong(i)
	if !s.isGood(i) && fetch.IsReadError(before.err) && before.Place != from {
		s.attempts[i] = before // The copy that could not be read may be good.
	}
	return nil
}

// correct looks for wrong bytes among the chunks, block by block, and keeps the chunks whose checksums are then right.
// It works on copies, since damage past the code's bound can make it spoil good chunks.
func (re *rescue) correct() error {
	s, catalog, size := re.stripe, re.survey.Catalog.Load(), re.stripe.ChunkSize()
	chunks, sums, missing := make([][]byte, len(s.chunks)), make([]uint32, len(s.chunks)), 0
	for i := range chunks {
		// The room has the bytes of the place that was tried last, and the likeliest is the better guess.
		likeliest := catalog.Likeliest(i, s.Label)
		if !s.isGood(i) && s.attempts[i].Place != likeliest && likeliest.Source != nil && likeliest.HasChunk(s.Label) {
			if err := re.fetch(i, likeliest, find.Place{}); err != nil {
				return err
			}
		}
		if s.isGood(i) || s.isWrong(i) {
			chunks[i], sums[i] = s.room(i)[:size], s.attempts[i].storedSum
		} else {
			missing++
		}
	}
	re.isChanged = false
	if missing+2 > s.M || s.isSettled() { // To find one wrong byte takes two parity chunks.
		return nil
	}
	for i, chunk := range chunks {
		chunks[i] = bytes.Clone(chunk)
	}
	if _, err := re.encoder.CorrectBlocks(chunks); err != nil {
		return nil // The stripe has too much damage for this.
	}
	for i, chunk := range chunks {
		if s.isWrong(i) && !s.isGood(i) && s.labelOf(i).Sum(chunk, &s.scratch) == sums[i] {
			copy(s.room(i), chunk)
			s.markGood(i)
		}
	}
	return nil
}

// shortage returns the error for a stripe that has too few good chunks. It first reports
// whether the reads that failed could have made up the number.
func (r *Reader) shortage(s *stripe) (isInDoubt bool, err error) {
	c := r.survey.Catalog.Load()
	var causes []error
	unread := min(len(c.Failures), c.Missing())
	for i, a := range s.attempts {
		switch {
		case s.isGood(i):
			continue
		case a.Source == nil:
			a.err = fetch.ErrMissing
		case fetch.IsReadError(a.err):
			unread++
		case c.ScanFailure(i) != nil:
			unread, a.err = unread+1, fmt.Errorf("%w, and the search for it failed: %w", a.err, c.ScanFailure(i))
		}
		causes = append(causes, fmt.Errorf("shard %d: %w", i, a.err))
	}
	if c.Missing() > 0 {
		causes = append(causes, c.Failures...)
	}
	isInDoubt, verdict := s.good+unread >= s.K, ErrLost
	if isInDoubt {
		verdict = ErrUnreadable
	}
	err = fmt.Errorf("%w: %v: %d chunks are good, need %d", verdict, s.Span(), s.good, s.K)
	return isInDoubt, find.WithCauses(err, causes)
}
