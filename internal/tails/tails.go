// Package tails moves the ends of shards into full blocks and back, so that any program can code them.
package tails

import (
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/layout"
)

// A Mover is a kernel's way to move the tails of many shards into full blocks and back, at widths 8
// and 16. Both functions take the shards in a list, whose tails end at the same offset, and the
// blocks with the same indexes. Each tail must have at least WordSize bytes before it.
//
// A Mover takes the WordSize bytes that end where each short word does, since a move of a fixed
// size is quick. The bytes in front are stray, and do no harm, because an XOR never mixes bytes.
// Byte 0 of word t then takes bit t of the last eight symbols, among which are the packed ones.
//
// At width 8, so many bytes of full blocks before the tail are joined to it. They go after the tail's block.
type Mover struct {
	Gather func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int)

	// Scatter undoes Gather. It also overwrites the WordSize bytes before each tail.
	Scatter func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int)
}

// Generic is the Mover in pure Go.
var Generic = Mover{gather, scatter}

func gather(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int) {
	for _, s := range list {
		block, shard := blocks[s], shards[s][:end]
		copy(block[w*layout.WordSize:][:joined], shard[end-t.Size-joined:])
		for i, from := 0, end-t.Size+t.Word-layout.WordSize; i < w; i, from = i+1, from+t.Word {
			moveWord(block, i*layout.WordSize, shard, from)
		}
		if t.Packed == 0 {
			continue
		}
		for half := range w / 8 {
			symbols := binary.LittleEndian.Uint64(shard[end-8:])
			if w == 16 {
				symbols = everyOtherByte(binary.LittleEndian.Uint64(shard[end-16:])>>(8*half)) | everyOtherByte(symbols>>(8*half))<<32
			}
			for i, columns := 0, transpose(symbols); i < 8; i, columns = i+1, columns>>8 {
				block[(8*half+i)*layout.WordSize] = byte(columns)
			}
		}
	}
}

// everyOtherByte returns the bytes 0, 2, 4 and 6 of x.
func everyOtherByte(x uint64) uint64 {
	return x&0xff | x>>8&0xff00 | x>>16&0xff0000 | x>>24&0xff000000
}

func scatter(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int) {
	for _, s := range list {
		block, shard := blocks[s], shards[s][:end]
		for half := 0; half < w/8 && t.Packed > 0; half++ {
			var columns uint64
			for i := range 8 {
				columns |= uint64(block[(8*half+i)*layout.WordSize]) << (8 * i)
			}
			for at, symbols := end-w+half, transpose(columns); at < end; at, symbols = at+w/8, symbols>>8 {
				shard[at] = byte(symbols)
			}
		}
		// Each word overwrites the stray bytes in front of the one after it.
		for i, to := w-1, end-t.Packed-layout.WordSize; i >= 0; i, to = i-1, to-t.Word {
			moveWord(shard, to, block, i*layout.WordSize)
		}
		copy(shard[end-t.Size-joined:], block[w*layout.WordSize:][:joined])
	}
}

// moveWord copies a word in two halves, each of which the compiler moves with one instruction.
func moveWord(dst []byte, to int, src []byte, from int) {
	const half = layout.WordSize / 2
	d, s := (*layout.Word)(dst[to:to+layout.WordSize:to+layout.WordSize]), (*layout.Word)(src[from:from+layout.WordSize:from+layout.WordSize])
	*(*[half]byte)(d[:half]) = *(*[half]byte)(s[:half])
	*(*[half]byte)(d[half:]) = *(*[half]byte)(s[half:])
}

// transpose swaps bit i of byte j with bit j of byte i, by swapping the corners
// of squares of 2, 4 and 8 bits.
func transpose(x uint64) uint64 {
	for i, corner := range [...]uint64{0x00aa00aa00aa00aa, 0x0000cccc0000cccc, 0x00000000f0f0f0f0} {
		t := (x ^ x>>(7<<i)) & corner
		x ^= t ^ t<<(7<<i)
	}
	return x
}
