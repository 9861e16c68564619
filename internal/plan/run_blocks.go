package plan

import (
	"bytes"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// The bounds on the strip of a block plan.
const (
	// These two keep a call of the kernel well under a millisecond. The second is the
	// length of the program times the pairs of blocks that it runs on.
	maxBlockStrip = 64 << 10
	maxCallWork   = 1 << 17

	// Tiles read the same inputs and add to the same outputs, and these keep both in L2.
	maxTiledStrip   = 32 << 10
	maxTiledOutputs = 256 << 10

	// maxCarried bounds the sums that tiles hand to each other. To keep them in L1 would take strips so
	// short that the calls, and the prefetcher's slow starts, cost more than L2 does.
	maxCarried = 64 << 10
)

// blockStrip returns the plan's strip. That is an even number of blocks, for AVX-512.
func (p *Plan) blockStrip() int {
	pair, longest := 2*p.width*layout.WordSize, 0
	for _, t := range p.tiles.List {
		longest = max(longest, len(t.Program))
	}
	strip := min(maxBlockStrip, maxCallWork/longest*pair)
	if len(p.tiles.List) > 1 {
		strip = min(strip, maxTiledStrip, maxTiledOutputs/len(p.Out))
	}
	if step := p.tiles.ScratchStep; step > 0 {
		strip = min(strip, maxCarried/step*pair/2)
	}
	return max(strip/pair, 1) * pair
}

// usesPool reports whether the block programs need scratch memory from the pool.
func (p *Plan) usesPool() bool {
	return p.tiles.ScratchStep > 0 || p.tiles.Scratch > op.FrameScratch || p.tiles.Scratch > 0 && p.kernel.IsPureGo()
}

// manyStreams is the number of shards above which the CPU's own prefetcher loses track.
const manyStreams = 16

// adviseCache sets how a job treats the cache, for a stripe of the given size.
func (p *Plan) adviseCache(j *op.Job, mode op.Mode, size int64) {
	t := &p.kernel.Tuning
	// From L3, the CPU's own prefetcher does better with a few streams that are all read.
	if size >= t.PastL3 ||
		size >= t.PastL2 && !p.isBatched && (p.touched() > manyStreams || mode == op.Set && t.PrefetchesFromL3) {
		j.Ahead = 2 * j.Block
	}
	if t.Streams(size) && !p.tiles.Adds {
		j.StreamMask = p.kernel.RegisterSize - 1
	}
}

// codesInPlace reports whether the plan can code a tail where it is, if a full block precedes it.
func (p *Plan) codesInPlace(t layout.Tail) bool {
	if p.width == 8 && p.kernel.Direct.IsAffine() { // A tail in place costs two blocks there, and directly at most one.
		return false
	}
	return p.spans.Steps == nil && !p.tiles.IsPlain && t.Packed == 0
}

// laneSize is the number of bytes that a plain XOR takes at a time.
const laneSize = 4 * layout.WordSize

// runPlain sets or checks a plain XOR from lo to hi. The last lane ends at hi, and may overlap the one before.
func (p *Plan) runPlain(shards [][]byte, lo, hi int, mode op.Mode) int {
	size := p.stripeSize(shards)
	at := p.runBlocks(shards, lo, hi-(hi-lo)%laneSize, layout.Tail{}, mode, size)
	if at == op.Same && p.runBlocks(shards, hi-laneSize, hi, layout.Tail{}, mode, 0) != op.Same {
		return hi - layout.TailOf(hi-lo, p.width).Size
	}
	return at
}

// runBlocks runs block programs on the full blocks from lo to hi, and on the short block t after them.
func (p *Plan) runBlocks(shards [][]byte, lo, hi int, t layout.Tail, mode op.Mode, stripeSize int64) int {
	if mode == op.Check && p.tiles.Adds {
		return p.compare(shards, lo, hi+t.Size)
	}
	var j op.Job // A literal would be built apart and then copied, which shows on packets.
	j.Shards, j.Block, j.StreamMask = shards, p.width*layout.WordSize, op.NeverStream
	if p.tiles.IsPlain {
		j.Block = laneSize
	}
	p.adviseCache(&j, mode, stripeSize)
	if !p.usesPool() {
		return p.runStrips(&j, lo, hi, t, mode)
	}
	scratch := mem.GetScratch(8 * len(op.Scratch{}))
	j.Scratch, j.ScratchStep = (*op.Scratch)(scratch.Words), p.tiles.ScratchStep
	at := p.runStrips(&j, lo, hi, t, mode)
	scratch.Release()
	return at
}

func (p *Plan) runStrips(j *op.Job, lo, hi int, t layout.Tail, mode op.Mode) int {
	for ; lo < hi; lo += min(p.strip, hi-lo) {
		end := lo + min(p.strip, hi-lo)
		if end == hi && t.Word > 0 {
			p.runShort(j, hi, t.Word, mode)
		}
		p.runTiles(j, lo, end, layout.WordSize, mode)
		if j.Differs {
			return lo
		}
	}
	return op.Same
}

// masks[n:] starts with the mask of a word's last n bytes.
var masks = func() (m [2 * layout.WordSize]byte) {
	for i := range layout.WordSize {
		m[layout.WordSize+i] = 0xff
	}
	return m
}()

func (p *Plan) runTiles(j *op.Job, off, end, stride int, mode op.Mode) {
	j.Off, j.End, j.Stride, j.Mask = off, end, stride, (*layout.Word)(masks[stride:])
	for i := 0; i < len(p.tiles.List) && !j.Differs; i++ {
		tile := &p.tiles.List[i]
		j.Program, j.Mode = tile.Program, mode
		if tile.Adds {
			j.Mode = op.Add
		}
		p.kernel.RunBlocks(j)
	}
}

// runShort codes in place the short block at start, whose words are n bytes long.
//
// The kernel takes the 32 bytes that end where each word does. An XOR never mixes bytes,
// so the stray ones in front do the word no harm. Add and Check mask them out. Set writes
// them too, and relies on their being overwritten: each output is stored from its last
// word to its first, and the full block before the short one is coded after it.
func (p *Plan) runShort(j *op.Job, start, n int, mode op.Mode) {
	streamMask := j.StreamMask
	j.StreamMask = op.NeverStream
	p.runTiles(j, start+n-layout.WordSize, start+n-layout.WordSize+1, n, mode)
	j.StreamMask = streamMask
}

// compare is Check for tiles that add up their outputs in memory.
func (p *Plan) compare(shards [][]byte, lo, hi int) int {
	ws, at := mem.GetWorkspace(len(shards)), op.Same
	ws.Buffers(min(p.strip, hi-lo), p.Out)
	for lo < hi && at == op.Same {
		n := min(p.strip, hi-lo)
		for _, s := range p.In {
			ws.Shards[s] = shards[s][lo : lo+n]
		}
		p.run(ws.Shards, 0, n, op.Set)
		for _, s := range p.Out {
			if !bytes.Equal(ws.Shards[s][:n], shards[s][lo:lo+n]) {
				at = lo
			}
		}
		lo += n
	}
	ws.ReleaseOnly(p.In, p.Out)
	return at
}
