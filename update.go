package pyrit

import (
	"crypto/subtle"
	"fmt"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// EncodeIdx adds the share of data shard idx to the m parity shards. Start them
// as zeros and add each data shard once, in any order, to get what Encode gives.
// Calls on the same parity must not run at the same time.
func (e *Encoder) EncodeIdx(dataShard []byte, idx int, parity [][]byte) error {
	if err := e.checkCount("parity shards", len(parity), e.m, e.m); err != nil {
		return err
	}
	if idx < 0 || idx >= e.k {
		return fmt.Errorf("%w: data shard %d, need 0 to %d", ErrOutOfRange, idx, e.k-1)
	}
	size := len(dataShard)
	if size == 0 {
		return fmt.Errorf("%w: shard %d is empty, need at least %d bytes", ErrShardSize, idx, e.ShardSizeMultiple())
	}
	for i, s := range parity {
		if len(s) != size {
			return sizesDiffer(e.k+i, len(s), idx, size)
		}
	}
	if err := e.checkMultiple(int64(size)); err != nil || e.m == 0 {
		return err
	}
	p, ws := e.sharePlan(idx, size), mem.GetWorkspace(e.k+e.m)
	ws.Shards[idx] = dataShard
	copy(ws.Shards[e.k:], parity)
	e.run(p, ws.Shards, 0, size, op.Add)
	ws.ReleaseOnly(p.in, p.out)
	p.release()
	return nil
}

// Update changes the parity in shards to match newData, which has k entries: the
// new content of a data shard, or nothing if it stays. It needs all parity, and
// the old data shards that change. It writes to neither the old data nor the new.
func (e *Encoder) Update(shards, newData [][]byte) error {
	if err := e.checkCount("new data shards", len(newData), e.k, e.k); err != nil {
		return err
	}
	size, _, err := e.measure(shards)
	if err != nil {
		return err
	}
	if i := firstMissing(shards[e.k:]); i >= 0 {
		return fmt.Errorf("%w: shard %d is missing; Update needs all parity", ErrTooFewShards, e.k+i)
	}
	changes := 0
	for j, s := range newData {
		switch {
		case len(s) == 0:
			continue
		case len(shards[j]) == 0:
			return fmt.Errorf("%w: shard %d is missing; Update needs the old content of what changes", ErrTooFewShards, j)
		case len(s) != size:
			return fmt.Errorf("%w: new shard %d has %d bytes, the old one has %d", ErrShardSize, j, len(s), size)
		}
		changes++
	}
	if changes > 0 && e.m > 0 {
		e.update(shards, newData, size, changes == 1 && e.Width() == 4)
	}
	return nil
}

// update is Update after its checks. For one change at width 4 memory is the limit, so
// it pays to read the old and the new content in the same pass as the parity. The new
// content then counts as one more shard.
func (e *Encoder) update(shards, newData [][]byte, size int, onePass bool) {
	n := len(shards)
	ws := mem.GetWorkspace(n + 1)
	roles := ws.NewRoles()
	for j, s := range newData {
		if len(s) > 0 {
			roles[j], ws.Shards[n] = input, s
		}
	}
	for s := e.k; s < n; s++ {
		roles[s] = output
	}
	if roles[n] = input; !onePass {
		roles = roles[:n]
	}
	p := e.plan(roles, size)
	switch {
	case onePass:
		copy(ws.Shards, shards)
		e.run(p, ws.Shards, 0, size, op.Add)
	case !e.large(p, size):
		addChanges(ws, p, shards, newData, 0, size)
	default:
		e.shareOut(p, 0, size, func(lo, hi int) int {
			ws := mem.GetWorkspace(n)
			addChanges(ws, p, shards, newData, lo, hi)
			ws.Release()
			return op.Same
		})
	}
	p.release()
	ws.Release()
}

// The differences between old and new data take changeBytes together, to stay in L1. But each
// gets up to a page for the sake of speed, as long as all stay within maxChangeBytes.
const (
	changeBytes    = 32 << 10
	maxChangeBytes = 16 << 20
)

// addChanges adds the parity of old + new, which is the change since the code is linear.
func addChanges(ws *mem.Workspace, p *plan, shards, newData [][]byte, lo, hi int) {
	strip := mem.RoundUp(max(changeBytes/len(p.in), min(mem.PageSize, maxChangeBytes/len(p.in))), 2*p.width*wordSize)
	ws.Buffers(min(strip, hi-lo), p.in)
	for lo < hi {
		n := min(strip, hi-lo)
		for _, s := range p.in {
			subtle.XORBytes(ws.Shards[s], shards[s][lo:lo+n], newData[s][lo:lo+n])
		}
		for _, s := range p.out {
			ws.Shards[s] = shards[s][lo : lo+n]
		}
		p.run(ws.Shards, 0, n, op.Add)
		lo += n
	}
}
