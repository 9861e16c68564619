package shardfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// A Report says what state an object and its shards are in.
type Report struct {
	DataShards, ParityShards int

	// Size is the number of bytes in the object, and ShardSize that in a whole shard.
	// Both are −1 if every shard has lost its end.
	Size, ShardSize int64

	// Sources has an entry for each source, in their order.
	Sources []SourceReport

	// NeedRepair lists the shards that no source holds intact, ascending.
	NeedRepair []int

	// Lost lists the stripes that have fewer than k good chunks, ascending and joined where they touch.
	Lost []Range
}

// Whole reports whether every shard is there and intact.
func (r *Report) Whole() bool { return len(r.NeedRepair) == 0 }

// Recoverable reports whether all of the object can be read, and so all its shards repaired.
func (r *Report) Recoverable() bool { return len(r.Lost) == 0 }

// A SourceReport says what one source is.
type SourceReport struct {
	State State
	Index int   // Index is the number of the shard, or −1 if the source is no shard of the object.
	Err   error // Err says why the State is not Intact.
}

// A State is the condition of a source.
type State int

// The states. Only the first three are those of the object's own shards.
const (
	Intact     State = iota // It is a shard, exactly as it was written.
	Damaged                 // It is a shard, with wrong, missing or extra bytes. Its good chunks still count.
	Duplicate               // Another source holds the same shard, no worse. This one serves only where that is damaged.
	Foreign                 // It is a shard of another object, or of a later version of the format.
	Unreadable              // Reading it failed.
	NotAShard               // It is empty or nil, or has nothing of a shard in it.
)

// String returns the state in lower-case words.
func (s State) String() string {
	if s < Intact || s > NotAShard {
		return fmt.Sprintf("State(%d)", int(s))
	}
	return [...]string{"intact", "damaged", "duplicate", "foreign", "unreadable", "not a shard"}[s]
}

// Check reads all of every shard, and reports on them and on their object. It takes sources as
// [Open] does, but an object that is lost is no error: the report says so. It holds one chunk in memory.
func Check(sources []Source) (*Report, error) {
	s, err := newSurvey(sources)
	if err != nil {
		return nil, err
	}
	c := checker{survey: s, damage: make([]damage, len(s.found)), record: make([]byte, labelSize+1<<s.chunkLog+sumSize)}
	r := &Report{DataShards: s.k, ParityShards: s.m, Size: -1, ShardSize: -1}
	for number := range s.stripes() {
		if l := s.labelOf(0, number, s.size); c.goodChunks(l) < s.k {
			r.addLost(l.span())
		}
	}
	if s.hasEnd {
		r.Size, r.ShardSize = s.size, s.shardSize()
	} else {
		r.addLost(s.from(s.size - 1))
	}
	for source, f := range s.found {
		r.Sources = append(r.Sources, SourceReport{stateOf(f.err), -1, f.err})
		if f.err == nil {
			r.Sources[source] = c.conclude(source)
		}
	}
	for index, copies := range s.copies {
		if len(copies) == 0 || r.Sources[c.markDuplicates(r, copies)].State != Intact {
			r.NeedRepair = append(r.NeedRepair, index)
		}
	}
	// A source with parts of two shards is reported as the one that it has more of.
	for extra := len(sources); extra < len(s.found); extra++ {
		if f := s.found[extra]; f.err == nil && (s.found[f.origin].err != nil || c.damage[extra].chunks < c.damage[f.origin].chunks) {
			r.Sources[f.origin] = r.Sources[extra]
		}
	}
	r.Sources = r.Sources[:len(sources):len(sources)]
	return r, nil
}

func (r *Report) addLost(lost Range) {
	if last := len(r.Lost) - 1; last >= 0 && r.Lost[last].End == lost.Start {
		r.Lost[last].End = lost.End
	} else {
		r.Lost = append(r.Lost, lost)
	}
}

// stateOf returns the state of a source that is no shard of the object, given the reason.
func stateOf(err error) State {
	switch {
	case err == errForeign || errors.Is(err, ErrUnsupported):
		return Foreign
	case err == errEmpty || err == errNoLabel:
		return NotAShard
	}
	return Unreadable
}

// A checker is the state of one call of Check.
type checker struct {
	*survey
	damage  []damage // There is one for each finding.
	record  []byte
	scratch [labelSize]byte
}

// damage is what is wrong with one source.
type damage struct {
	chunks int64 // chunks counts those that are not good.
	first  error
}

var errLabel = errors.New("a label is wrong")

// goodChunks checks a stripe's record in every source, and returns how many shards have its chunk right.
func (c *checker) goodChunks(l label) (good int) {
	record := c.record[:labelSize+l.chunkSize()+sumSize]
	for index, copies := range c.copies {
		l.index = index
		isGood := false
		for _, source := range copies {
			d, err := &c.damage[source], c.found[source].read(record, l.offset())
			if err == nil {
				err = l.checkChunk(record[labelSize:], &c.scratch)
			}
			if err != nil {
				d.chunks++
			} else if isGood = true; !bytes.Equal(record[:labelSize], l.append(c.scratch[:0])) {
				err = errLabel
			}
			if d.first == nil && err != nil {
				d.first = fmt.Errorf("%w at byte %d", err, l.offset())
			}
		}
		if isGood {
			good++
		}
	}
	return good
}

// conclude checks the end of a source that holds a shard, and reports on all of it.
func (c *checker) conclude(source int) SourceReport {
	f, d := &c.found[source], &c.damage[source]
	switch last := (label{c.object, f.label.index, closing, c.size}); {
	case !c.hasEnd:
		d.first = cmp.Or(d.first, errors.New("it has lost its end"))
	case f.size != c.shardSize():
		d.first = fmt.Errorf("it has %d bytes, not %d", f.size, c.shardSize())
	case f.read(c.record[:labelSize], last.offset()) != nil || !bytes.Equal(c.record[:labelSize], last.append(c.scratch[:0])):
		d.first = cmp.Or(d.first, fmt.Errorf("%w at byte %d", errLabel, last.offset()))
	}
	if d.first == nil {
		return SourceReport{Intact, f.label.index, nil}
	}
	return SourceReport{Damaged, f.label.index, fmt.Errorf("%d of %d chunks are bad; %w", d.chunks, c.stripes(), d.first)}
}

// markDuplicates returns the best of the sources that hold one shard, and marks the others.
func (c *checker) markDuplicates(r *Report, copies []int) int {
	best := slices.MinFunc(copies, func(a, b int) int {
		return cmp.Or(cmp.Compare(r.Sources[a].State, r.Sources[b].State), cmp.Compare(c.damage[a].chunks, c.damage[b].chunks))
	})
	for _, source := range copies {
		if source != best {
			r.Sources[source].State, r.Sources[source].Err = Duplicate, errors.New("another source holds the same shard")
		}
	}
	return best
}
