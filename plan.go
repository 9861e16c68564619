package pyrit

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
)

// A plan makes some shards from others. It knows them by index, holds no pointer to
// any, and does not change while it is in use.
//
// A plan of block programs takes long to compile, so the Encoder keeps it. A span
// program is quickly written, so such a plan is mostly lent by a planMaker for one call.
type plan struct {
	kernel    *kernel
	width     int
	transform gf.Transform
	in, out   []int
	strip     int // strip is the number of bytes of each shard that are coded together.

	tiles compile.Tiles // A plan has either tiles
	spans span.Runner   // or spans.

	onlyPackets bool       // onlyPackets says that other shards have a faster plan.
	key         string     // key is the plan's name in the cache.
	lender      *planMaker // lender is set if the plan is only lent.
}

// The role of a shard in a plan. A plan's roles, one for each shard, name it.
const (
	unused byte = iota
	input
	output
	deferred // The outputs depend on the shard, but another call adds its share.

	// shareKey is no role. It starts the key of a plan for EncodeIdx, which goes on with
	// the index and with the size.
	shareKey
)

// run applies the plan to the aligned piece from lo to hi of each shard. The
// caller has checked that they are that long. If Check finds a difference, run
// returns the start of a block that is not after it.
func (p *plan) run(shards [][]byte, lo, hi int, mode op.Mode) int {
	if mem.RaceEnabled {
		for _, s := range p.in {
			mem.RaceAccess(shards[s][lo:hi], false)
		}
		for _, s := range p.out {
			mem.RaceAccess(shards[s][lo:hi], mode != op.Check)
		}
	}
	if p.spans.Steps != nil {
		return p.runSpans(shards, lo, hi, mode)
	}
	return p.runBlocks(shards, lo, hi, mode)
}

// stripeSize returns the number of bytes in the whole of the shards that the plan touches.
func (p *plan) stripeSize(shards [][]byte) int64 {
	return int64(len(shards[p.in[0]])) * int64(len(p.in)+len(p.out))
}

// release must follow the last use of a plan, unless a panic comes between. See [mem.Workspace].
func (p *plan) release() {
	if p.lender != nil {
		planMakers.Put(p.lender)
	}
}

// A planMaker holds the memory that making a plan needs, and the last span plan that it lent.
type planMaker struct {
	planner compile.Planner
	task    compile.Task

	lent      plan
	lentFor   *Encoder // This is nil if lent is not valid for lentRoles.
	lentRoles []byte
	lentSize  compile.Size
	hasHints  bool
}

var planMakers = sync.Pool{New: func() any { return new(planMaker) }}

// plan returns the plan for the given roles, of which some are inputs and some outputs.
// The shards' size is about size.
func (e *Encoder) plan(roles []byte, size int) *plan {
	encodes := true
	for s := 0; s < len(roles) && encodes; s++ {
		encodes = s < e.k && roles[s] == input || s >= e.k && roles[s] == output
	}
	if encodes {
		return e.encodingPlan(size)
	}
	class := compile.SizeOf(&e.code, size)
	if p := e.cache.get(roles); p != nil && (class == compile.Packet || !p.onlyPackets) {
		return p
	}
	maker := planMakers.Get().(*planMaker)
	if maker.lentFor != e || maker.lentSize != class || !slices.Equal(maker.lentRoles, roles) {
		maker.setTask(roles, e.k+e.m)
		switch {
		case maker.choose(e, class) == compile.Spans:
			maker.lend(e, class)
			maker.lentFor, maker.lentRoles = e, append(maker.lentRoles[:0], roles...)
		case class != compile.Long && e.code.HasSpans() && !e.cache.admits():
			// For one call, a span plan is the cheaper. It is not kept, so the next call asks the cache again.
			maker.lend(e, class)
		default:
			return maker.compileAndCache(e, roles, class)
		}
	}
	return maker.withHints(size)
}

// sharePlan returns the plan that adds one data shard's share to all parity. Unlike
// plan it takes no time for the other data shards, since it is called for each of them.
func (e *Encoder) sharePlan(shard, size int) *plan {
	class := lastingSize(e, size)
	key := [...]byte{shareKey, byte(shard), byte(shard >> 8), byte(class)}
	if p := e.cache.get(key[:]); p != nil {
		return p
	}
	maker := planMakers.Get().(*planMaker)
	maker.setTask(nil, 0)
	maker.task.Basis, maker.task.In = append(maker.task.Basis, shard), append(maker.task.In, shard)
	for i := range e.m {
		maker.task.Out = append(maker.task.Out, e.k+i)
	}
	if e.Width() != 16 {
		return maker.compileAndCache(e, key[:], class)
	}
	maker.lend(e, class) // The plans for all shards would take memory in proportion to k·m.
	return maker.withHints(size)
}

