package find

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// This file decides which sources make which object. The rule is:
//
//  1. An object is known if some source has one of its labels in place: at the offset that
//     the label's own fields give, and not within a good chunk of another object.
//  2. A source holds shard i of a known object if it has a label of that shard in place, or
//     that shard's first chunk. A source that holds no shard in these ways holds the one
//     whose label is nearest to its place, among the first and last labels of known objects.
//  3. An object's length is the one that more of its shards state than contradict.
//  4. The object to read is the one that has k shards. It is an error if two have. It is also an
//     error if another object has as many shards, since the readable one may then be the stray,
//     unless the readable one has all of its two or more shards.

// A candidate is a known object, with what the sources say about it.
type candidate struct {
	label.Object
	Claims  []Claim
	Present int // Present is the number of different shards among the claims.

	// Size is the object's length. If hasEnd is false, no label says where the object ends, and
	// Size counts the stripes that labels vouch for and one byte more.
	Size       int64
	HasEnd     bool
	isDisputed bool // isDisputed says that no length has a majority.
}

// A Claim says that a source holds a shard, however damaged.
type Claim struct {
	Place
	Index int
}

// A Place is where the records of a shard are to be found: in a source, so many bytes from their offsets.
type Place struct {
	Source *Source
	Shift  int64
}

// Stripes returns the number of stripes whose labels are known.
func (c *candidate) Stripes() int64 {
	if !c.HasEnd {
		return c.Size / c.StripeSize()
	}
	return label.Label{Object: c.Object, End: c.Size}.Stripe() + 1
}

// ShardSize returns the size of a whole shard, if the object's end is known.
func (c *candidate) ShardSize() int64 {
	return label.Label{Object: c.Object, Kind: label.Closing, End: c.Size}.Offset() + label.Size
}

// TarHeaderSize is the least by which an archive is longer than a shard in it.
const TarHeaderSize = 512

// IsArchive reports whether a claim is that of a source with more in it than a shard that has moved.
// Such a source lends its chunks. But it is not reported as the shard, or a repair would replace it.
func (c *candidate) IsArchive(claim Claim) bool {
	return claim.Shift != 0 && claim.Source.Size >= c.ShardSize()+TarHeaderSize
}

// From returns the range from an offset to the object's end.
func (c *candidate) From(start int64) label.Range {
	if !c.HasEnd {
		return label.Range{Start: start, End: -1}
	}
	return label.Range{Start: start, End: c.Size}
}

// claims yields the shards that the source holds, and their objects, by rule 2.
func (s *Source) claims(yield func(label.Object, Claim) bool) {
	holdsInPlace := slices.ContainsFunc(s.Labels, sighting.inPlace)
	for i, l := range s.Labels {
		isRepeated := slices.ContainsFunc(s.Labels[:i], func(earlier sighting) bool {
			return earlier.Object == l.Object && earlier.Index == l.Index && earlier.shift == l.shift
		})
		if l.inPlace() == holdsInPlace && !isRepeated && !yield(l.Object, Claim{Place{s, l.shift}, l.Index}) {
			return
		}
	}
}

// candidatesIn returns the known objects, by the labels that were found so far. Those with the most shards come first.
func candidatesIn(sources []*Source) (candidates []*candidate) {
	known := map[label.Object]*candidate{}
	var totalSize int64
	for _, s := range sources {
		totalSize += min(s.Size, label.MaxObjectSize-totalSize)
		for o, claim := range s.claims {
			c := known[o]
			if c == nil {
				c = &candidate{Object: o, Size: 1}
				known[o], candidates = c, append(candidates, c)
			}
			c.Claims = append(c.Claims, claim)
		}
	}
	for _, c := range candidates {
		c.Present = c.countShards(func(*sighting) bool { return true })
		c.voteOnLength(totalSize)
	}
	slices.SortStableFunc(candidates, func(a, b *candidate) int { return cmp.Or(b.Present-a.Present, a.K-b.K) })
	return candidates
}

// countShards returns how many different shards are held by a source with a label of the object that passes a test.
func (c *candidate) countShards(test func(*sighting) bool) int {
	indexes := make([]int, 0, 32)
	for claim, l := range c.labels {
		if test(l) {
			indexes = append(indexes, claim.Index)
		}
	}
	slices.Sort(indexes)
	return len(slices.Compact(indexes))
}

// labels yields each claim with each label of the object that its source has.
func (c *candidate) labels(yield func(Claim, *sighting) bool) {
	for _, claim := range c.Claims {
		for i := range claim.Source.Labels {
			if l := &claim.Source.Labels[i]; l.Object == c.Object && !yield(claim, l) {
				return
			}
		}
	}
}

