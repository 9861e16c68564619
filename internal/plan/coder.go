package plan

import (
	"sync"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
)

// A Config says what a Coder codes, and how.
type Config struct {
	Code        compile.Code
	Kernel      *Kernel
	Concurrency int // Concurrency is the most goroutines that one call may use.
}

// A Coder has the plans of one code. Once its Config is set, it is safe for concurrent use.
type Coder struct {
	Config
	encoding  [2]lazyPlan // The second is for shards that collide.
	cache     cache
	solver    atomic.Pointer[direct.Solver]
	repeats   atomic.Uint64 // repeats counts the calls in a row that had the same losses, and no plan.
	tolerance struct {
		once   sync.Once
		losses int
	}
}

func (c *Coder) width() int     { return c.Code.Field.Width() }
func (c *Coder) blockSize() int { return c.width() * layout.WordSize }

// For returns the plan for the given roles, of which some are inputs and some outputs. It is the
// encoding plan, a cached one, or one that is lent.
func (c *Coder) For(roles []byte, shape Shape) *Plan {
	if c.isEncoding(roles) {
		return c.Encoding(shape)
	}
	shape.collide = shape.collide && shape.Size >= c.Kernel.Tuning.BatchRebuildsFrom
	if p := c.cache.get(roles, shape.collide); p != nil {
		return p
	}
	m, size := builders.Get().(*builder), compile.SizeOf(&c.Kernel.Target, shape.Size)
	if !m.hasLent(c, roles, size) || m.lent.isOnlyDirect() != c.lendsMatrix(&m.task, shape.Size) {
		m.setTask(roles, &c.Code)
		switch {
		case c.lendsMatrix(&m.task, shape.Size):
			m.writeDirect(c, size)
		case m.planner.Choose(&c.Code, &c.Kernel.Target, &m.task, size) == compile.Spans:
			m.writeSpans(c, size)
		default:
			return c.compileAndCache(m, roles, size, shape.collide)
		}
		m.remember(c, roles)
	}
	if m.loans >= maxRepeats && (size != compile.Long || m.lent.isOnlyDirect()) && c.width() != 16 {
		return c.compileAndCache(m, roles, compile.Long, shape.collide)
	}
	return m.lend(shape)
}

// lendsMatrix reports whether a task that has no plan yet is best coded directly. Only a Cauchy
// matrix is solved so quickly, and plans for common losses are worth their place in the cache.
func (c *Coder) lendsMatrix(t *compile.Task, size int) bool {
	if c.Code.General != nil || len(t.In) > len(t.Basis) || compile.IsCommon(&c.Code, t) {
		return false
	}
	return c.chooseMethod(&job{inputs: len(t.In), outputs: len(t.Out), losses: t.Losses(&c.Code)}, size) != byProgram
}

// maxRepeats is how many calls in a row with the same losses get a plan that is quick to write.
// After that the losses are likely to stay, as those of a failed disk do, so the plan that is
// quickest to run is compiled.
const maxRepeats = 64

func (c *Coder) isEncoding(roles []byte) bool {
	for s, role := range roles {
		if role != Input+byte(OneIf(s >= c.Code.K))*(Output-Input) {
			return false
		}
	}
	return true
}

// sharePlan returns the plan that adds one data shard's share to all parity. Unlike
// For it takes no time for the other data shards, since it is called for each of them.
func (c *Coder) sharePlan(shard, size int) *Plan {
	class := compile.Long // The plan serves call after call, so only short shards call for another.
	if compile.SizeOf(&c.Kernel.Target, size) == compile.Short {
		class = compile.Short
	}
	key := [...]byte{shareKey, byte(shard), byte(shard >> 8), byte(class)}
	if p := c.cache.get(key[:], false); p != nil {
		return p
	}
	m := builders.Get().(*builder)
	m.setShareTask(shard, &c.Code)
	if c.width() == 16 { // The plans for all shards would take memory in proportion to k·m.
		m.writeSpans(c, class)
		return m.lend(Shape{Size: size})
	}
	return c.compileAndCache(m, key[:], class, false)
}

// compileAndCache returns a lasting plan for the builder's task, and gives the builder back.
func (c *Coder) compileAndCache(m *builder, key []byte, size compile.Size, collide bool) *Plan {
	p := c.cache.fill(key, collide, func() *Plan { return m.compile(c, size, collide) })
	builders.Put(m)
	return p
}

// A lazyPlan is a plan that is compiled when it is first needed.
type lazyPlan struct {
	once sync.Once
	plan atomic.Pointer[Plan]
}

// defaultPlans holds the latest encoding plans of the default codes at width 4, by k, m
// and whether the shards collide, since many programs make an Encoder for each call.
var defaultPlans [maxShards4 + 1][maxShards4][2]atomic.Pointer[Plan]

// These are the most shards at widths 4 and 8.
const maxShards4, maxShards8 = 17, 257

// Encoding returns the plan that makes all parity, of which there is some. It needs no release.
func (c *Coder) Encoding(shape Shape) *Plan {
	variant := OneIf(shape.collide)
	lazy := &c.encoding[variant]
	lazy.once.Do(func() {
		if !c.Code.IsDefault || c.width() != 4 || c.Code.Transform != gf.Parity {
			lazy.plan.Store(c.compileEncoding(shape.collide))
			return
		}
		shared := &defaultPlans[c.Code.K][c.Code.M][variant]
		p := shared.Load()
		if p == nil || p.kernel != c.Kernel {
			p = c.compileEncoding(shape.collide)
			shared.Store(p)
		}
		lazy.plan.Store(p)
	})
	return lazy.plan.Load()
}

// compileEncoding compiles as for long shards, since the plan serves call after call.
func (c *Coder) compileEncoding(collide bool) *Plan {
	k, shards := c.Code.K, matrix.Sequence(c.Code.K+c.Code.M)
	m := builder{task: compile.Task{Basis: shards[:k], In: shards[:k], Out: shards[k:]}}
	return m.compile(c, compile.Long, collide)
}
