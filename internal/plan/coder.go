package plan

import (
	"sync"

	"github.com/pyrit/pyrit/internal/compile"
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
	encoding lazyPlan
	cache    cache
}

func (c *Coder) width() int     { return c.Code.Field.Width() }
func (c *Coder) blockSize() int { return c.width() * layout.WordSize }

// For returns the plan for the given roles, of which some are inputs and some outputs. The shards'
// size is about size. The plan is the encoding plan, a cached one, or a span plan that is lent.
func (c *Coder) For(roles []byte, size int) *Plan {
	if c.isEncoding(roles) {
		return c.Encoding(size)
	}
	class := compile.SizeOf(size)
	if p := c.cache.get(roles); p != nil {
		return p
	}
	m := makers.Get().(*maker)
	if m.hasLent(c, roles, class) {
		return m.lend(size)
	}
	m.setTask(roles, c.Code.K+c.Code.M)
	if m.choose(c, class) == compile.Spans {
		m.writeSpans(c, class)
		m.remember(c, roles)
		return m.lend(size)
	}
	return c.compileAndCache(m, roles, class)
}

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
	class := compile.Long // The plan serves call after call, so the time to compile it is of no account.
	key := [...]byte{shareKey, byte(shard), byte(shard >> 8)}
	if p := c.cache.get(key[:]); p != nil {
		return p
	}
	m := makers.Get().(*maker)
	m.setShareTask(shard, &c.Code)
	if c.width() == 16 { // The plans for all shards would take memory in proportion to k·m.
		m.writeSpans(c, class)
		return m.lend(size)
	}
	return c.compileAndCache(m, key[:], class)
}

// compileAndCache returns a lasting plan for the maker's task, and gives the maker back.
func (c *Coder) compileAndCache(m *maker, key []byte, size compile.Size) *Plan {
	p := c.cache.fill(key, func() *Plan { return m.compile(c, size) })
	makers.Put(m)
	return p
}

// A lazyPlan is a plan that is compiled when it is first needed.
type lazyPlan struct {
	once sync.Once
	plan *Plan
}

// Encoding returns the plan that makes all parity, of which there is some. It needs no release.
func (c *Coder) Encoding(size int) *Plan {
	class, lazy := compile.Long, &c.encoding
	lazy.once.Do(func() {
		if !c.Code.IsDefault || c.width() != 4 || c.Code.Transform != gf.Parity {
			lazy.plan = c.compileEncoding(class)
			return
		}
		shared := &c.Kernel.defaults[c.Code.K][c.Code.M]
		if shared.Load() == nil {
			shared.Store(c.compileEncoding(class))
		}
		lazy.plan = shared.Load()
	})
	return lazy.plan
}

func (c *Coder) compileEncoding(size compile.Size) *Plan {
	k, shards := c.Code.K, matrix.Sequence(c.Code.K+c.Code.M)
	m := maker{task: compile.Task{Basis: shards[:k], In: shards[:k], Out: shards[k:]}}
	return m.compile(c, size)
}
