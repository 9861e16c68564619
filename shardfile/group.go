package shardfile

import (
	"context"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// Group sorts sources by the objects that they hold shards of, as [Open] would see them. For
// each object it lists the positions of its sources, and objects with more shards come first.
// A source that was partly overwritten by a shard of another object is listed under both.
//
// reasons has an entry for each source. It is nil if the source is listed, and otherwise says why not.
func Group(sources []Source) (objects [][]int, reasons []error) {
	s := find.NewSurvey(sources, usualParallel(sources))
	call := s.NewCall(context.Background())
	defer call.Close()
	candidates, err := s.FindObjects(call, find.Thorough)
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
			reasons[i] = source.WhyNoShard(call)
		}
	}
	return objects, reasons
}
