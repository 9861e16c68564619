package compile

import (
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// SetGroups gives a code local groups, which must be valid. Its General matrix
// holds the global rows, or is nil for the default ones.
func (c *Code) SetGroups(groups [][]int) {
	globals, rows := c.M-len(groups), c.General
	if rows == nil {
		whole := matrix.Default(c.Field, c.K, globals+1)
		c.Ungrouped = &Code{
			Field: c.Field, K: c.K, M: globals + 1, Transform: c.Transform, Cauchy: whole, IsDefault: true,
		}
		rows = whole.Dense()[1:]
	}
	c.Groups, c.General = groups, matrix.Grouped(rows, c.K, groups)
}

// Globals returns the number of parity shards that are not local.
func (c *Code) Globals() int { return c.M - len(c.Groups) }

// globalTask returns the part of an encoding task that makes the global parity, as a task of the ungrouped
// code. Its outputs are one shard further on there. It returns nil if span routines cannot serve the task.
func globalTask(c *Code, t *Task) *Task {
	if c.Ungrouped == nil || !c.Ungrouped.HasSpans() || c.Globals() <= fewOutputs || !encodes(c, t) {
		return nil
	}
	return &Task{Basis: t.Basis, In: t.In, Out: matrix.Sequence(c.K + 1 + c.Globals())[c.K+1:]}
}

// writeGrouped writes the encoder of a code with groups: the global parity by the ungrouped code's
// program, which can be an FFT, and then each local parity as the sum of its row's entries that are not zero.
func (p *Planner) writeGrouped(c *Code, target *op.Target, global *Task, size Size) {
	p.Plan(c.Ungrouped, target, global, size)
	for i := range p.Steps {
		if s := &p.Steps[i]; s.Dst.IsShard() {
			s.Dst = op.Shard(s.Dst.Index() - 1)
		}
	}
	sum, term := p.allocate(1), p.allocate(1)
	for i := c.Globals(); i < c.M; i++ {
		p.clear(sum, 1)
		for j, entry := range c.General[i] {
			switch {
			case entry == 0:
			case target.SpansReadShards && c.Transform == gf.Parity:
				p.addProduct(sum, op.Shard(j), 1, uint16(entry))
			default:
				p.fetch(term, op.Shard(j), uint16(entry))
				p.addProduct(sum, term, 1, 1)
			}
		}
		p.deliver(op.Shard(c.K+i), sum, 1)
	}
}
