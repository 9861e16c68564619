package shardfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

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
	survey, call, err := newSurvey(context.Background(), sources, usualParallel(sources), find.Thorough)
	if err != nil {
		return nil, err
	}
	defer call.Close()
	r, err := newReader(survey)
	if err != nil {
		return nil, err
	}
	var firstLoss error
	err = r.eachStripe(call, func(i int) bool { return i < survey.K }, func(s *stripe) error {
		err := r.complete(call, s, false)
		if err != nil && !errors.As(err, new(lostError)) {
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
