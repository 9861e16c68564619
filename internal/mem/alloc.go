// Package mem allocates shards so that they suit the CPU's caches, and lends calls their working memory.
package mem

import (
	"math"
	"reflect"
)

// The sizes of a line and of a page, on the CPUs that matter for speed.
const (
	CacheLine = 64
	PageSize  = 4096
)

// MaxAllocation is the most bytes that the library asks for at once: a tebibyte, or what
// an int can count. Go ends the program if the system refuses memory, so an absurd size
// must be turned down beforehand.
const MaxAllocation = min(1<<40, math.MaxInt-PageSize)

// AllocateShards gives each shard size bytes of zeros, in one allocation and step bytes apart.
func AllocateShards(shards [][]byte, size, step int) {
	memory := alignedBytes(len(shards) * step)
	for i := range shards {
		shards[i] = memory[i*step:][:size:size]
	}
}

// alignedBytes returns size zeros that start on a cache line. Objects on the heap never move.
func alignedBytes(size int) []byte {
	b := make([]byte, size+CacheLine-1)
	skip := -Address(b) % CacheLine
	return b[skip:][:size]
}

// staggerStep is the distance between the cache sets on which two long shards start.
const staggerStep = 256

// Staggered returns the distance at which to lay out shards of the given size:
// whole cache lines, and for long shards an odd multiple of staggerStep.
func Staggered(size int) int {
	switch {
	case size < CacheLine:
		return size
	case size < PageSize:
		return RoundUp(size, CacheLine)
	}
	return RoundUp(size, 2*staggerStep) + staggerStep
}

// newShard allocates the i-th of several shards on its own. Go starts objects of 32 KiB
// and more on a page, where they would all share cache sets, so each starts further in.
func newShard(size, i int) []byte {
	if size < 32<<10 {
		return make([]byte, size)
	}
	skip := (i%(PageSize/staggerStep-1) + 1) * staggerStep
	return make([]byte, skip+size)[skip:]
}

// RoundUp returns the first multiple of unit that is at least n.
func RoundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// Resize gives the listed shards a size, within their capacity where that suffices.
func Resize(shards [][]byte, list []int, size int) {
	for i, s := range list {
		if cap(shards[s]) >= size {
			shards[s] = shards[s][:size]
		} else {
			shards[s] = newShard(size, i)
		}
	}
}

// Address returns where the bytes of b start, which decides the sets of a cache that they fall on.
func Address(b []byte) uintptr { return reflect.ValueOf(&b[0]).Pointer() }
