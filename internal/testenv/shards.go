package testenv

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// Exhaustive is the flag that asks for sweeps in full.
var Exhaustive = flag.Bool("exhaustive", false, "run the sweeps in full, which takes minutes")

// Sweep is all with -exhaustive, and otherwise Effort(some, short).
func Sweep(all, some, short int) int {
	if *Exhaustive {
		return all
	}
	return Effort(some, short)
}

// Effort is full, or less with -short, which emulators and the race detector use.
func Effort(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// NewRandom returns the same numbers for the same seed.
func NewRandom(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// RandomBytes returns n bytes.
func RandomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// RandomShards returns n shards of one size.
func RandomShards(r *rand.Rand, n, size int) [][]byte {
	shards := make([][]byte, n)
	for i := range shards {
		shards[i] = RandomBytes(r, size)
	}
	return shards
}

// Clone copies shards.
func Clone(shards [][]byte) [][]byte {
	out := make([][]byte, len(shards))
	for i, s := range shards {
		out[i] = bytes.Clone(s)
	}
	return out
}

// Spoil inverts every bit of b.
func Spoil(b []byte) {
	for i := range b {
		b[i] ^= 0xff
	}
}

// Lose makes shards missing, and leaves wrong bytes in their capacity.
func Lose(shards [][]byte, lost ...int) [][]byte {
	for _, s := range lost {
		Spoil(shards[s])
		shards[s] = shards[s][:0]
	}
	return shards
}

// LiveBytes returns the size of the heap, after two collections have emptied the pools.
func LiveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// AllocatedBy returns the bytes that are allocated while f runs.
func AllocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// LossPatterns returns m shards to lose, and fewer: scattered and clustered, with and without the first parity shard.
func LossPatterns(seed, k, m int) (patterns [][]int) {
	r := NewRandom(seed)
	for kind := range 4 {
		order := r.Perm(k + m)
		if kind >= 2 {
			for i, first := 0, r.IntN(k+m); i < len(order); i++ {
				order[i] = (first + i) % (k + m)
			}
		}
		order = slices.DeleteFunc(order, func(s int) bool { return s == k })
		if kind%2 == 1 {
			order = slices.Insert(order, 0, k)
		}
		patterns = append(patterns, order[:[]int{m, 1 + r.IntN(m)}[r.IntN(3)/2]])
	}
	return patterns
}
