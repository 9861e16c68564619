package plan

import (
	"math"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/tails"
)

// This file decides when lookups beat programs. Its costs are in cycles, like those of [direct.Kernel.Cost].

func hasLookups(kernel *Kernel, width int) bool {
	return kernel.Lookups != direct.PackedOnly && (width == 4 || width == 8)
}

// prefersLookups reports whether one call, on shards of size bytes, is done soonest with no program at all.
// It is not for losses whose plans the cache soon holds.
func (c *Coder) prefersLookups(t *compile.Task, size int) bool {
	if !hasLookups(c.Kernel, c.width()) || size > compile.MaxShort || c.Code.General != nil || len(t.In) > len(t.Basis) || compile.IsCommon(&c.Code, t) {
		return false
	}
	const (
		perEntry = 3 // This is for finding an entry of the matrix.

		// A span program takes about this for each shard: to be written and to miss its jumps, and for each block.
		spansPerShard, spansPerBlock = 100, 145
	)
	in, out, blocks := len(t.In), len(t.Out), (size+c.blockSize()-1)/c.blockSize()
	return c.Kernel.Lookups.Cost(c.width(), in, out, size)+perEntry*in*out < (in+out)*(spansPerShard+spansPerBlock*blocks)
}

// hasOnlyLookups reports whether the plan has no program.
func (p *Plan) hasOnlyLookups() bool { return p.maxLookedUp == math.MaxInt }

// chooseTailLookups sets the size up to which lookups code a tail sooner than the plan's programs, which
// take a whole block for it. It reports whether the plan needs a matrix for lookups.
func (p *Plan) chooseTailLookups() bool {
	if !hasLookups(p.kernel, p.width) {
		return p.width == 4
	}
	const perCall, perMovedShard, spansPerShard = 200, 30, 60
	in, out := len(p.In), len(p.Out)
	cost := perCall + spansPerShard*(in+out)
	switch {
	case p.width == 4: // A Mover takes only longer words, and is quick at it. The programs take a quarter of the time.
		p.maxLookedUp, cost = 4*tails.HalfWord-1, perCall+(perMovedShard*(in+out)+in*out*p.kernel.TwoEntriesCost/2)/4
	case p.spans.Steps == nil:
		cost = perCall + perMovedShard*(in+out) + in*out*p.kernel.TwoEntriesCost/2
	}
	for _, word := range [...]int{0, 8, 16, layout.WordSize - 1} { // The cost of lookups rises in steps, after these lengths of a word.
		if size := (word+1)*p.width - 1; p.kernel.Lookups.Cost(p.width, in, out, size) <= cost {
			p.maxLookedUp = max(p.maxLookedUp, size)
		}
	}
	return p.maxLookedUp > 0
}
