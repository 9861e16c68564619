package plan

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
)

// maxCached is the most bytes of plans that a cache holds, unless one is larger.
const maxCached = 3 << 20

// A cache holds the plans that a Coder has compiled, by their keys.
type cache struct {
	last  atomic.Pointer[Plan] // A pattern of losses tends to repeat, and then needs no lock.
	mu    sync.RWMutex
	plans map[key]*Plan
	size  int

	// A key's hash picks the lock that is held while its plan is compiled. So a plan is
	// compiled once, and other plans seldom wait for it.
	compiling [4]sync.Mutex
}

// A key names a plan: its roles, and whether it is for shards that collide.
type key struct {
	roles   string
	collide bool
}

var keySeed = maphash.MakeSeed()

// get returns the plan with a key, or nil.
func (c *cache) get(roles []byte, collide bool) *Plan {
	if p := c.last.Load(); p == nil || p.key.roles == string(roles) && p.key.collide == collide {
		return p
	}
	c.mu.RLock()
	p := c.plans[key{string(roles), collide}]
	if p != nil {
		c.last.Store(p)
	}
	c.mu.RUnlock()
	return p
}

// fill returns the plan with a key, which it compiles unless another goroutine just has.
func (c *cache) fill(roles []byte, collide bool, compile func() *Plan) *Plan {
	lock := &c.compiling[maphash.Bytes(keySeed, roles)%uint64(len(c.compiling))]
	lock.Lock()
	defer lock.Unlock()
	p := c.get(roles, collide)
	if p == nil {
		p = compile()
		p.key = key{string(roles), collide}
		c.put(p)
	}
	return p
}

// put makes room by dropping plans at random. Unlike dropping the oldest, that
// keeps some hits when patterns go round in a cycle longer than the cache.
func (c *cache) put(p *Plan) {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := c.last.Swap(p)
	if last == nil { // An Encoder that meets only one pattern needs no map.
		return
	}
	if c.plans == nil {
		c.plans, c.size = map[key]*Plan{last.key: last}, last.size()
	}
	c.size += p.size()
	if c.size > maxCached {
		for _, old := range c.plans {
			delete(c.plans, old.key)
			c.size -= old.size()
			if c.size <= maxCached {
				break
			}
		}
	}
	c.plans[p.key] = p
}

// size returns at least the number of bytes that a cached plan keeps alive.
func (p *Plan) size() int {
	const (
		fixedSize = 640 // This is for the struct, and for an entry in a map that may be half empty.
		tileSize  = 32
		stepSize  = 16
	)
	n := 8*cap(p.In) + p.matrix.Size() + len(p.key.roles) + tileSize*cap(p.tiles.List) + stepSize*cap(p.spans.Steps)
	for _, t := range p.tiles.List {
		n += 4 * cap(t.Program)
	}
	return fixedSize + n + n/8 // The allocator rounds a size up by as much as an eighth.
}
