package find

import (
	"context"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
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

// A scan is a search of a whole source for records of the chosen object, wherever they have moved to.
type scan struct {
	Extents  []extent
	attempts int
}

const (
	// MaxExtents bounds the memory of a scan to 160 KiB. Each cut or insertion in a shard takes one extent.
	MaxExtents = 4096

	// maxScanAttempts is how often a source is scanned if reads fail each time.
	maxScanAttempts = 3
)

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

// Likeliest returns the first of the places. Its source is nil if there is none.
func (c *catalog) Likeliest(index int, stripe int64) Place {
	for p := range c.Places(index, stripe) {
		return p
	}
	return Place{}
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
	for i, source := range s.Sources {
		for o, claim := range source.claims {
			if o != s.Object {
				continue
			}
			position := len(c.Claims[claim.Index])
			if source.isSound && source.Size == shardSize && !c.IsSound[claim.Index] {
				position, c.IsSound[claim.Index] = 0, true
			}
			c.Claims[claim.Index] = slices.Insert(c.Claims[claim.Index], position, claim)
		}
		for _, e := range s.Scans[i].Extents {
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

// A depth says how far to look for more chunks. Each costs more than the one before.
type depth int

const (
	UseCatalog     depth = iota // Read nothing but the places that are known.
	askSilent                   // Examine the sources that were dead or slow so far.
	scanUnsound                 // Scan the sources that are not sound shards.
	ScanEverything              // Scan the others too.
)

// Widen looks for more chunks, and publishes a new catalog if it has learned anything.
func (s *Survey) Widen(ctx context.Context, e depth) error {
	if e == UseCatalog {
		return nil
	}
	select {
	case s.lock <- struct{}{}:
		defer func() { <-s.lock }()
	case <-ctx.Done():
		return ctx.Err()
	}
	var pending []*Source
	for i, source := range s.Sources {
		isScannable := source.isExamined && s.Scans[i].attempts < maxScanAttempts && (e == ScanEverything || !source.isSound)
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
	if err := s.examine(ctx, Thorough); err != nil {
		return err
	}
	for _, source := range pending {
		if source.needsAttribution() {
			if err := source.attribute(ctx, []*candidate{s.candidate}); err != nil {
				return err
			}
		}
		source.isExamined = source.isExamined || len(source.Labels) > 0
	}
	return nil
}

func (s *Survey) scanAll(ctx context.Context, sources []*Source) error {
	c := fetch.NewCrew(ctx, s.Parallel)
	defer c.Dismiss()
	for _, source := range sources {
		c.Start(func() fetch.Report {
			extents, err := source.scan(ctx, s.Object)
			return func() error {
				if fetch.Stops(err) {
					return err
				}
				scan := &s.Scans[source.Number]
				if err == nil {
					scan.attempts = maxScanAttempts
				}
				if err == nil || len(extents) >= len(scan.Extents) {
					scan.Extents = extents
				}
				scan.attempts++
				return nil
			}
		})
	}
	return c.Finish()
}

// scan returns the records of an object that have their labels, anywhere in the source.
func (s *Source) scan(ctx context.Context, o label.Object) (extents []extent, err error) {
	err = s.search(ctx, s.Read, forward, func(l sighting) (goOn bool) {
		if l.Object != o {
			return true
		}
		found, last := Claim{Place{s, l.shift}, l.Index}, len(extents)-1
		if last >= 0 && extents[last].Claim == found {
			extents[last].last = l.Stripe()
		} else {
			extents = append(extents, extent{found, l.Stripe(), l.Stripe()})
		}
		return len(extents) < MaxExtents
	})
	return extents, err
}
