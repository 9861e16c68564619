package shardfile

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// Repair writes shards again, byte for byte as they first were. It takes sources as [Open] does,
// and k+m writers, with nil for each shard that is not wanted. [Check] says which those are.
//
// No writer may change a source. If there is an error, what was written is incomplete.
func Repair(sources []Source, shards []io.Writer) error {
	return RepairContext(context.Background(), sources, shards, 1)
}

// RepairContext is [Repair] with the parallel, cancellable reads of [OpenContext]. It uses one writer at a time.
func RepairContext(ctx context.Context, sources []Source, shards []io.Writer, parallel int) error {
	r, err := OpenContext(ctx, sources, parallel)
	if err != nil {
		return err
	}
	if len(shards) != r.survey.Shards() {
		return fmt.Errorf("%w: %d writers, need %d", pyrit.ErrShardCount, len(shards), r.survey.Shards())
	}
	records := newRecordWriter(shards)
	return r.eachStripe(ctx, func(i int) bool { return shards[i] != nil }, func(s *stripe) error {
		if err := r.complete(ctx, s, false); err != nil {
			return err
		}
		return records.write(s.Label, s.chunks)
	})
}

// eachStripe gathers the wanted chunks of every stripe in order, and calls use with each.
func (r *Reader) eachStripe(ctx context.Context, isWanted func(index int) bool, use func(*stripe) error) (err error) {
	w, end := newWindow(r.survey), r.survey.Stripes()
	for first := int64(0); first < end && err == nil; first += int64(len(w.stripes)) {
		w.moveTo(first, end)
		for n := range w.stripes {
			for i := range w.Shards() {
				if isWanted(i) {
					w.stripes[n].want(i)
				}
			}
		}
		err = w.gather(ctx)
		for n := 0; n < len(w.stripes) && err == nil; n++ {
			err = use(&w.stripes[n])
		}
	}
	w.release()
	return err
}

// Salvage writes all that is left of an object to w, even from fewer than k shards. Where a stripe
// cannot be rebuilt, it writes the data chunks that are good, and zeros in place of the others.
// It returns the ranges of those zeros, ascending. If there are any, the error wraps [ErrLost].
//
// If every shard has lost its end, it writes the stripes that labels vouch for, and the last range is
// open. With an error that does not wrap ErrLost, what was written is incomplete.
func Salvage(w io.Writer, sources []Source) (lost []Range, err error) {
	if w == nil {
		return nil, fmt.Errorf("%w: the writer is nil", pyrit.ErrOutOfRange)
	}
	ctx := context.Background()
	survey, err := find.NewSurvey(ctx, sources, 1, find.Thorough)
	if err != nil {
		return nil, err
	}
	r, err := newReader(survey)
	if err != nil {
		return nil, err
	}
	var firstLoss error
	err = r.eachStripe(ctx, func(i int) bool { return i < survey.K }, func(s *stripe) error {
		err := r.complete(ctx, s, false)
		if _, isLost := err.(lostError); err != nil && !isLost {
			return err
		}
		firstLoss = cmp.Or(firstLoss, err)
		size := int64(s.ChunkSize())
		for i := range s.DataChunks() {
			start := s.Span().Start + int64(i)*size
			chunk := s.room(i)[:min(size, s.End-start)]
			if !s.isGood(i) {
				clear(chunk)
				lost = appendRange(lost, Range{start, start + int64(len(chunk))})
			}
			if err := writeAll(w, chunk); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return lost, err
	}
	if !survey.HasEnd {
		lost = appendRange(lost, Range(survey.From(survey.Size-1)))
		firstLoss = cmp.Or(firstLoss, error(lostError{survey.WhyNotOpen()}))
	}
	return lost, firstLoss
}
