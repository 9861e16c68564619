package pyrit

import (
	"fmt"
)

// EncodeIdx adds the contribution of data shard idx to the m parity shards. Start them
// as zeros and add each data shard once, in any order, to get what Encode gives.
// Calls on the same parity must not run at the same time.
//
// The data shard and the parity must have their full size in every call. A shard's layout depends on
// its length, so cutting the parity down to a short packet gives wrong bytes and no error. Pad the packet instead.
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
	e.coder.AddShare(dataShard, idx, parity)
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
			return fmt.Errorf("%w: shard %d is missing; Update needs the old content of what changes",
				ErrTooFewShards, j)
		case len(s) != size:
			return fmt.Errorf("%w: new shard %d has %d bytes, the old one has %d", ErrShardSize, j, len(s), size)
		}
		changes++
	}
	if changes > 0 && e.m > 0 {
		e.coder.Update(shards, newData, size, changes)
	}
	return nil
}
