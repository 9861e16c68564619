// Package op is the instruction set of the programs that code shards, and so the contract between
// the compiler, the SIMD kernels and their generator. It numbers the routines that a kernel
// provides, says what each does, and disassembles programs.
//
// There are two kinds of routine. A block routine works on one block and leaves its
// result in registers for the next routine. A span routine loops over memory, and
// leaves nothing in registers. docs/architecture.md says which kind is used when.
package op

import (
	"bytes"
	"crypto/subtle"
)

// A Mode is what a program does with each result.
type Mode int

// The modes.
const (
	Set   Mode = iota // Write it to the shard.
	Add               // XOR it into the shard.
	Check             // Compare it with the shard, and report a difference.
)

// Finish takes a result to a piece of a shard, which has the same length. It reports whether Check found a difference.
func (m Mode) Finish(piece, result []byte) (differs bool) {
	switch m {
	case Set:
		copy(piece, result)
	case Add:
		subtle.XORBytes(piece, piece, result)
	}
	return m == Check && !bytes.Equal(piece, result)
}

// Same is what running a program returns if it found no difference.
const Same = -1

// ShardStride is the size of a slice header on the CPUs that have assembly.
const ShardStride = 24

// A Target describes a kernel to the compiler. That knows nothing else about a CPU.
type Target struct {
	// Addresses holds the address of each block routine. If it is nil, a program
	// has the routines' numbers in place of addresses.
	Addresses *[BlockRoutines]uintptr

	// Pairs is the number of pairs of accumulators, at most MaxPairs.
	Pairs int

	// RegisterSize is the number of bytes in a register, and in a place of scratch memory.
	RegisterSize int

	// HasPasses says that the kernel has the routines from StartPass to StoreAll, the stubs that load
	// from shards, and the tally. Those make up for having only one pair of accumulators.
	HasPasses bool

	// CarriesSums says that the kernel obeys Job.ScratchStep and takes an UnrolledOperand, so that it can
	// read the inputs in batches. It needs HasPasses.
	CarriesSums bool

	// JumpsPerEntry says that a block program jumps once for each entry of a matrix of width 8. The
	// branch predictor then needs longer shards to learn a program than it does with fewer jumps.
	JumpsPerEntry bool

	// SpansReadShards says that slots are laid out like shards, so that AddProduct
	// and Write can take a shard as their source.
	SpansReadShards bool

	// HasHorner says that the kernel has ShardsToScratch and Horner, and that these
	// are faster than its stubs and its SumShards.
	HasHorner bool

	// CopyFromPasses is the number of passes over the inputs from which it pays to copy them to
	// scratch memory first. Long shards all start on a page boundary, so they map to the same sets
	// of L1 and evict each other. Their copies do not.
	CopyFromPasses int

	// TwoEntriesCost is the time that block routines take for two entries of a matrix of width 8,
	// on a scale where the span routine AddProduct takes 8 for one entry.
	TwoEntriesCost int
}
