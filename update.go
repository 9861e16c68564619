package pyrit

import (
	"crypto/subtle"
	"fmt"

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
	ws := getWorkspace(e.k + e.m)
	defer ws.release()
	ws.shards[idx], ws.roles[idx] = dataShard, input
	copy(ws.shards[e.k:], parity)
	e.run(e.parityPlan(ws.roles), ws.shards, 0, size, op.Add)
	return nil
}

// parityPlan returns the plan that makes all parity from the inputs in roles.
func (e *Encoder) parityPlan(roles []byte) *plan {
	for i := range e.m {
		roles[e.k+i] = output
	}
	return e.plan(roles)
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
	n := e.k + e.m
	ws := getWorkspace(n + 1)
	defer ws.release()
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
		ws.roles[j], ws.shards[n] = input, s
		changes++
	}
	if changes == 0 || e.m == 0 {
		return nil
	}
	if changes == 1 && e.f.w == 4 {
		// Memory is the limit here, so it pays to read old and new in the same pass as the parity.
		ws.roles[n] = input
		copy(ws.shards, shards)
		e.run(e.parityPlan(ws.roles), ws.shards, 0, size, op.Add)
		return nil
	}
	p := e.parityPlan(ws.roles[:n])
	if !e.large(p, size) {
		ws.addChanges(p, shards, newData, 0, size)
		return nil
	}
	e.spread(p, 0, size, func(lo, hi int) int {
		ws := getWorkspace(len(shards))
		defer ws.release()
		ws.addChanges(p, shards, newData, lo, hi)
		return same
	})
	return nil
}

// addChanges adds the parity of old + new, which is the change since the code is
// linear. It takes strips short enough for the differences to stay in the cache.
func (ws *workspace) addChanges(p *plan, shards, newData [][]byte, lo, hi int) {
	strip := roundUp(max(32<<10/len(p.in), 4<<10), 2*p.w*wordSize)
	ws.buffers(min(strip, hi-lo), p.in)
	for lo < hi {
		n := min(strip, hi-lo)
		for _, s := range p.in {
			subtle.XORBytes(ws.shards[s], shards[s][lo:lo+n], newData[s][lo:lo+n])
		}
		for _, s := range p.out {
			ws.shards[s] = shards[s][lo : lo+n]
		}
		p.run(ws.shards, 0, n, op.Add)
		lo += n
	}
}
