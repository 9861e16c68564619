package find

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// This file finds the shards in a source whose ends do not tell. The rules are in choose.go.

// attributeAll completes rules 1 and 2 for the sources that are no sound shards, given the objects that are known.
func attributeAll(call *fetch.Call, sources []*Source, candidates []*candidate) error {
	firstChunk := func(c *candidate) int { return c.LabelOf(0, 0, c.Size).ChunkSize() }
	candidates = slices.SortedStableFunc(slices.Values(candidates), func(a, b *candidate) int { return firstChunk(a) - firstChunk(b) })
	for _, source := range sources {
		if source.needsAttribution() {
			if err := source.attribute(call, candidates); err != nil {
				return err
			}
		}
	}
	return nil
}

// attribute does that for one source. The candidates with the shortest first chunks come first.
func (s *Source) attribute(call *fetch.Call, candidates []*candidate) error {
	chunks, err := s.identifyingChunks(call, candidates)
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
		return s.attributeByMisplacedLabel(call, candidates)
	}
	return nil
}

// identifyingChunks returns the labels of the good chunks that bear on which shards the source holds:
// the first chunk of each object, and each chunk that has a label of another object in it.
func (s *Source) identifyingChunks(call *fetch.Call, candidates []*candidate) (chunks []label.Label, err error) {
	if len(candidates) == 1 && s.Holds(candidates[0].Object) {
		return nil, nil
	}
	first := chunkProbe{source: s} // All first chunks start at the same offset, so one probe serves every object.
	for _, c := range candidates {
		stripes := []int64{0}
		for _, l := range s.Labels {
			stripe := l.at / int64(c.RecordSize())
			if l.Object != c.Object && stripe < c.Stripes() && !slices.Contains(stripes, stripe) {
				stripes = append(stripes, stripe)
			}
		}
		for _, stripe := range stripes {
			probe := &first
			if stripe > 0 {
				probe = &chunkProbe{source: s}
			}
			if chunks, err = probe.appendIfGood(call, chunks, c.LabelOf(0, stripe, c.Size)); err != nil {
				return nil, err
			}
		}
	}
	return chunks, nil
}

// A chunkProbe tests chunks of ascending sizes that start at one offset of a source. It reads and sums each byte once.
type chunkProbe struct {
	source  *Source
	bytes   []byte
	summed  int    // summed is the number of bytes
	sum     uint32 // that this is the checksum of.
	scratch [label.Size]byte
}

// appendIfGood appends l, with the index of the shard, if a good chunk of any shard follows its place.
func (p *chunkProbe) appendIfGood(call *fetch.Call, chunks []label.Label, l label.Label) ([]label.Label, error) {
	size, start, have := l.ChunkSize(), l.ChunkRange().Start, len(p.bytes)
	if !p.source.Has(start, size+label.SumSize) {
		return chunks, nil
	}
	if more := size + label.SumSize - have; more > 0 {
		b := slices.Grow(p.bytes, more)[:have+more]
		if err := call.Read(&p.source.Source, b[have:], start+int64(have), 0); err != nil {
			return chunks, p.source.note(err)
		}
		p.bytes = b
	}
	p.sum, p.summed = crc32.Update(p.sum, label.Castagnoli, p.bytes[p.summed:size]), size
	for l.Index = range l.Shards() {
		if l.ExtendSum(p.sum, &p.scratch) == binary.LittleEndian.Uint32(p.bytes[size:]) {
			return append(chunks, l), nil
		}
	}
	return chunks, nil
}

// attributeByMisplacedLabel applies the second half of rule 2.
func (s *Source) attributeByMisplacedLabel(call *fetch.Call, candidates []*candidate) error {
	known := map[label.Object]bool{}
	for _, c := range candidates {
		known[c.Object] = true
	}
	var outermost []sighting
	for _, d := range [...]direction{forward, backward} {
		err := s.note(s.search(call, d, func(l sighting) (goOn bool) {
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
	nearest, last := slices.MinFunc(outermost, func(a, b sighting) int { return cmp.Compare(distance(a), distance(b)) }), outermost[len(outermost)-1]
	s.Labels = []sighting{nearest}
	if last != nearest && last.Object == nearest.Object && last.Index == nearest.Index { // In a shard's last fragment, it tells the length.
		s.Labels = append(s.Labels, last)
	}
	return nil
}
