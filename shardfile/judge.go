package shardfile

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// This file turns what Check has read into a verdict on each source.

var (
	errForeign   = errors.New("it is a shard of another object")
	errDuplicate = errors.New("another source holds the same shard")
)

// judgeSources fills in the state of each source, and the shards that need repair.
func (c *checker) judgeSources() {
	// A source with parts of two shards is reported as the one that it has more of.
	own := make([]*shardCopy, len(c.Sources))
	for i := range c.copies {
		held, number := &c.copies[i], c.copies[i].Source.Number
		if !c.IsArchive(held.Claim) && (own[number] == nil || held.badChunks < own[number].badChunks) {
			own[number] = held
		}
	}
	r, best := c.report, make([]*shardCopy, c.Shards())
	r.Sources = make([]SourceReport, len(c.Sources))
	for i, source := range c.Sources {
		if own[i] == nil {
			r.Sources[i] = c.judgeStranger(source)
			continue
		}
		r.Sources[i] = c.judgeCopy(own[i])
		rival := best[own[i].Index]
		if rival == nil || cmp.Or(cmp.Compare(r.Sources[i].State, r.Sources[rival.Source.Number].State),
			cmp.Compare(own[i].badChunks, rival.badChunks)) < 0 {
			best[own[i].Index] = own[i]
		}
	}
	for i, held := range own {
		if held != nil && held != best[held.Index] {
			r.Sources[i].State, r.Sources[i].Err = Duplicate, whyDuplicate(r.Sources[i].Err)
		}
	}
	for index, held := range best {
		if held == nil || r.Sources[held.Source.Number].State != Intact {
			r.NeedRepair = append(r.NeedRepair, index)
		}
	}
}

func whyDuplicate(damage error) error {
	if damage == nil {
		return errDuplicate
	}
	return fmt.Errorf("%w, and this copy is damaged: %w%.0w", errDuplicate, damage, ErrMangled)
}

// judgeStranger reports on a source that is no shard of the object.
func (c *checker) judgeStranger(s *find.Source) SourceReport {
	if len(s.Labels) > 0 && !s.Holds(c.Object) {
		return SourceReport{Foreign, -1, errForeign}
	}
	switch err := s.WhyNoShard(c.call); {
	case errors.Is(err, ErrUnsupported):
		return SourceReport{Foreign, -1, err}
	case fetch.IsReadError(err):
		return SourceReport{Unreadable, -1, err}
	default:
		return SourceReport{NotAShard, -1, err}
	}
}

func (c *checker) judgeCopy(held *shardCopy) SourceReport {
	fault := held.fault
	switch size := held.Source.Size(); {
	case !c.HasEnd:
		fault = cmp.Or(fault, errors.New("it has lost its end"))
	case size != c.ShardSize():
		fault = fmt.Errorf("it has %d bytes, not %d", size, c.ShardSize())
	}
	if fault == nil {
		return SourceReport{Intact, held.Index, nil}
	}
	if errors.Is(fault, fetch.ErrTransient) && !held.Source.IsDamaged() && !held.hasWrongLabel {
		return SourceReport{Unreadable, held.Index, fault}
	}
	err := fmt.Errorf("%d of %d chunks are bad; %w", held.badChunks, c.Stripes(), fault)
	if cause := held.Source.LikelyCause(c.call); cause != nil {
		err = fmt.Errorf("%w; %w", err, cause)
	}
	if held.hasWrongLabel || held.Source.Size() != c.ShardSize() {
		if other := held.Source.OtherContent(c.call, c.Object, held.Index); other != nil && !errors.Is(err, other) {
			err = fmt.Errorf("%w; %w", err, other)
		}
	}
	return SourceReport{Damaged, held.Index, err}
}
