package plan

import (
	"crypto/subtle"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// AddShare adds the share of one data shard to all parity. The shards have one size.
func (c *Coder) AddShare(data []byte, shard int, parity [][]byte) {
	p, ws := c.sharePlan(shard, len(data)), mem.GetWorkspace(c.Code.K+c.Code.M)
	ws.Shards[shard] = data
	copy(ws.Shards[c.Code.K:], parity)
	c.Run(p, ws.Shards, 0, len(data), op.Add)
	ws.ReleaseOnly(p.In, p.Out)
	p.Release()
}

// Update changes the parity among the shards to match newData. changes is the number of its entries that are not empty.
func (c *Coder) Update(shards, newData [][]byte, size, changes int) {
	// For one change at width 4 memory is the limit, so it pays to read the old and the new
	// content in the same pass as the parity. The new content then counts as one more shard.
	onePass := changes == 1 && c.width() == 4
	n := len(shards)
	ws := mem.GetWorkspace(n + 1)
	roles := ws.NewRoles()
	for j, s := range newData {
		if len(s) > 0 {
			roles[j], ws.Shards[n] = Input, s
		}
	}
	for s := c.Code.K; s < n; s++ {
		roles[s] = Output
	}
	if onePass {
		roles[n] = Input
	} else {
		roles = roles[:n]
	}
	p := c.For(roles, Shape{Size: size})
	switch {
	case onePass:
		copy(ws.Shards, shards)
		c.Run(p, ws.Shards, 0, size, op.Add)
	case !c.isLarge(p.touched(), size):
		addChanges(ws, p, shards, newData, 0, size)
	default:
		c.shareOut(p, 0, size, func(lo, hi int) int {
			ws := mem.GetWorkspace(n)
			addChanges(ws, p, shards, newData, lo, hi)
			ws.Release()
			return op.Same
		})
	}
	p.Release()
	ws.Release()
}

// The differences between old and new data are taken a strip at a time, and all strips together
// take changeBytes, to stay in L1. But short strips are slow, so with many changes each strip
// is still a page long, as long as all together stay within maxChangeBytes.
const (
	changeBytes    = 32 << 10
	maxChangeBytes = 16 << 20
)

// addChanges adds the parity of old + new, which is the change since the code is linear.
func addChanges(ws *mem.Workspace, p *Plan, shards, newData [][]byte, lo, hi int) {
	strip := mem.RoundUp(max(changeBytes/len(p.In), min(mem.PageSize, maxChangeBytes/len(p.In))),
		2*p.width*layout.WordSize)
	ws.Buffers(min(strip, hi-lo), p.In)
	for lo < hi {
		n := min(strip, hi-lo)
		for _, s := range p.In {
			subtle.XORBytes(ws.Shards[s], shards[s][lo:lo+n], newData[s][lo:lo+n])
		}
		for _, s := range p.Out {
			ws.Shards[s] = shards[s][lo : lo+n]
		}
		p.run(ws.Shards, 0, n, op.Add)
		lo += n
	}
}
