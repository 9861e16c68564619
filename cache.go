package pyrit

import (
	"sync"
	"sync/atomic"
)

// The role of a shard in a plan. A plan's roles, one for each shard, name it.
const (
	unused byte = iota
	input
	output
)

// maxCached is the most bytes of plans that a cache holds, unless one is larger.
const maxCached = 3 << 20

// A planCache holds the plans that an Encoder has needed.
type planCache struct {
	last  atomic.Pointer[plan] // a pattern tends to repeat
	mu    sync.RWMutex
	plans map[string]*plan
	size  int
}

func (c *planCache) get(roles []byte) *plan {
	if p := c.last.Load(); p != nil && p.roles == string(roles) {
		return p
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	p := c.plans[string(roles)]
	if p != nil {
		c.last.Store(p)
	}
	return p
}

// put makes room by dropping plans at random. Unlike dropping the oldest, that
// keeps some hits when patterns go round in a cycle longer than the cache.
func (c *planCache) put(p *plan) {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := c.last.Swap(p)
	if last == nil { // many an Encoder meets one pattern, and needs no map
		return
	}
	if c.plans == nil {
		c.plans, c.size = map[string]*plan{last.roles: last}, last.size()
	}
	if c.plans[p.roles] != nil {
		return
	}
	if c.size += p.size(); c.size > maxCached {
		for roles, old := range c.plans {
			delete(c.plans, roles)
			if c.size -= old.size(); c.size <= maxCached {
				break
			}
		}
	}
	c.plans[p.roles] = p
}
