package pyrit

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pyrit/pyrit/internal/mem"
)

// Split cuts data into k shards and adds m for parity, ready for Encode. Each has
// ⌈len(data)/k⌉ bytes, rounded up to [Encoder.ShardSizeMultiple] and never none,
// and the padding is zeros. Keep len(data) for [Encoder.Join].
//
// The shards that lie wholly inside data share its memory. Split never touches
// data's spare capacity, and each shard's capacity is its length.
func (e *Encoder) Split(data []byte) ([][]byte, error) { return e.SplitInPlace(slices.Clip(data)) }

// SplitInPlace gives the same shards as [Encoder.Split], but uses and overwrites data's
// spare capacity. Shard i starts at i times the shard size wherever it fits there, and
// the others are allocated. With room for all, as in a buffer from a pool, only the slice
// of slices is allocated. The padding is zeros, but parity shards may hold anything.
func (e *Encoder) SplitInPlace(data []byte) ([][]byte, error) {
	if e.k == 0 {
		return nil, errZeroEncoder
	}
	// The bound keeps every sum below from overflowing, which a 32-bit int could.
	size, most := max(len(data)-1, 0)/e.k+1, math.MaxInt/(e.m+2)-mem.PageSize
	if size > most {
		return nil, fmt.Errorf("%w: shards of %d bytes; the most that can be allocated is %d",
			ErrOutOfRange, size, most)
	}
	size = mem.RoundUp(size, e.ShardSizeMultiple())
	shards := make([][]byte, e.k+e.m)
	inPlace := min(cap(data)/size, len(shards))
	for i := range inPlace {
		shards[i] = data[i*size : (i+1)*size : (i+1)*size]
	}
	if inPlace < len(shards) {
		mem.AllocateShards(shards[inPlace:], size, mem.Staggered(size))
	}
	if end := min(inPlace, e.k) * size; end >= len(data) {
		mem.Clear(data[len(data):end])
	} else {
		mem.Copy(shards[inPlace][:len(data)-end], data[end:])
	}
	return shards, nil
}

// Join writes the first outSize bytes of the data shards to dst. It takes k or
// k+m shards. If one that it needs is missing or of another size, it writes nothing.
func (e *Encoder) Join(dst io.Writer, shards [][]byte, outSize int) error {
	if err := e.checkCount("shards", len(shards), e.k, e.k+e.m); err != nil {
		return err
	}
	if outSize < 0 {
		return fmt.Errorf("%w: outSize %d, need at least 0", ErrOutOfRange, outSize)
	}
	size, needed := len(shards[0]), 0
	for left := outSize; left > 0; left, needed = left-size, needed+1 {
		switch {
		case needed == e.k:
			return fmt.Errorf("%w: outSize %d; the data shards hold %d bytes", ErrOutOfRange, outSize, outSize-left)
		case len(shards[needed]) == 0:
			return fmt.Errorf("%w: shard %d is missing; call ReconstructData first", ErrTooFewShards, needed)
		case len(shards[needed]) != size:
			return sizesDiffer(needed, len(shards[needed]), 0, size)
		}
	}
	if dst == nil && needed > 0 {
		return fmt.Errorf("%w: the writer is nil", ErrOutOfRange)
	}
	for i, s := range shards[:needed] {
		if err := writeAll(dst, s[:min(size, outSize-i*size)]); err != nil {
			return fmt.Errorf("pyrit: writing shard %d: %w", i, err)
		}
	}
	return nil
}

// writeAll catches a writer that takes less than it was given and reports no error.
func writeAll(w io.Writer, b []byte) error {
	n, err := w.Write(b)
	if err == nil && n != len(b) {
		return io.ErrShortWrite
	}
	return err
}

// AllocAligned returns k+m shards of zeros, in one allocation. The parameter each is the size of
// one. Every shard starts on a cache line, and long ones start on different sets of the cache,
// which avoids conflict misses. A shard's capacity is its length.
//
// It returns nil if each is negative, or if the shards together would exceed 1 TiB or the range of
// an int.
func (e *Encoder) AllocAligned(each int) [][]byte {
	n := e.k + e.m
	if n == 0 || each < 0 || each > mem.MaxAllocation/n-mem.PageSize {
		return nil
	}
	shards := make([][]byte, n)
	mem.AllocateShards(shards, each, mem.RoundUp(mem.Staggered(each), mem.CacheLine))
	return shards
}
