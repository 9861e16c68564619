package plan

import (
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// A Shape is the properties of a call's shards that select a plan.
type Shape struct {
	Size    int  // Size is about that of a shard.
	collide bool // collide says that the shards evict each other from L1, and that the kernel can avoid it.
}

const (
	// Batches pay once 1.5 times as many shards as L1 has ways share a set. A few shards
	// more than it has ways cost less than handing the sums from one batch to the next does.
	collidingPerTwoWays = 3

	// minCollidingSize is the size from which Go gives each shard a whole page, and
	// from which a strip is worth cutting.
	minCollidingSize = 3457

	// Shards collide, which means that they cause conflict misses in L1, if they start in the same
	// part of a page of this size. The lines of a block, and those that are being prefetched, then
	// share cache sets.
	collidingDistance = 256

	// sampledShards is how many addresses are looked at. The others are most likely of the same kind.
	sampledShards = 20
)

// ShapeOf returns the shape of shards that have the given size, or are empty. Pass as many as the call will touch.
func (c *Coder) ShapeOf(shards [][]byte, size int) Shape {
	switch {
	case size < minCollidingSize, !c.Kernel.CarriesSums, c.Code.K <= op.Batch+1, c.width() != 4 && c.width() != 8:
	case len(shards) <= 2*c.Kernel.Tuning.L1Ways && int64(size)*int64(len(shards)) >= c.Kernel.Tuning.PastL3:
		// Main memory is the limit, and it serves so few streams best all at once.
	default:
		return Shape{size, collide(shards, c.Kernel.Tuning.L1Ways*collidingPerTwoWays/2)}
	}
	return Shape{Size: size}
}

// collide reports whether least shards or more start in one part of a page. A missing one counts if it has capacity.
func collide(shards [][]byte, least int) bool {
	var counts [mem.PageSize / collidingDistance]uint8
	for _, s := range shards[:min(len(shards), sampledShards)] {
		if cap(s) == 0 {
			continue
		}
		part := &counts[mem.Address(s[:1])%mem.PageSize/collidingDistance]
		*part++
		if int(*part) >= least {
			return true
		}
	}
	return false
}
