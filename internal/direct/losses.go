package direct

import (
	"encoding/binary"
	"math/bits"
)

// Losses say what a call to rebuild has, and what it wants.
type Losses struct {
	Size     int // Size is that of the shards that are present.
	Outputs  int // Outputs is the number of shards that are wanted.
	LostData int // LostData is the number of data shards that are missing.

	// NeedOnlyRow0 says that the first row of the matrix gives all that is wanted: one shard, which
	// is the only one missing among the data and the first parity shard.
	NeedOnlyRow0 bool

	// Hash depends on which shards are read, and which are wanted.
	Hash uint64

	inputs, wanted Set // The inputs are the first k shards that are present.
}

// Survey sets the losses from one pass over at most MaxShards shards, of which k are data. Those that are
// empty and below limit are wanted, unless required says otherwise. It reports whether at least k are
// present, and all of one size.
//
// It has no branch on whether a shard is lost, since the CPU cannot predict that.
func (l *Losses) Survey(shards [][]byte, k, limit int, required []bool) bool {
	var size, present, outputs, lostData, standIns int
	var total int64
	var hash, firstWanted uint64 // firstWanted is not 0 if data or the first parity shard is wanted.
	for word := 0; 64*word < len(shards); word++ {
		have, sizes, sum := surveyWord(shards[64*word : min(len(shards), 64*word+64)])
		data, wanted := below(k, word), ^have&below(limit, word)
		for rest := wanted; rest != 0 && required != nil; rest &= rest - 1 {
			if !required[64*word+bits.TrailingZeros64(rest)] {
				wanted &^= rest & -rest
			}
		}
		size, total, firstWanted = size|sizes, total+sum, firstWanted|wanted&below(k+1, word)
		present, outputs = present+bits.OnesCount64(have), outputs+bits.OnesCount64(wanted)
		lostData += bits.OnesCount64(data &^ have)
		spare := have &^ data
		for ; standIns < lostData && spare != 0; standIns++ {
			spare &= spare - 1
		}
		const odd = 0x9e3779b97f4a7c15
		l.inputs[word&3], l.wanted[word&3] = have&^spare, wanted
		hash = (bits.RotateLeft64(hash, 29) + have&^spare + wanted*odd) * odd
	}
	l.Size, l.Outputs, l.LostData, l.Hash = size, outputs, lostData, hash
	l.NeedOnlyRow0 = outputs == 1 && firstWanted != 0 && lostData == int(l.inputs[uint8(k)/64]>>(uint(k)%64)&1)

	// No length exceeds the OR of all, so the sum is this large only if they are all equal.
	return present >= k && total == int64(size)*int64(present)
}

// surveyWord returns a bit for each shard that is present, and the OR and the sum of their
// lengths. It is a call of its own, so that its loop keeps everything in registers.
//
//go:noinline
func surveyWord(shards [][]byte) (have uint64, sizes int, total int64) {
	for i := len(shards) - 1; i >= 0; i-- {
		n := len(shards[i])
		sizes, total, have = sizes|n, total+int64(n), 2*have+uint64(-n)>>63
	}
	return have, sizes, total
}

// Roles sets a byte for each of the first n shards: 1 for an input, 2 for one that is wanted, and otherwise 0.
func (l *Losses) Roles(roles *[MaxShards]byte, n int) {
	// spread moves each of eight bits to a byte of its own.
	spread := func(set *Set, first uint8) uint64 {
		const ones = 0x0101010101010101
		return (set[first/64]>>(first%64)&0xff*ones&0x8040201008040201 + 0x7f*ones) >> 7 & ones
	}
	for first := 0; first < n; first += 8 {
		binary.LittleEndian.PutUint64(roles[first:], spread(&l.inputs, uint8(first))+2*spread(&l.wanted, uint8(first)))
	}
}
