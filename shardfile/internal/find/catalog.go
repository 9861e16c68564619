package find

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A catalog lists where the chunks of the chosen object may be. Once it is published, only its guesses change.
type catalog struct {
	shards []holders

	// Failures are the errors of the sources that failed, and hold no shard as far as is known.
	Failures []error

	isInDoubt bool // isInDoubt says that a silent source may hold any shard that is not found.
}

// holders are the places of one shard.
type holders struct {
	places  []Place                // These hold it, a sound one first.
	extents []extent               // These are the records that scans have found.
	guess   atomic.Pointer[Source] // This source has not been examined, and is taken to hold it.

	isSound     bool  // isSound says that a source holds it with both its ends, for all that is known.
	scanFailure error // scanFailure says why some of a source that holds it could not be searched.
}

// An extent is some records of a shard that stand in one place, from the first stripe to the last.
type extent struct {
	Claim
	first, last int64
}

// Places yields where the chunk of a shard in a stripe may be, the likeliest first. A place may come twice.
func (c *catalog) Places(index int, stripe int64) func(yield func(Place) bool) {
	return func(yield func(Place) bool) {
		h := &c.shards[index]
		for _, e := range h.extents {
			if e.first <= stripe && stripe <= e.last && !yield(e.Place) {
				return
			}
		}
		for _, p := range h.places {
			if !yield(p) {
				return
			}
		}
		if guess := h.guess.Load(); guess != nil && !yield(Place{Source: guess, IsGuess: true}) {
			return
		}
		// The chunk next to an extent may have moved with it, and have lost only its label.
		for _, e := range h.extents {
			if (stripe == e.first-1 || stripe == e.last+1) && !yield(e.Place) {
				return
			}
		}
	}
}

// Likeliest returns the first of the places that is long enough for the chunk with the label l, or else
// the first of all. Its source is nil if there is none.
func (c *catalog) Likeliest(index int, l label.Label) (first Place) {
	for p := range c.Places(index, l.Stripe()) {
		if p.HasChunk(l) {
			return p
		}
		first = cmp.Or(first, p)
	}
	return first
}

// Missing returns the number of shards that no source is known or guessed to hold.
func (c *catalog) Missing() (n int) {
	for i := range c.shards {
		if h := &c.shards[i]; len(h.places) == 0 && h.guess.Load() == nil {
			n++
		}
	}
	return n
}

// ScanFailure returns the error of a read that may have kept a search from finding chunks of a shard.
func (c *catalog) ScanFailure(index int) error { return c.shards[index].scanFailure }

// HasLoss reports whether a shard is known to be missing or damaged.
func (c *catalog) HasLoss(index int) bool {
	h := &c.shards[index]
	if guess := h.guess.Load(); len(h.places) == 0 {
		return guess == nil && !c.isInDoubt || guess != nil && guess.IsDamaged()
	}
	return !h.isSound || slices.ContainsFunc(h.places, func(p Place) bool { return p.Source.IsDamaged() })
}

// Correct learns that a source which was guessed to hold one shard holds another. The two guesses
// change places, but only once for a source, or two copies of a shard would do so for ever.
func (c *catalog) Correct(s *Source, guessed, actual int) {
	if wrong := &c.shards[guessed].guess; wrong.CompareAndSwap(s, nil) && !s.wasMisguessed.Swap(true) {
		wrong.Store(c.shards[actual].guess.Swap(s))
	}
}

// publishCatalog makes a catalog of all that has been found.
func (s *Survey) publishCatalog() {
	c := &catalog{shards: make([]holders, s.Shards())}
	var silent []*Source
	for _, source := range s.Sources {
		for o, claim := range source.claims {
			if o != s.Object {
				continue
			}
			h := &c.shards[claim.Index]
			position := len(h.places)
			isSound := source.isSound || errors.Is(source.Failure, fetch.ErrTransient)
			if isSound && source.Size() == s.ShardSize() && !h.isSound {
				position, h.isSound = 0, true
			}
			h.places = slices.Insert(h.places, position, claim.Place)
			h.scanFailure = cmp.Or(h.scanFailure, source.scanFailure)
		}
		for _, e := range source.Extents {
			c.shards[e.Index].extents = append(c.shards[e.Index].extents, e)
		}
		if source.isSilent() && s.attitude == Hasty {
			silent = append(silent, source)
		} else if failure := cmp.Or(source.Failure, source.scanFailure); len(source.Labels) == 0 && failure != nil {
			c.Failures = append(c.Failures, failure)
		}
	}
	c.guess(silent, s.ShardSize())
	s.Catalog.Store(c)
}

// guess takes silent source i for shard i if no other holds that, and else for any shard that none does.
func (c *catalog) guess(silent []*Source, shardSize int64) {
	takes := func(s *Source, index int) bool {
		s.GuessSize(shardSize)
		return index < len(c.shards) && len(c.shards[index].places) == 0 && c.shards[index].guess.CompareAndSwap(nil, s)
	}
	next := 0
	for _, s := range slices.DeleteFunc(silent, func(s *Source) bool { return takes(s, s.Number) }) {
		for c.isInDoubt = true; next < len(c.shards) && !takes(s, next); {
			next++
		}
	}
}
