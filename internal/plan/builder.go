package plan

import (
	"bytes"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/span"
)

// A builder holds the memory that making a plan needs, and the last plan that it wrote to be lent.
type builder struct {
	planner compile.Planner
	task    compile.Task

	lent     Plan
	hasHints bool
	loans    int // loans counts the calls that lent has been lent to.

	// These say which call lent was written for, so that the same call can have it again.
	coder *Coder // This is nil if no call can.
	roles []byte
	size  compile.Size
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// setTask lists the shards by their roles. An input beyond the code's shards is the new content of an update.
func (m *builder) setTask(roles []byte, code *compile.Code) {
	n := code.K + code.M
	room := func(list []int) []int { return slices.Grow(list[:0], len(roles)+1)[:len(roles)+1] }
	basis, in, out := room(m.task.Basis), room(m.task.In), room(m.task.Out)
	bases, inputs, outputs := 0, 0, 0
	for s, role := range roles { // Each shard is written to all lists, and kept in some. See [OneIf].
		basis[bases], in[inputs], out[outputs] = s, s, s
		bases += OneIf(role == Input)&OneIf(s < n) + OneIf(role == Deferred)
		inputs += OneIf(role == Input)
		outputs += OneIf(role == Output)
	}
	m.task, m.coder = compile.Task{Basis: basis[:bases], In: in[:inputs], Out: out[:outputs]}, nil
	// With groups, the roles that add a few changes to the parity may also be those of a rebuild.
	m.task.OnlyAdds = inputs != bases || inputs < code.K && code.Groups == nil
}

// setShareTask sets the task of making all parity from one data shard.
func (m *builder) setShareTask(shard int, code *compile.Code) {
	m.setTask(nil, code)
	m.task.OnlyAdds = code.K > 1
	m.task.Basis, m.task.In = append(m.task.Basis, shard), append(m.task.In, shard)
	for i := range code.M {
		m.task.Out = append(m.task.Out, code.K+i)
	}
}

// compile returns a plan for the task that shares no memory with the builder.
func (m *builder) compile(c *Coder, size compile.Size, collide bool) *Plan {
	m.coder = nil // The planner's memory, which lent shares, is written anew.
	shards, inputs := slices.Concat(m.task.In, m.task.Out), len(m.task.In)
	p := &Plan{kernel: c.Kernel, width: c.width(), In: shards[:inputs], Out: shards[inputs:]}
	code, target := &c.Code, &c.Kernel.Target
	strategy := m.planner.Choose(code, target, &m.task, size)
	var entries []uint8
	if p.width == 4 || p.width == 8 {
		j := job{inputs: len(p.In), outputs: len(p.Out), spansCost: noSpans}
		j.isEncoding = code.IsDefault && j.inputs == code.K && p.In[code.K-1] < code.K
		if strategy == compile.Spans {
			j.spansCost = m.planner.SpansCost(code, target, &m.task)
		}
		entries = m.planner.Entries(code, &m.task)
		j.isPlain = len(p.Out) == 1 && bytes.Count(entries, []byte{1}) == len(entries)
		p.maxDirect = c.longestDirect(&j)
	}
	if p.width == 4 || p.maxDirect > 0 { // No program takes packed symbols of width 4.
		p.matrix.Reset(c.directSetting(), p.In, p.Out, entries)
	}
	if p.isOnlyDirect() {
		return p
	}
	if strategy != compile.Spans {
		m.planner.Blocks(&p.tiles, code, target, &m.task, strategy, entries, collide)
		p.strip, p.isBatched = p.blockStrip(), collide
		return p
	}
	program := m.planner.Plan(code, target, &m.task, compile.Long)
	m.planner.AddHints()
	p.spans = span.Runner{
		SpanProgram: program.Copy(len(program.Steps)), Routines: c.Kernel.Spans, Tuning: &c.Kernel.Tuning,
	}
	return p
}

// startLoan makes the plan that is lent an empty one for the task. It keeps the memory of its matrix.
func (m *builder) startLoan(c *Coder, size compile.Size) *Plan {
	p := &m.lent
	m.size, m.hasHints, m.loans = size, false, 0
	p.kernel, p.width, p.In, p.Out, p.lender, p.spans.Steps, p.maxDirect =
		c.Kernel, c.width(), m.task.In, m.task.Out, m, nil, 0
	return p
}

// writeSpans writes a span program for the task, in the builder's own memory.
func (m *builder) writeSpans(c *Coder, size compile.Size) {
	program := m.planner.Plan(&c.Code, &c.Kernel.Target, &m.task, size)
	m.startLoan(c, size).spans = span.Runner{SpanProgram: *program, Routines: c.Kernel.Spans, Tuning: &c.Kernel.Tuning}
}

// writeDirect is writeSpans for a plan that has no program, and codes everything directly.
func (m *builder) writeDirect(c *Coder, size compile.Size) {
	p := m.startLoan(c, size)
	p.maxDirect, m.hasHints = anySize, true
	p.matrix.Reset(c.directSetting(), p.In, p.Out, m.planner.Entries(&c.Code, &m.task))
}

// remember notes which call the plan that is lent is for.
func (m *builder) remember(c *Coder, roles []byte) {
	m.coder, m.roles = c, append(m.roles[:0], roles...)
}

// hasLent reports whether the plan that was lent last is the one for a call.
func (m *builder) hasLent(c *Coder, roles []byte, size compile.Size) bool {
	return m.coder == c && m.size == size && string(m.roles) == string(roles)
}

// lend returns the plan that was written last. It spends the time to add hints only
// if shards of this size will use them.
func (m *builder) lend(shape Shape) *Plan {
	p := &m.lent
	m.loans++
	if !m.hasHints && span.FollowsHints(&p.kernel.Tuning, int64(shape.Size)*int64(p.touched())) {
		m.planner.AddHints()
		m.hasHints = true
	}
	return p
}
