package pyrit

import "fmt"

// AlignRange widens the n bytes at off, in shards of shardSize bytes, to the
// smallest piece that can be coded on its own: one that starts at a multiple of
// [Encoder.BlockSize], and ends at one or at the end of the shard. The same piece
// of each shard makes a stripe for any other method. Coding any other piece
// gives wrong bytes, and nothing can detect it.
//
// An empty range stays empty, at the start of its block.
func (e *Encoder) AlignRange(shardSize, off, n int64) (start, end int64, err error) {
	if e.k == 0 {
		return 0, 0, errZeroEncoder
	}
	if shardSize < 0 || off < 0 || n < 0 || off > shardSize || n > shardSize-off {
		return 0, 0, fmt.Errorf("%w: %d bytes at %d; the range must lie within the shard's %d", ErrOutOfRange, n, off, shardSize)
	}
	if err := e.checkMultiple(shardSize); err != nil {
		return 0, 0, err
	}
	block := int64(e.BlockSize())
	start, end = off-off%block, off+n
	if n == 0 {
		return start, start, nil
	}
	return start, end + min((block-end%block)%block, shardSize-end), nil
}
