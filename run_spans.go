package pyrit

import (
	"sync"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

var (
	SpanMemory   = 32 << 10
	MinSpanStrip = 512
	MaxSpanStrip = 4096
	HintsFrom    = pastL2
	Hints        = 3
	Ahead = 512
	MaxStaged    = 2048
)

var Tune = map[string]*int{"h": &Hints, "a": &Ahead, "mem": &SpanMemory, "hf": &HintsFrom, "st": &MaxStaged}

// maxStepsPerCall keeps a call of the kernel under a millisecond.
const maxStepsPerCall = 128

// spanGrain divides every strip. It is a block of width 16, and what AVX-512 takes at a time.
const spanGrain = 2 * blockSize8

// spanStrip returns the plan's strip.
func (p *plan) spanStrip() int {
	return min(max(SpanMemory/p.spans.Slots/spanGrain*spanGrain, MinSpanStrip), MaxSpanStrip)
}

// followsHints reports whether prefetching pays for a stripe of so many bytes.
func (p *plan) followsHints(stripeSize int64) bool { return stripeSize >= int64(HintsFrom) }

// spanScratch is a span program's working memory.
type spanScratch struct{ columns []column }

var spanScratchPool = sync.Pool{New: func() any { return new(spanScratch) }}

// minSpanScratch is a size that Go puts on a page boundary, so that no register straddles a cache line.
const minSpanScratch = 64 << 10

// runSpans is [plan.run] for a span program.
func (p *plan) runSpans(shards [][]byte, lo, hi int, mode op.Mode) int {
	// The routines take whole blocks. The rest is staged in padded copies, and if little
	// comes before it, so is that: copying it costs less than running the program twice.
	staged := (hi - lo) % (p.width * wordSize)
	if staged > 0 && hi-lo <= min(MaxStaged, 4*p.strip) {
		staged = hi - lo
	}
	scratch := spanScratchPool.Get().(*spanScratch)
	if size := p.spans.Slots * roundUp(max(min(p.strip, hi-lo), staged), spanGrain); len(scratch.columns)*columnSize < size {
		scratch.columns = make([]column, max(size, minSpanScratch)/columnSize)
	}
	j := spanJob{shards: shards, scratch: scratch.columns, finish: [...]int{op.Set: storeDirectly, op.Add: op.AddProduct + 1, op.Check: op.Compare}[mode]}
	at := p.runWholeBlocks(j, lo, hi-staged)
	if at == same && staged > 0 && p.runStaged(j, hi-staged, hi) {
		at = hi - staged
	}
	spanScratchPool.Put(scratch)
	return at
}

func (p *plan) runWholeBlocks(j spanJob, lo, hi int) int {
	size := p.stripeSize(j.shards)
	if p.followsHints(size) {
		j.hints, j.ahead = op.Hint(Hints), Ahead
		if Ahead < 0 {
			j.ahead = -Ahead * p.strip
		}
	}
	if j.finish == storeDirectly && p.kernel.streams(size) {
		j.finish, j.hints = op.Stream, j.hints&^op.HintOutput
	}
	for lo < hi {
		n := min(p.strip, hi-lo)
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

// runStaged codes a piece that ends within a block, by way of padded copies. It reports
// whether Check found a difference.
func (p *plan) runStaged(j spanJob, lo, hi int) bool {
	shards, block := j.shards, p.width*wordSize
	whole, size := (hi-lo)/block*block, roundUp(hi-lo, block)
	if p.kernel.narrower != nil && size > spanGrain {
		size = roundUp(size, spanGrain)
	}
	ws := getWorkspace(len(shards))
	ws.buffers(size, p.in, p.out)
	stage := func(list []int) {
		for _, s := range list {
			copy(ws.shards[s], shards[s][lo:lo+whole])
			layout.Pad(ws.shards[s][whole:], shards[s][lo+whole:hi], p.width)
			clear(ws.shards[s][whole+block:])
		}
	}
	if stage(p.in); j.finish != storeDirectly {
		stage(p.out)
	}
	j.shards = ws.shards
	if p.runSteps(&j, 0, size); j.finish != op.Compare {
		for _, s := range p.out {
			copy(shards[s][lo:lo+whole], ws.shards[s])
			layout.Unpad(shards[s][lo+whole:hi], ws.shards[s][whole:], p.width)
		}
	}
	ws.releaseAfter(p)
	return j.differs
}
