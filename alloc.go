package pyrit

import (
	"math"
	"reflect"
)

const (
	cacheLine = 64
	pageSize  = 4096
)

// maxAllocation is the most bytes that the library asks for at once: a tebibyte, or what
// an int can count. Go ends the program if the system refuses memory, so an absurd size
// must be turned down beforehand.
const maxAllocation = min(1<<40, math.MaxInt-pageSize)

// AllocAligned returns k+m shards of each bytes, all zeros, in one allocation. Each
// starts on a cache line, and long ones start on different sets of the cache, which
// makes coding them faster. A shard's capacity is its length.
//
// It returns nil if each is negative, or if the shards together would exceed 1 TiB
// or the range of an int.
func (e *Encoder) AllocAligned(each int) [][]byte {
	n := e.k + e.m
	if n == 0 || each < 0 || each > maxAllocation/n-pageSize {
		return nil
	}
	shards := make([][]byte, n)
	allocateShards(shards, each, roundUp(staggered(each), cacheLine))
	return shards
}

// allocateShards makes shards of size zeros, step bytes apart.
func allocateShards(shards [][]byte, size, step int) {
	memory := alignedBytes(len(shards) * step)
	for i := range shards {
		shards[i] = memory[i*step:][:size:size]
	}
}

// alignedBytes returns size zeros that start on a cache line. Objects on the heap never move.
func alignedBytes(size int) []byte {
	b := make([]byte, size+cacheLine-1)
	skip := -reflect.ValueOf(&b[0]).Pointer() % cacheLine
	return b[skip:][:size]
}

// staggerStep is the distance between the cache sets on which two long shards start.
const staggerStep = 256

// staggered returns the distance at which to lay out shards of the given size:
// whole cache lines, and for long shards an odd multiple of staggerStep.
func staggered(size int) int {
	switch {
	case size < cacheLine:
		return size
	case size < pageSize:
		return roundUp(size, cacheLine)
	}
	return roundUp(size, 2*staggerStep) + staggerStep
}

// newShard allocates the i-th of several shards on its own. Go starts objects of 32 KiB
// and more on a page, where they would all share cache sets, so each starts further in.
func newShard(size, i int) []byte {
	if size < 32<<10 {
		return make([]byte, size)
	}
	skip := (i%(pageSize/staggerStep-1) + 1) * staggerStep
	return make([]byte, skip+size)[skip:]
}

// roundUp returns the first multiple of unit that is at least n.
func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
