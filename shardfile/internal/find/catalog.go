package find

import (
	"cmp"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A catalog lists where the chunks of the chosen object may be. It does not change once it is published.
type catalog struct {
	Claims  [][]Claim  // For each shard, these are the sources that hold it, the sound ones first.
	extents [][]extent // For each shard, these are the records that scans have found.

	Failures []error // These are the errors of the sources that failed, and hold no shard as far as is known.
	Late     int     // Late counts the sources that were too slow to be examined.
	IsSound  []bool  // IsSound flags the shards that some source holds with both its ends.
}

// An extent is some records of a shard that stand in one place, from the first stripe to the last.
type extent struct {
	Claim
	first, last int64
}

// Places yields where the chunk of a shard in a stripe may be, the likeliest first. A place may come twice.
func (c *catalog) Places(index int, stripe int64) func(yield func(Place) bool) {
	return func(yield func(Place) bool) {
		for _, e := range c.extents[index] {
			if e.first <= stripe && stripe <= e.last && !yield(e.Place) {
				return
			}
		}
		for _, claim := range c.Claims[index] {
			if !yield(claim.Place) {
				return
			}
		}
		// The chunk next to an extent may have moved with it, and have lost only its label.
		for _, e := range c.extents[index] {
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

// Missing returns the number of shards that no source is known to hold.
func (c *catalog) Missing() (n int) {
	for _, claims := range c.Claims {
		if len(claims) == 0 {
			n++
		}
	}
	return n
}

// publishCatalog makes a catalog of all that has been found.
func (s *Survey) publishCatalog() {
	n, shardSize := s.Shards(), s.ShardSize()
	c := &catalog{Claims: make([][]Claim, n), extents: make([][]extent, n), IsSound: make([]bool, n)}
	for _, source := range s.Sources {
		for o, claim := range source.claims {
			if o != s.Object {
				continue
			}
			position := len(c.Claims[claim.Index])
			if source.isSound && source.Size() == shardSize && !c.IsSound[claim.Index] {
				position, c.IsSound[claim.Index] = 0, true
			}
			c.Claims[claim.Index] = slices.Insert(c.Claims[claim.Index], position, claim)
		}
		for _, e := range source.Extents {
			c.extents[e.Index] = append(c.extents[e.Index], e)
		}
		switch {
		case len(source.Labels) == 0 && source.Failure != nil:
			c.Failures = append(c.Failures, source.Failure)
		case !source.isExamined:
			c.Late++
		}
	}
	s.Catalog.Store(c)
}
