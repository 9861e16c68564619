package find

import (
	"cmp"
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

// A Place is where the records of a shard are to be found: in a source, Shift bytes from their offsets.
type Place struct {
	Source  *Source
	Shift   int64
	IsGuess bool // IsGuess says that the source has not been examined.
}

// ChunkAt returns where the chunk that follows the label l starts in the place.
func (p Place) ChunkAt(l label.Label) int64 { return l.Offset() + label.Size + p.Shift }

// HasChunk reports whether all of that chunk and its checksum lie within the source.
func (p Place) HasChunk(l label.Label) bool {
	return p.Source.Has(p.ChunkAt(l), l.ChunkSize()+label.SumSize)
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
	return c.Object.ShardSize(c.Size)
}

// TarHeaderSize is the least by which an archive is longer than a shard in it.
const TarHeaderSize = 512

// IsArchive reports whether a claim is that of a source with more in it than a shard that has moved.
// Such a source lends its chunks. But it is not reported as the shard, or a repair would replace it.
func (c *candidate) IsArchive(claim Claim) bool {
	return claim.Shift != 0 && claim.Source.Size() >= c.ShardSize()+TarHeaderSize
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
		if l.inPlace() == holdsInPlace && !isRepeated &&
			!yield(l.Object, Claim{Place{Source: s, Shift: l.shift}, l.Index}) {
			return
		}
	}
}

// candidatesIn returns the known objects, by the labels that were found so far. Those with the most shards come first.
func candidatesIn(sources []*Source) (candidates []*candidate) {
	known := map[label.Object]*candidate{}
	var totalSize int64
	for _, s := range sources {
		totalSize += min(s.Size(), label.MaxObjectSize-totalSize)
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
		return nil, fmt.Errorf("shardfile: the shards disagree about the length of their object; "+
			"leave out those that are wrong%.0w", ErrAmbiguous)
	}
	return chosen, nil
}

// String names a candidate by one of its sources.
func (c *candidate) String() string {
	return fmt.Sprintf("%d of the %d+%d shards of the object in %v", c.Present, c.K, c.M, c.Claims[0].Source)
}
