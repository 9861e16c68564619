package shardfile

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

var errEmpty = errors.New("it is empty")

// whyNoShard returns the state of a source that holds no shard of any object, and the reason.
func whyNoShard(ctx context.Context, s *find.Source) (State, error) {
	switch {
	case s.Size == 0:
		return NotAShard, errEmpty
	case s.Unsupported != nil:
		return Foreign, s.Unsupported
	case s.Failure != nil:
		return Unreadable, s.Failure
	}
	if len(s.Labels) > 0 {
		return NotAShard, cmp.Or(s.LikelyCause(ctx), find.ErrJoined)
	}
	return NotAShard, cmp.Or(s.LikelyCause(ctx), label.ErrNone)
}

// Group sorts sources by the objects that they hold shards of, as [Open] would see them. For
// each object it lists the positions of its sources, and objects with more shards come first.
// A source that was partly overwritten by a shard of another object is listed under both.
//
// reasons has an entry for each source. It is nil if the source is listed, and otherwise says why not.
func Group(sources []Source) (objects [][]int, reasons []error) {
	ctx, s := context.Background(), &find.Survey{Sources: find.Wrap(sources)}
	candidates, err := s.FindObjects(ctx, find.Thorough)
	if err != nil {
		return nil, slices.Repeat([]error{err}, len(sources))
	}
	isListed := make([]bool, len(sources))
	for _, c := range candidates {
		var members []int
		for _, claim := range c.Claims {
			if !c.IsArchive(claim) {
				members, isListed[claim.Source.Number] = append(members, claim.Source.Number), true
			}
		}
		if len(members) > 0 {
			objects = append(objects, slices.Compact(members))
		}
	}
	reasons = make([]error, len(sources))
	for i, source := range s.Sources {
		if !isListed[i] {
			_, reasons[i] = whyNoShard(ctx, source)
		}
	}
	return objects, reasons
}
