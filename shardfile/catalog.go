package shardfile

import (
	"context"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A catalog lists where the chunks of the chosen object may be. It does not change once it is published.
type catalog struct {
	claims  [][]claim  // For each shard, these are the sources that hold it, the sound ones first.
	extents [][]extent // For each shard, these are the records that scans have found.

	failures []error // These are the errors of the sources that failed, and hold no shard as far as is known.
	late     int     // late counts the sources that were too slow to be examined.
	isSound  []bool  // isSound flags the shards that some source holds with both its ends.
}

// An extent is some records of a shard that stand in one place, from the first stripe to the last.
type extent struct {
	claim
	first, last int64
}

// A scan is a search of a whole source for records of the chosen object, wherever they have moved to.
type scan struct {
	extents  []extent
	attempts int
}

const (
	// maxExtents bounds the memory of a scan to 160 KiB. Each cut or insertion in a shard takes one extent.
	maxExtents = 4096

	// maxScanAttempts is how often a source is scanned if reads fail each time.
	maxScanAttempts = 3
)

// places yields where the chunk of a shard in a stripe may be, the likeliest first. A place may come twice.
func (c *catalog) places(index int, stripe int64) func(yield func(place) bool) {
	return func(yield func(place) bool) {
		for _, e := range c.extents[index] {
			if e.first <= stripe && stripe <= e.last && !yield(e.place) {
				return
			}
		}
		for _, claim := range c.claims[index] {
			if !yield(claim.place) {
				return
			}
		}
		// The chunk next to an extent may have moved with it, and have lost only its label.
		for _, e := range c.extents[index] {
			if (stripe == e.first-1 || stripe == e.last+1) && !yield(e.place) {
				return
			}
		}
	}
}

// likeliest returns the first of the places. Its source is nil if there is none.
func (c *catalog) likeliest(index int, stripe int64) place {
	for p := range c.places(index, stripe) {
		return p
	}
	return place{}
}

// missing returns the number of shards that no source is known to hold.
func (c *catalog) missing() (n int) {
	for _, claims := range c.claims {
		if len(claims) == 0 {
			n++
		}
	}
	return n
}

// publishCatalog makes a catalog of all that has been found.
func (s *survey) publishCatalog() {
	n, shardSize := s.Shards(), s.shardSize()
	c := &catalog{claims: make([][]claim, n), extents: make([][]extent, n), isSound: make([]bool, n)}
	for i, source := range s.sources {
		for o, claim := range source.claims {
			if o != s.Object {
				continue
			}
			position := len(c.claims[claim.index])
			if source.isSound && source.Size == shardSize && !c.isSound[claim.index] {
				position, c.isSound[claim.index] = 0, true
			}
			c.claims[claim.index] = slices.Insert(c.claims[claim.index], position, claim)
		}
		for _, e := range s.scans[i].extents {
			c.extents[e.index] = append(c.extents[e.index], e)
		}
		switch {
		case len(source.labels) == 0 && source.failure != nil:
			c.failures = append(c.failures, source.failure)
		case !source.isExamined:
			c.late++
		}
	}
	s.catalog.Store(c)
}

// A depth says how far to look for more chunks. Each costs more than the one before.
type depth int

const (
	useCatalog     depth = iota // Read nothing but the places that are known.
	askSilent                   // Examine the sources that were dead or slow so far.
	scanUnsound                 // Scan the sources that are not sound shards.
	scanEverything              // Scan the others too.
)

// widen looks for more chunks, and publishes a new catalog if it has learned anything.
func (s *survey) widen(ctx context.Context, e depth) error {
	if e == useCatalog {
		return nil
	}
	select {
	case s.lock <- struct{}{}:
		defer func() { <-s.lock }()
	case <-ctx.Done():
		return ctx.Err()
	}
	var pending []*source
	for i, source := range s.sources {
		isScannable := source.isExamined && s.scans[i].attempts < maxScanAttempts && (e == scanEverything || !source.isSound)
		if e == askSilent && !source.isExamined || e > askSilent && isScannable {
			pending = append(pending, source)
		}
	}
	if len(pending) == 0 {
		return nil
	}
	defer s.publishCatalog()
	if e > askSilent {
		return s.scanAll(ctx, pending)
	}
	if err := s.examine(ctx, thorough); err != nil {
		return err
	}
	for _, source := range pending {
		if source.needsAttribution() {
			if err := source.attribute(ctx, []*candidate{s.candidate}); err != nil {
				return err
			}
		}
		source.isExamined = source.isExamined || len(source.labels) > 0
	}
	return nil
}

func (s *survey) scanAll(ctx context.Context, sources []*source) error {
	c := fetch.NewCrew(ctx, s.parallel)
	defer c.Dismiss()
	for _, source := range sources {
		c.Start(func() fetch.Report {
			extents, err := source.scan(ctx, s.Object)
			return func() error {
				if fetch.Stops(err) {
					return err
				}
				scan := &s.scans[source.Number]
				if err == nil {
					scan.attempts = maxScanAttempts
				}
				if err == nil || len(extents) >= len(scan.extents) {
					scan.extents = extents
				}
				scan.attempts++
				return nil
			}
		})
	}
	return c.Finish()
}

// scan returns the records of an object that have their labels, anywhere in the source.
func (s *source) scan(ctx context.Context, o label.Object) (extents []extent, err error) {
	err = s.search(ctx, s.Read, forward, func(l sighting) (goOn bool) {
		if l.Object != o {
			return true
		}
		found, last := claim{place{s, l.shift}, l.Index}, len(extents)-1
		if last >= 0 && extents[last].claim == found {
			extents[last].last = l.Stripe()
		} else {
			extents = append(extents, extent{found, l.Stripe(), l.Stripe()})
		}
		return len(extents) < maxExtents
	})
	return extents, err
}
