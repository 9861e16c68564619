package plan

import (
	"sync"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/tails"
)

// runWithTail is run for a piece that ends in a tail. A program takes full blocks, so the tail goes one of four ways:
//
//   - A plain XOR takes the last bytes as one more lane, which overlaps the one before.
//   - Block routines code a short block in place, after a full one.
//   - The matrix codes it directly, if it is short enough. It also takes all packed symbols of width 4.
//   - Otherwise it is gathered into a full block, and scattered back.
//
// The tail goes first, since most of those ways overwrite the bytes before it.
func (p *Plan) runWithTail(shards [][]byte, lo, hi int, tail layout.Tail, mode op.Mode) int {
	if p.tiles.IsPlain && mode != op.Add && hi-lo >= laneSize {
		return p.runPlain(shards, lo, hi, mode)
	}
	full, tailDiffers := hi-tail.Size, false
	hasMargin, isShort := full > lo, tail.Size <= p.maxDirect
	if p.width == 4 && tail.Packed > 0 && !(isShort && p.kernel.Direct.IsAffine()) {
		// That method takes both parts in one pass.
		tailDiffers = p.matrix.Run(shards, hi-tail.Packed, hi, mode, true) != op.Same
		hi, tail = hi-tail.Packed, layout.Tail{Size: tail.Size - tail.Packed, Word: tail.Word}
		isShort = tail.Size <= p.maxDirect
	}
	at := op.Same
	switch {
	case tail.Size > 0 && hasMargin && p.codesInPlace(tail):
		at, hasMargin = p.runBlocks(shards, lo, full, tail, mode, p.stripeSize(shards)), false
	case tail.Size > 0 && hasMargin && isShort:
		tailDiffers = p.matrix.Run(shards, full, hi, mode, true) != op.Same || tailDiffers
	case tail.Size > 0:
		tailDiffers = p.runGathered(shards, hi, tail, hasMargin, mode) || tailDiffers
	}
	if hasMargin { // The full blocks are still to do.
		at = p.runFull(shards, lo, full, mode, p.stripeSize(shards))
	}
	if at == op.Same && tailDiffers {
		return full
	}
	return at
}

// A tailScratch is the memory in which tails are coded as full blocks. It has a place for each
// shard, and never points to a caller's, so it needs no setting up from one call to the next.
type tailScratch struct {
	blocks [][]byte
	copies [][]byte // Each of these has room for a tail, after a margin that a [tails.Mover] may use.
}

// tailMargin is the least that a Mover needs, rounded up so that each place starts on a cache line.
const tailMargin = mem.CacheLine

// tailScratchPools has a pool for each width.
var tailScratchPools [64]sync.Pool

func getTailRoom(shards, width int) *tailScratch {
	room, _ := tailScratchPools[width].Get().(*tailScratch)
	if room == nil || len(room.blocks) < shards {
		room = &tailScratch{blocks: make([][]byte, shards+1)} // An update has one more shard.
		mem.AllocateShards(room.blocks, width*layout.WordSize, mem.RoundUp(width*layout.WordSize, mem.CacheLine))
	}
	return room
}

// needCopies returns the room's copies, which it makes on first use.
func (room *tailScratch) needCopies(width int) [][]byte {
	if room.copies == nil {
		size := tailMargin + width*layout.WordSize
		room.copies = make([][]byte, len(room.blocks))
		mem.AllocateShards(room.copies, size, size)
	}
	return room.copies
}

// runGathered codes the tail that ends at hi as a full block. hasMargin says that a full block of the
// same piece precedes it. In the mode Set, that block is then clobbered, and must be coded afterward.
// It reports whether Check found a difference.
func (p *Plan) runGathered(shards [][]byte, hi int, t layout.Tail, hasMargin bool, mode op.Mode) (differs bool) {
	room, lo := getTailRoom(len(shards), p.width), hi-t.Size
	hasMargin = hasMargin || !tails.NeedsMargin(t, p.width)
	if hasMargin {
		p.kernel.Tails.Gather(room.blocks, shards, p.In, hi, t, p.width)
	} else {
		copies := room.needCopies(p.width)
		for _, s := range p.In {
			copy(copies[s][tailMargin:], shards[s][lo:hi])
		}
		p.kernel.Tails.Gather(room.blocks, copies, p.In, tailMargin+t.Size, t, p.width)
	}
	blockMode := op.Set
	if mode == op.Add { // Some programs can only add.
		blockMode = op.Add
		for _, s := range p.Out {
			clear(room.blocks[s])
		}
	}
	p.runFull(room.blocks, 0, p.width*layout.WordSize, blockMode, 0)

	if mode == op.Set && hasMargin {
		p.kernel.Tails.Scatter(room.blocks, shards, p.Out, hi, t, p.width)
	} else {
		copies := room.needCopies(p.width)
		p.kernel.Tails.Scatter(room.blocks, copies, p.Out, tailMargin+t.Size, t, p.width)
		for _, s := range p.Out {
			differs = mode.Finish(shards[s][lo:hi], copies[s][tailMargin:][:t.Size]) || differs
		}
	}
	tailScratchPools[p.width].Put(room)
	return differs
}
