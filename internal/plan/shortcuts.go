package plan

import (
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// This file has the fast paths for encoding and rebuilding. On short shards, each function call is
// a measurable share.

// EncodeDirectly encodes or checks a stripe, if it is valid and the encoding plan would code it
// directly on one goroutine. It reports whether it did, and whether Check found no difference.
func (c *Coder) EncodeDirectly(shards [][]byte, mode op.Mode) (isDone, isSame bool) {
	p := c.encoding[0].plan.Load()
	if p == nil || len(shards) != p.touched() {
		return false, false
	}
	size := len(shards[0])
	if size == 0 || size > p.maxDirect || size > neverShared {
		return false, false
	}
	for _, s := range shards[1:] {
		if len(s) != size {
			return false, false
		}
	}
	mem.RaceShards(shards, p.In, p.Out, 0, size, mode != op.Check)
	if p.matrix.TakesAtOnce(size) {
		return true, p.matrix.RunAtOnce(shards, size, mode) == op.Same
	}
	return true, p.matrix.Run(shards, 0, size, mode, false) == op.Same
}

// neverShared is a size of shard up to which no code of width 8 is split among goroutines.
const neverShared = 2*pieceBytes/maxShards8 - 1

// RebuildInOnePass fills in the missing shards below limit that are required, or all if that is nil. It looks
// at each shard only once. It reports false, and changes nothing, unless the shards are a valid stripe
// with K present, and the code is a Cauchy code of width 4 or 8 and at most [direct.MaxShards].
func (c *Coder) RebuildInOnePass(shards [][]byte, limit int, required []bool) bool {
	code, width := &c.Code, c.width()
	if len(shards) != code.K+code.M || len(shards) > direct.MaxShards || code.General != nil ||
		width != 4 && width != 8 {
		return false
	}
	var l direct.Losses
	if !l.Survey(shards, code.K, limit, required) {
		return false
	}
	if l.Outputs > 0 && !c.rebuildDirectly(shards, &l) {
		var roles [direct.MaxShards]byte
		l.Roles(&roles, len(shards))
		c.Rebuild(shards, roles[:len(shards)], l.Outputs, l.Size)
	}
	return true
}

// Rebuild gives the shards with the role Output their size, and makes them by a plan. outputs is their number.
func (c *Coder) Rebuild(shards [][]byte, roles []byte, outputs, size int) {
	p := c.For(roles, c.ShapeOf(shards[:min(c.Code.K+outputs, len(shards))], size))
	mem.Resize(shards, p.Out, size)
	c.Run(p, shards, 0, size, op.Set)
	p.Release()
}

// rebuildDirectly makes the wanted shards with no plan at all, if that is the fastest way, and reports whether it did.
func (c *Coder) rebuildDirectly(shards [][]byte, l *direct.Losses) bool {
	const countBits = 8 // The count of repeats shares a word with the hash of the losses.
	first, latest := l.Hash>>countBits<<countBits, c.repeats.Load()
	if latest == first+maxRepeats {
		return false
	}
	j := job{inputs: c.Code.K, outputs: l.Outputs, losses: max(l.Outputs, l.LostData)}
	j.isPlain = c.Code.IsDefault && l.NeedOnlyRow0
	method := c.chooseMethod(&j, l.Size)
	if method == byProgram || c.isLarge(j.inputs+j.outputs, l.Size) {
		return false
	}
	if method == directlyAtFirst { // Calls at the same time may miscount, which changes only the speed.
		if latest-first > maxRepeats {
			latest = first
		}
		c.repeats.Store(latest + 1)
	}
	s := c.solver.Load()
	if s == nil {
		s = direct.NewSolver(c.directSetting(), &c.Code.Cauchy)
		c.solver.Store(s)
	}
	s.Rebuild(shards, l, j.isPlain)
	return true
}