// voteOnLength applies rule 3. A shard has one vote, however many copies of it there are.
func (c *candidate) voteOnLength(totalSize int64) {
	type vote struct {
		length int64
		index  int
	}
	// A label out of place could state any length, and so make a small job endless.
	isCredible := func(l *sighting) bool { return l.at-l.shift <= totalSize }
	votes := make([]vote, 0, 64)
	for claim, l := range c.labels {
		switch {
		case !isCredible(l):
		case l.Kind == label.BeforeInnerChunk:
			c.Size = max(c.Size, l.End+1)
		default:
			votes = append(votes, vote{l.End, claim.Index})
		}
	}
	slices.SortFunc(votes, func(a, b vote) int { return cmp.Or(cmp.Compare(a.length, b.length), a.index-b.index) })
	votes = slices.Compact(votes)
	most := 0
	for i, v := range votes {
		if votes[i-most].length == v.length { // This length has more votes than any before it.
			c.Size, c.HasEnd = v.length, true
			most++
		}
	}
	c.isDisputed = c.HasEnd && most <= c.countShards(func(l *sighting) bool {
		if l.Kind == label.BeforeInnerChunk {
			return l.End >= c.Size
		}
		return l.End != c.Size && isCredible(l)
	})
}

// attribute completes rules 1 and 2 for a source that is no sound shard, given the objects that are known.
func (s *Source) attribute(ctx context.Context, candidates []*candidate) error {
	chunks, err := s.tellingChunks(ctx, candidates)
	if err != nil {
		return err
	}
	isData := func(o label.Object, at int64) bool {
		return slices.ContainsFunc(chunks, func(outer label.Label) bool {
			return outer.Object != o && outer.ChunkRange().Start <= at && at < outer.ChunkRange().End
		})
	}
	s.Labels = slices.DeleteFunc(s.Labels, func(l sighting) bool { return isData(l.Object, l.at) })
	for _, l := range chunks {
		if !isData(l.Object, l.ChunkRange().End) { // A good chunk vouches for its label.
			s.Labels = append(s.Labels, newSighting(l, l.Offset()))
		}
	}
	if len(s.Labels) == 0 && s.hasMisplaced {
		return s.attributeByMisplacedLabel(ctx, candidates)
	}
	return nil
}

// tellingChunks returns the labels of the good chunks that bear on which shards the source holds:
// the first chunk of each object, and each chunk that has a label of another object in it.
func (s *Source) tellingChunks(ctx context.Context, candidates []*candidate) (chunks []label.Label, err error) {
	if len(candidates) == 1 && s.Holds(candidates[0].Object) {
		return nil, nil
	}
	for _, c := range candidates {
		stripes := []int64{0}
		for _, l := range s.Labels {
			stripe := l.at / int64(c.RecordSize())
			if l.Object != c.Object && stripe < c.Stripes() && !slices.Contains(stripes, stripe) {
				stripes = append(stripes, stripe)
			}
		}
		for _, stripe := range stripes {
			l, isGood, err := s.identifyChunk(ctx, c.LabelOf(0, stripe, c.Size))
			if err != nil {
				return nil, err
			}
			if isGood {
				chunks = append(chunks, l)
			}
		}
	}
	return chunks, nil
}

// attributeByMisplacedLabel applies the second half of rule 2.
func (s *Source) attributeByMisplacedLabel(ctx context.Context, candidates []*candidate) error {
	known := map[label.Object]bool{}
	for _, c := range candidates {
		known[c.Object] = true
	}
	var outermost []sighting
	for _, d := range [...]direction{forward, backward} {
		err := s.note(s.search(ctx, s.ReadInterruptibly, d, func(l sighting) (goOn bool) {
			if known[l.Object] {
				outermost = append(outermost, l)
			}
			return !known[l.Object]
		}))
		if err != nil || len(outermost) == 0 {
			return err
		}
	}
	distance := func(l sighting) int64 { return max(l.shift, -l.shift) }
	s.Labels = []sighting{slices.MinFunc(outermost, func(a, b sighting) int { return cmp.Compare(distance(a), distance(b)) })}
	return nil
}

// choose applies rule 4 to one or more candidates. If none has k shards, it returns the first.
func choose(candidates []*candidate) (*candidate, error) {
	chosen := candidates[max(slices.IndexFunc(candidates, func(c *candidate) bool { return c.Present >= c.K }), 0)]
	isComplete := chosen.Present == chosen.Shards() && chosen.Present > 1
	for _, rival := range candidates {
		if rival == chosen || chosen.Present < chosen.K {
			continue
		}
		if rival.Present >= rival.K || rival.Present >= chosen.Present && !isComplete {
			return nil, fmt.Errorf("%w: %v, and also %v; give the shards of one", ErrAmbiguous, chosen, rival)
		}
	}
	if chosen.isDisputed {
		return nil, fmt.Errorf("shardfile: the shards disagree about the length of their object; leave out those that are wrong%.0w", ErrAmbiguous)
	}
	return chosen, nil
}

// WhyNotOpen returns an error if the object has too few shards, or no end.
func (s *Survey) WhyNotOpen() error {
	switch {
	case s.Present < s.K:
		return fmt.Errorf("shardfile: too few shards for %v: %d of the %d shards are present, need %d; find %d more",
			s.From(0), s.Present, s.Shards(), s.K, s.K-s.Present)
	case !s.HasEnd:
		return fmt.Errorf("shardfile: no label covers %v: every shard has lost its end", s.From(s.Size-1))
	}
	return nil
}

// String names a candidate by one of its sources.
func (c *candidate) String() string {
	return fmt.Sprintf("%d of the %d+%d shards of the object in %v", c.Present, c.K, c.M, c.Claims[0].Source)
}
