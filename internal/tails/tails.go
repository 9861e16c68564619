// Package tails copies the tail of a shard, which is what follows its last full block, into a full
// block and back. Any program can then code it.
//
// A tail's words are short, but copying a fixed number of bytes is far quicker than copying a
// varying one. So at widths 8 and 16, each copy takes the WordSize bytes that end where the short
// word does. The stray bytes in front do no harm, because an XOR never mixes bytes. The first word
// is copied as two overlapping halves, so that bytes in front of the tail are touched only if words
// are shorter than a half. Byte 0 of word t then takes bit t of the last eight symbols, among which
// are the packed ones.
//
// At width 4 it copies the first and the last [HalfWord] bytes of each word. All other tails are
// padded with zeros.
package tails

import "github.com/pyrit/pyrit/internal/layout"

// A Mover is a kernel's way to move tails.
type Mover int

// The movers.
const (
	Generic  Mover = iota // Generic is in pure Go.
	Assembly              // Assembly needs AVX2 or NEON.
)

// HalfWord is the length of the shortest word that is quickly moved at width 4.
const HalfWord = layout.WordSize / 2

// maxPerCall keeps a call of the assembly well under a millisecond.
const maxPerCall = 1024

// NeedsMargin reports whether a tail of width w must have WordSize bytes before it.
// Gather reads those, and Scatter clobbers them.
func NeedsMargin(t layout.Tail, w int) bool { return (w == 8 || w == 16) && t.Word < HalfWord }

func isPadded(t layout.Tail, w int) bool {
	return w != 8 && w != 16 && (w != 4 || t.Word < HalfWord || t.Packed > 0)
}

// Gather moves the tail t of each listed shard, which ends at the offset end, into the block with the same index.
func (m Mover) Gather(blocks, shards [][]byte, list []int, end int, t layout.Tail, w int) {
	switch {
	case isPadded(t, w):
		for _, s := range list {
			layout.Pad(blocks[s], shards[s][end-t.Size:end], w)
		}
	case m == Generic:
		gather(blocks, shards, list, end, t.Word, t.Packed, w)
	default:
		for first := 0; first < len(list); first += maxPerCall {
			gatherAssembly(blocks, shards, list[first:min(first+maxPerCall, len(list))], end, t.Word, t.Packed, w)
		}
	}
}

// Scatter undoes Gather.
func (m Mover) Scatter(blocks, shards [][]byte, list []int, end int, t layout.Tail, w int) {
	switch {
	case isPadded(t, w):
		for _, s := range list {
			layout.Unpad(shards[s][end-t.Size:end], blocks[s], w)
		}
	case m == Generic:
		scatter(blocks, shards, list, end, t.Word, t.Packed, w)
	default:
		for first := 0; first < len(list); first += maxPerCall {
			scatterAssembly(blocks, shards, list[first:min(first+maxPerCall, len(list))], end, t.Word, t.Packed, w)
		}
	}
}
