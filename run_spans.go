package pyrit

import (
	"bytes"
	"cmp"
	"sync"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// maxStepsPerCall keeps a call of the kernel under a millisecond.
const maxStepsPerCall = 64

// spanGrain divides every strip. It is a block of width 16, and what AVX-512 takes at a time.
const spanGrain = 2 * blockSize8

// A spanTuning fits span programs to a CPU's caches.
type spanTuning struct {
	// strips gives a program the strip of the first rule that allows its slots, or else spanGrain.
	// Longer strips spread the cost of a step over more bytes, and let the CPU's own prefetcher
	// get going. Shorter ones keep scratch memory in a nearer cache.
	strips []stripRule

	// ahead is how far on op.ReadQuad prefetches from main memory, or 0 for a whole strip.
	ahead int
}

type stripRule struct{ maxSlots, strip int }

// The first rule of usualTuning keeps scratch memory in L1, and the second in L2, where only the
// top layers of an FFT have to reach it.
var usualTuning = spanTuning{strips: []stripRule{{20, 2 << 10}, {400, 1 << 10}}}

// spanStrip returns the plan's strip.
func (p *plan) spanStrip() int {
	for _, rule := range p.kernel.tuning.strips {
		if p.spans.Slots <= rule.maxSlots {
			return rule.strip
		}
	}
	return spanGrain
}

// stripFor returns the strip for a piece of the given size. A piece of two short strips is
// taken at once, since the second would fetch the program and each shard's page again.
func (p *plan) stripFor(size int) int {
	if size < 3*spanGrain {
		return max(p.strip, 2*spanGrain)
	}
	return p.strip
}

// followsHints reports whether prefetching pays for a stripe of so many bytes.
func followsHints(stripeSize int64) bool { return stripeSize >= pastL2 }

// spanScratch is a span program's working memory.
type spanScratch struct{ columns []column }

var spanScratchPool = sync.Pool{New: func() any { return new(spanScratch) }}

// minSpanScratch is a size that Go puts on a page boundary, so that no register straddles a cache line.
const minSpanScratch = 64 << 10

// runSpans is [plan.run] for a span program.
func (p *plan) runSpans(shards [][]byte, lo, hi int, mode op.Mode) int {
	staged, _, _ := layout.Tail(hi-lo, p.width) // The routines take whole blocks.
	scratch := spanScratchPool.Get().(*spanScratch)
	if size := p.spans.Slots * min(p.stripFor(hi-staged-lo), mem.RoundUp(hi-lo, spanGrain)); len(scratch.columns)*columnSize < size {
		scratch.columns = make([]column, max(size, minSpanScratch)/columnSize)
	}
	j := spanJob{shards: shards, scratch: scratch.columns, finish: direct}
	at := p.runWholeBlocks(j, lo, hi-staged, mode)
	if at == same && staged > 0 && p.runStaged(j, hi-staged, hi, mode) {
		at = hi - staged
	}
	spanScratchPool.Put(scratch)
	return at
}

func (p *plan) runWholeBlocks(j spanJob, lo, hi int, mode op.Mode) int {
	size := p.stripeSize(j.shards)
	if size >= pastL3/2 { // From main memory, outputs are worth prefetching too.
		j.hints, j.ahead = op.HintInput|op.HintOutput, cmp.Or(p.kernel.tuning.ahead, p.strip)
	} else if followsHints(size) {
		j.hints, j.ahead = op.HintInput, spanGrain
	}
	switch {
	case mode == op.Check:
		j.finish = op.Compare
	case mode == op.Add:
		j.writeShift = op.AddWrite - op.Write
	case p.kernel.streams(size):
		j.finish, j.hints = op.Stream, j.hints&^op.HintOutput
	}
	for strip := p.stripFor(hi - lo); lo < hi; {
		n := min(strip, hi-lo)
		if p.kernel.narrower != nil && n > spanGrain {
			n -= n % spanGrain
		}
		if p.runSteps(&j, lo, n); j.differs {
			return lo
		}
		lo += n
	}
	return same
}

// runSteps runs the program on one strip.
func (p *plan) runSteps(j *spanJob, off, size int) {
	k := p.kernel
	j.off, j.size, j.unit = off, size, blockSize8
	if k.narrower != nil && size%spanGrain == 0 {
		j.unit = spanGrain
	} else if k.narrower != nil {
		k = k.narrower
	}
	j.routines = k.spans
	for steps := p.spans.Steps; len(steps) > 0 && !j.differs; steps = steps[len(j.steps):] {
		j.steps = steps[:min(len(steps), maxStepsPerCall)]
		k.runSpans(j)
	}
}

// runStaged codes less than a block, by way of padded copies. It reports whether Check found a difference.
func (p *plan) runStaged(j spanJob, lo, hi int, mode op.Mode) (differs bool) {
	shards, block := j.shards, p.width*wordSize
	ws := mem.GetWorkspace(len(shards))
	ws.Buffers(block, p.in, p.out)
	for _, s := range p.in {
		layout.PadLoosely(ws.Shards[s], shards[s][lo:hi], p.width)
	}
	j.shards = ws.Shards
	p.runSteps(&j, 0, block)

	// Reading what was just written in overlapping pieces would stall, so that is a loop apart.
	if len(ws.Unpadded) < len(p.out)*block {
		ws.Unpadded = make([]byte, len(p.out)*block) // Unlike append, make lets the world stop while it clears.
	}
	for i, s := range p.out {
		layout.UnpadLoosely(ws.Unpadded[i*block:], ws.Shards[s], hi-lo, p.width)
	}
	for i, s := range p.out {
		switch piece, result := shards[s][lo:hi], ws.Unpadded[i*block:][:hi-lo]; mode {
		case op.Set:
			copy(piece, result)
		case op.Add:
			mem.Add(piece, result)
		case op.Check:
			differs = differs || !bytes.Equal(piece, result)
		}
	}
	ws.ReleaseOnly(p.in, p.out)
	return differs
}
