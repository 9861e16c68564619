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
	a := attribution{call: call, candidates: candidates, isKnown: map[label.Object]bool{}}
	for _, c := range candidates {
		a.isKnown[c.Object] = true
	}
	for _, source := range sources {
		if source.needsAttribution() {
			if err := a.attribute(source); err != nil {
				return err
			}
		}
	}
	return nil
}

// An attribution has what all sources are compared with, so that its time is not
// their number times that of the objects.
type attribution struct {
	call        *fetch.Call
	candidates  []*candidate
	isKnown     map[label.Object]bool
	firstChunks *chunkIndex // This is nil until it is needed.
}

func (a *attribution) attribute(s *Source) error {
	chunks, err := a.identifyingChunks(s)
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
		return s.attributeByMisplacedLabel(a.call, a.isKnown)
	}
	return nil
}

// identifyingChunks returns the labels of the good chunks that bear on which shards the source holds:
// the first chunk of each object, and each chunk that has a label of another object in it.
func (a *attribution) identifyingChunks(s *Source) (chunks []label.Label, err error) {
	if len(a.candidates) == 1 && s.Holds(a.candidates[0].Object) {
		return nil, nil
	}
	if a.firstChunks == nil {
		a.firstChunks = new(chunkIndex)
		for _, c := range a.candidates {
			a.firstChunks.add(c.LabelOf(0, 0, c.Size))
		}
	}
	chunks, err = a.firstChunks.appendGood(a.call, nil, s)
	for _, inner := range s.Labels {
		if inner.at == 0 || !s.Has(inner.at, label.Size+1) { // A chunk is at neither end of its source.
			continue
		}
		for _, c := range a.candidates {
			stripe := inner.at / int64(c.RecordSize())
			if err == nil && c.Object != inner.Object && stripe > 0 && stripe < c.Stripes() {
				var outer chunkIndex
				l := c.LabelOf(0, stripe, c.Size)
				if inner.at >= l.ChunkRange().Start && s.Has(l.ChunkRange().End, label.SumSize) {
					outer.add(l)
					chunks, err = outer.appendGood(a.call, chunks, s)
				}
			}
		}
	}
	return chunks, err
}

// A chunkIndex tells from a chunk's checksum which label it has, among those of chunks that start at one offset.
// A CRC is linear, so the chunk's part in that checksum can be taken out, which leaves a number for the label alone.
type chunkIndex struct {
	start  int64
	sizes  []int                    // These are the sizes of the chunks, ascending.
	labels map[uint32][]label.Label // The key is the label's checksum after a chunk whose own is 0.
}

// add enters the label l for every shard of its object.
func (x *chunkIndex) add(l label.Label) {
	if x.labels == nil {
		x.start, x.labels = l.ChunkRange().Start, map[uint32][]label.Label{}
	}
	if i, isThere := slices.BinarySearch(x.sizes, l.ChunkSize()); !isThere {
		x.sizes = slices.Insert(x.sizes, i, l.ChunkSize())
	}
	var scratch [label.Size]byte
	for l.Index = range l.Shards() {
		key := l.ExtendSum(0, &scratch)
		x.labels[key] = append(x.labels[key], l)
	}
}

// appendGood appends the labels whose chunks are good in a source. It reads and sums each byte once.
func (x *chunkIndex) appendGood(call *fetch.Call, good []label.Label, s *Source) ([]label.Label, error) {
	var b []byte
	var scratch [label.Size]byte
	summed, sum, anyLabel := 0, uint32(0), label.Label{}
	for _, size := range x.sizes {
		if !s.Has(x.start, size+label.SumSize) {
			break
		}
		have := len(b)
		b = slices.Grow(b, size+label.SumSize-have)[:size+label.SumSize]
		if err := call.Read(&s.Source, b[have:], x.start+int64(have), 0); err != nil {
			return good, s.note(err)
		}
		sum, summed = crc32.Update(sum, label.Castagnoli, b[summed:size]), size
		chunksPart := anyLabel.ExtendSum(sum, &scratch) ^ anyLabel.ExtendSum(0, &scratch)
		for _, l := range x.labels[binary.LittleEndian.Uint32(b[size:])^chunksPart] {
			if l.ChunkSize() == size {
				good = append(good, l)
			}
		}
	}
	return good, nil
}

// attributeByMisplacedLabel applies the second half of rule 2.
func (s *Source) attributeByMisplacedLabel(call *fetch.Call, known map[label.Object]bool) error {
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
	nearest := slices.MinFunc(outermost, func(a, b sighting) int { return cmp.Compare(distance(a), distance(b)) })
	last := outermost[len(outermost)-1]
	s.Labels = []sighting{nearest}
	if last != nearest && last.Object == nearest.Object && last.Index == nearest.Index {
		// In a shard's last fragment, it tells the length.
		s.Labels = append(s.Labels, last)
	}
	return nil
}