// setTask lists the shards by their roles. An input beyond the code's n shards is the new content of an update.
func (maker *planMaker) setTask(roles []byte, n int) {
	room := func(list []int) []int { return slices.Grow(list[:0], len(roles)+1)[:len(roles)+1] }
	basis, in, out := room(maker.task.Basis), room(maker.task.In), room(maker.task.Out)
	bases, inputs, outputs := 0, 0, 0
	for s, role := range roles { // Each shard is written to all lists, and kept in some. See [oneIf].
		basis[bases], in[inputs], out[outputs] = s, s, s
		bases += oneIf(role == input)&oneIf(s < n) + oneIf(role == deferred)
		inputs += oneIf(role == input)
		outputs += oneIf(role == output)
	}
	maker.task, maker.lentFor = compile.Task{Basis: basis[:bases], In: in[:inputs], Out: out[:outputs]}, nil
}

// oneIf compiles to no branch. Loops over the shards count with it, because the CPU cannot
// predict a branch on whether a shard is lost, and each miss costs as much as coding a block.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

func (maker *planMaker) choose(e *Encoder, size compile.Size) compile.Strategy {
	return maker.planner.Choose(&e.code, &e.kernel.Kernel, &maker.task, size)
}

// lend writes the span plan for the task, in the planMaker's own memory.
func (maker *planMaker) lend(e *Encoder, size compile.Size) {
	maker.lentSize, maker.hasHints = size, false
	maker.lent = plan{kernel: e.kernel, width: e.Width(), in: maker.task.In, out: maker.task.Out, lender: maker}
	maker.lent.spans = span.Runner{SpanProgram: *maker.planner.Plan(&e.code, &maker.task, size), Kernel: e.kernel.spans, Tuning: &e.kernel.tuning}
}

// withHints returns the lent plan. It spends the time to add hints only if shards of this size will use them.
func (maker *planMaker) withHints(size int) *plan {
	if p := &maker.lent; !maker.hasHints && span.FollowsHints(&p.kernel.tuning, int64(size)*int64(len(p.in)+len(p.out))) {
		maker.planner.AddHints()
		maker.hasHints = true
	}
	return &maker.lent
}

// compileAndCache returns a lasting plan for the task, and gives the planMaker back.
func (maker *planMaker) compileAndCache(e *Encoder, key []byte, size compile.Size) *plan {
	p := e.cache.fill(key, func() *plan { return maker.compile(e, size) })
	planMakers.Put(maker)
	return p
}

// compile returns a plan for the task that shares no memory with the planMaker.
func (maker *planMaker) compile(e *Encoder, size compile.Size) *plan {
	shards := slices.Concat(maker.task.In, maker.task.Out)
	p := &plan{kernel: e.kernel, width: e.Width(), transform: e.code.Transform, in: shards[:len(maker.task.In)], out: shards[len(maker.task.In):]}
	if strategy := maker.choose(e, size); strategy != compile.Spans {
		maker.planner.Blocks(&p.tiles, &e.code, &e.kernel.Kernel, &maker.task, strategy)
		p.strip, p.onlyPackets = p.blockStrip(), size == compile.Packet && maker.choose(e, compile.Long) != strategy
		return p
	}
	program := maker.planner.Plan(&e.code, &maker.task, compile.Long)
	maker.planner.AddHints()
	p.spans = span.Runner{SpanProgram: program.Copy(len(program.Steps)), Kernel: e.kernel.spans, Tuning: &e.kernel.tuning}
	return p
}

// sharedPlans holds the encoding plans of the default codes at width 4 by
// kernel, k and m, since many programs make an Encoder for each call.
var sharedPlans [3][18][17]atomic.Pointer[plan]

// lastingSize returns the size for which to compile a plan that serves call after call. The time to
// compile it is then of no account, as it is for long shards.
func lastingSize(e *Encoder, size int) compile.Size {
	if compile.SizeOf(&e.code, size) == compile.Packet {
		return compile.Packet
	}
	return compile.Long
}

// A lazyPlan is a plan that is compiled when it is first needed.
type lazyPlan struct {
	once sync.Once
	plan *plan
}

// encodingPlan returns the plan that makes all parity, of which there is some. It needs no release.
func (e *Encoder) encodingPlan(size int) *plan {
	class := lastingSize(e, size)
	lazy := &e.encoding[oneIf(class == compile.Packet)]
	lazy.once.Do(func() {
		if !e.code.IsDefault || e.Width() != 4 || e.code.Transform != gf.Parity {
			lazy.plan = e.newEncodingPlan(class)
			return
		}
		shared := &sharedPlans[slices.Index(kernels, e.kernel)][e.k][e.m]
		if shared.Load() == nil {
			shared.Store(e.newEncodingPlan(class))
		}
		lazy.plan = shared.Load()
	})
	return lazy.plan
}

func (e *Encoder) newEncodingPlan(size compile.Size) *plan {
	shards := matrix.Sequence(e.k + e.m)
	maker := planMaker{task: compile.Task{Basis: shards[:e.k], In: shards[:e.k], Out: shards[e.k:]}}
	return maker.compile(e, size)
}
