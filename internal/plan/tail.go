package plan

import (
	"bytes"
	"crypto/subtle"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// A tailRoom is the memory in which tails are coded as full blocks. It has a place for each
// shard, and never points to a caller's, so it needs no setting up from one call to the next.
type tailRoom struct {
	blocks [][]byte
	copies [][]byte // Each of these has room for a tail, after a margin that a [tails.Mover] may use.
}

// tailMargin is the least that a Mover needs, rounded up so that each place starts on a cache line.
const tailMargin = mem.CacheLine

// tailRooms has a pool for each width.
var tailRooms [64]sync.Pool

func getTailRoom(shards, width int) *tailRoom {
	room, _ := tailRooms[width].Get().(*tailRoom)
	if room == nil || len(room.blocks) < shards {
		room = &tailRoom{blocks: make([][]byte, shards+1)} // An update has one more shard.
		size, step := width*layout.WordSize, mem.RoundUp(width*layout.WordSize, mem.CacheLine)
		if width == 8 { // The extra line spreads the places over all sets of L1.
			size, step = size+maxJoined, size+maxJoined+mem.CacheLine
		}
		mem.AllocateShards(room.blocks, size, step)
	}
	return room
}

// needCopies returns the room's copies, which it makes on first use.
func (room *tailRoom) needCopies(width int) [][]byte {
	if room.copies == nil {
		size := tailMargin + width*layout.WordSize
		room.copies = make([][]byte, len(room.blocks))
		mem.AllocateShards(room.copies, size, size)
	}
	return room.copies
}

// The room has places for so many bytes of full blocks of width 8, beside the tail's.
const (
	blockSize8 = 8 * layout.WordSize
	maxJoined  = 7 * blockSize8
)

// joined returns how many bytes, of so many in full blocks, are copied to be coded together with the tail.
func (p *Plan) joined(full int, mode op.Mode) int {
	switch {
	case p.width != 8 || mode != op.Set:
	case p.lender != nil && full <= maxJoined && len(p.Out) > 1: // The CPU has not learnt the jumps, and would miss them in each of two runs.
		return full
	case p.kernel.Narrower != nil: // An odd block and the tail would each leave half of the registers idle.
		return full % (2 * blockSize8)
	}
	return 0
}

// runTail codes the tail that ends at hi as a full block. hasMargin says that a full block of the
// same piece precedes it. In the mode Set, that block is then spoilt, and must be coded afterward,
// unless it is among the bytes that are joined. It reports whether Check found a difference.
func (p *Plan) runTail(shards [][]byte, hi int, t layout.Tail, hasMargin bool, joined int, mode op.Mode) (differs bool) {
	room, lo := getTailRoom(len(shards), p.width), hi-t.Size
	hasMargin = hasMargin || !p.hasMover() // Only a Mover needs one.
	if hasMargin {
		p.gather(room.blocks, shards, hi, t, joined)
	} else {
		copies := room.needCopies(p.width)
		for _, s := range p.In {
			copy(copies[s][tailMargin:], shards[s][lo:hi])
		}
		p.gather(room.blocks, copies, tailMargin+t.Size, t, 0)
	}
	blockMode := op.Set
	if mode == op.Add { // Some programs can only add.
		blockMode = op.Add
		for _, s := range p.Out {
			clear(room.blocks[s])
		}
	}
	size := p.width*layout.WordSize + joined
	if joined > 0 && p.kernel.Narrower != nil { // Whatever follows in the room fills the registers, and is dropped.
		size = mem.RoundUp(size, 2*blockSize8)
	}
	p.runFull(room.blocks, 0, size, blockMode, 0)

	if mode == op.Set && hasMargin {
		p.scatter(room.blocks, shards, hi, t, joined)
	} else {
		copies := room.needCopies(p.width)
		p.scatter(room.blocks, copies, tailMargin+t.Size, t, 0)
		for _, s := range p.Out {
			switch tail, result := shards[s][lo:hi], copies[s][tailMargin:][:t.Size]; mode {
			case op.Set:
				copy(tail, result)
			case op.Add:
				subtle.XORBytes(tail, tail, result)
			case op.Check:
				differs = differs || !bytes.Equal(tail, result)
			}
		}
	}
	tailRooms[p.width].Put(room)
	return differs
}

// maxTailsPerCall keeps a call of a Mover, which may be assembly, well under a millisecond.
const maxTailsPerCall = 1024

func (p *Plan) hasMover() bool { return p.width == 8 || p.width == 16 }

func (p *Plan) gather(blocks, shards [][]byte, end int, t layout.Tail, joined int) {
	if p.hasMover() {
		for list := range slices.Chunk(p.In, maxTailsPerCall) {
			p.kernel.Tails.Gather(blocks, shards, list, end, t, p.width, joined)
		}
		return
	}
	for _, s := range p.In {
		layout.Pad(blocks[s], shards[s][end-t.Size:end], p.width)
	}
}

func (p *Plan) scatter(blocks, shards [][]byte, end int, t layout.Tail, joined int) {
	if p.hasMover() {
		for list := range slices.Chunk(p.Out, maxTailsPerCall) {
			p.kernel.Tails.Scatter(blocks, shards, list, end, t, p.width, joined)
		}
		return
	}
	for _, s := range p.Out {
		layout.Unpad(shards[s][end-t.Size:end], blocks[s], p.width)
	}
}
