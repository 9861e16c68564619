// Package plan decides how each call is coded, and runs it.
//
// A call marks each shard as an input, an output or unused. It asks the [Coder] for the [Plan] with
// those roles, runs it, and releases it. A plan has a compiled program, a matrix for direct coding,
// or both, and method.go chooses between the two. Short calls skip the plan: see shortcuts.go.
// Nothing here checks its arguments; the library does that.
package plan

import (
	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
)

// A Plan makes some shards from others. It knows them by index, holds no pointer to
// any, and does not change while it is in use.
//
// Block programs take long to compile, so the Coder caches such a plan. A span program or a matrix
// for direct coding is quick to write, so such a plan is mostly not cached. It is written into a
// pooled builder, which lends it to one call and gets it back by Release.
type Plan struct {
	In, Out []int // These are the shards that it reads and those that it makes, ascending.

	kernel *Kernel
	width  int

	tiles compile.Tiles // A plan has either tiles
	spans span.Runner   // or spans.
	strip int           // strip is the number of bytes of each shard that the tiles code together.

	// matrix codes pieces and tails of up to maxDirect bytes directly, and all packed symbols of width 4.
	matrix    direct.Matrix
	maxDirect int

	isBatched bool     // isBatched says that each tile reads only a few shards.
	key       key      // key is the plan's name in the cache.
	lender    *builder // lender is set if the plan is only lent.
}

// The role of a shard in a plan. A plan's roles, one for each shard, name it.
// [direct.Losses.Roles] knows the first three.
const (
	Unused byte = iota
	Input
	Output
	Deferred // The outputs depend on the shard, but another call adds its share.

	// shareKey is no role. It starts the key of a plan for AddShare, which goes on with the index.
	shareKey
)

// OneIf compiles to no branch. Loops over the shards count with it, because the CPU cannot
// predict a branch on whether a shard is lost, and each miss costs as much as coding a block.
func OneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// run is [Coder.Run] on the caller's goroutine.
func (p *Plan) run(shards [][]byte, lo, hi int, mode op.Mode) int {
	mem.RaceShards(shards, p.In, p.Out, lo, hi, mode != op.Check)
	if hi-lo <= p.maxDirect {
		return p.matrix.Run(shards, lo, hi, mode, false)
	}
	if tail := layout.TailOf(hi-lo, p.width); tail.Size > 0 {
		return p.runWithTail(shards, lo, hi, tail, mode)
	}
	return p.runFull(shards, lo, hi, mode, p.stripeSize(shards))
}

// runFull is run for full blocks. stripeSize tells what cache the shards are in.
func (p *Plan) runFull(shards [][]byte, lo, hi int, mode op.Mode, stripeSize int64) int {
	if p.spans.Steps != nil {
		return p.spans.Run(shards, lo, hi, mode, stripeSize)
	}
	return p.runBlocks(shards, lo, hi, layout.Tail{}, mode, stripeSize)
}

// touched returns the number of shards that the plan reads or writes.
func (p *Plan) touched() int { return len(p.In) + len(p.Out) }

// stripeSize returns the number of bytes in the whole of the shards that the plan touches.
func (p *Plan) stripeSize(shards [][]byte) int64 {
	return int64(len(shards[p.In[0]])) * int64(p.touched())
}

// Release must follow the last use of a plan, unless a panic comes between. See [mem.Workspace].
func (p *Plan) Release() {
	if p.lender != nil {
		builders.Put(p.lender)
	}
}

// isOnlyDirect reports whether the plan has no program.
func (p *Plan) isOnlyDirect() bool { return p.maxDirect == anySize }
