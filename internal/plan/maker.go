package plan

import (
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/span"
)

// A maker holds the memory that making a plan needs, and the last span plan that it wrote.
type maker struct {
	planner compile.Planner
	task    compile.Task

	spanPlan Plan
	hasHints bool
	loans    int // loans counts the calls that spanPlan has been lent to.

	// These say which call spanPlan was written for, so that the same call can have it again.
	coder *Coder // This is nil if no call can.
	roles []byte
	size  compile.Size
}

var makers = sync.Pool{New: func() any { return new(maker) }}

// setTask lists the shards by their roles. An input beyond the code's shards is the new content of an update.
func (m *maker) setTask(roles []byte, code *compile.Code) {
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
func (m *maker) setShareTask(shard int, code *compile.Code) {
	m.setTask(nil, code)
	m.task.OnlyAdds = code.K > 1
	m.task.Basis, m.task.In = append(m.task.Basis, shard), append(m.task.In, shard)
	for i := range code.M {
		m.task.Out = append(m.task.Out, code.K+i)
	}
}

// compile returns a plan for the task that shares no memory with the maker.
func (m *maker) compile(code *compile.Code, kernel *Kernel, size compile.Size, collide bool) *Plan {
	m.coder = nil // The planner's memory, which spanPlan shares, is written anew.
	shards, inputs := slices.Concat(m.task.In, m.task.Out), len(m.task.In)
	p := &Plan{kernel: kernel, width: code.Field.Width(), transform: code.Transform, In: shards[:inputs], Out: shards[inputs:]}
	if strategy := m.planner.Choose(code, &kernel.Kernel, &m.task, size); strategy != compile.Spans {
		m.planner.Blocks(&p.tiles, code, &kernel.Kernel, &m.task, strategy, collide)
		p.strip, p.isBatched = p.blockStrip(), collide
		return p
	}
	program := m.planner.Plan(code, &kernel.Kernel, &m.task, compile.Long)
	m.planner.AddHints()
	p.spans = span.Runner{SpanProgram: program.Copy(len(program.Steps)), Kernel: kernel.Spans, Tuning: &kernel.Tuning}
	return p
}

// writeSpans writes the span plan for the task, in the maker's own memory.
func (m *maker) writeSpans(c *Coder, size compile.Size) {
	m.size, m.hasHints, m.loans = size, false, 0
	m.spanPlan = Plan{kernel: c.Kernel, width: c.width(), In: m.task.In, Out: m.task.Out, lender: m}
	m.spanPlan.spans = span.Runner{SpanProgram: *m.planner.Plan(&c.Code, &c.Kernel.Kernel, &m.task, size), Kernel: c.Kernel.Spans, Tuning: &c.Kernel.Tuning}
}

// remember notes which call the span plan is for.
func (m *maker) remember(c *Coder, roles []byte) { m.coder, m.roles = c, append(m.roles[:0], roles...) }

// hasLent reports whether the span plan is the one for a call.
func (m *maker) hasLent(c *Coder, roles []byte, size compile.Size) bool {
	return m.coder == c && m.size == size && string(m.roles) == string(roles)
}

// lend returns the span plan. It spends the time to add hints only if shards of this size will use them.
func (m *maker) lend(shape Shape) *Plan {
	p := &m.spanPlan
	m.loans++
	if !m.hasHints && span.FollowsHints(&p.kernel.Tuning, int64(shape.Size)*int64(p.touched())) {
		m.planner.AddHints()
		m.hasHints = true
	}
	return p
}
