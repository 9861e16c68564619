// Package pyrit is a fast Reed-Solomon erasure code. It adds m parity shards to k
// data shards, and any k of the k+m shards bring the others back.
//
// Make an [Encoder] with NewEncoder(k, m, [Auto]), which takes up to 65,536 shards.
// Then call [Encoder.Encode] and [Encoder.Reconstruct]. Store k, m and
// [Encoder.Width] with the shards, which have no header.
//
// Two things differ from other Reed-Solomon libraries. The parity bytes are not the same, so data
// coded by another library must be decoded by it. And shards are bit-sliced: the bits of one symbol
// are spread over a block of 128 bytes or more. So a byte range that is cut out of each shard is
// not a stripe, and given one, Reconstruct returns wrong bytes and no error. Read part of a lost
// shard with [Encoder.ReconstructRange].
//
// The cost of a repair is mostly its reads. [Encoder.Needs] says which shards to read, and
// [WithParallelReads] reads them at once. [WithLocalGroups] makes a locally repairable code (LRC),
// which needs fewer. With [Encoder.PlanRepair], more shards each send a part, which moves about a
// third less.
//
// For shards that carry their own parameters and checksums, see package
// [github.com/pyrit/pyrit/shardfile].
//
// The method is that of Jonathan Detchart and Jérôme Lacan, "Fast Xor-based Erasure Coding based on
// Polynomial Ring Transforms". It moves GF(2^w) into the ring of polynomials mod x^n + 1, where a
// product is a few cyclic shifts, so that coding is XORs of machine words. SIMD assembly for AVX2,
// AVX-512 with or without GFNI, or NEON is chosen at run time. [Field], [Ring] and [Schedule]
// expose the algebra to those who study or design codes. A program that only stores data needs none
// of them.
package pyrit

import (
	"errors"
	"fmt"
	"strings"
)

//go:generate go run ./internal/gen

const (
	// Auto, as the width in [NewEncoder], picks the fastest width that fits:
	// 4 up to 17 shards, 8 up to 257, and 16 up to 65,536.
	Auto = 0

	// MaxShards limits the widths that Auto never picks, and the matrices that a
	// [Field] makes. It is no limit for Auto, or for an Encoder of width 16.
	MaxShards = 4097
)

// Every error wraps one of these or an I/O error of the caller's. Test for
// them with [errors.Is].
var (
	// ErrInvalidCode reports an unusable k, m, width, option or matrix.
	ErrInvalidCode = errors.New("pyrit: invalid code")

	// ErrShardCount reports a slice of shards, flags or streams of the wrong length.
	ErrShardCount = errors.New("pyrit: wrong number of shards")

	// ErrShardSize reports shards that differ in size, are empty where all are
	// needed, or are no multiple of [Encoder.ShardSizeMultiple].
	ErrShardSize = errors.New("pyrit: bad shard size")

	// ErrTooFewShards reports that shards needed for the job are missing.
	ErrTooFewShards = errors.New("pyrit: too few shards")

	// ErrOutOfRange reports an index, range or size that is negative or too
	// large, or a nil writer.
	ErrOutOfRange = errors.New("pyrit: out of range")

	// ErrUncorrectable reports more damage than [Encoder.Correct] can repair.
	ErrUncorrectable = errors.New("pyrit: too much damage to correct")
)

// A ShardError reports a reader or writer that failed, or a stream of the wrong
// length, so that the caller can try again without it.
type ShardError struct {
	Index int   // Index is the shard's, from 0 to k+m−1.
	Err   error // Err is the stream's own error, or one that wraps ErrShardSize.
}

// Error names the shard and the cause.
func (e *ShardError) Error() string {
	return fmt.Sprintf("pyrit: shard %d: %s", e.Index, strings.TrimPrefix(fmt.Sprint(e.Err), "pyrit: "))
}

// Unwrap returns the cause.
func (e *ShardError) Unwrap() error { return e.Err }
