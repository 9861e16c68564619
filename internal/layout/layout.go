// Package layout knows where the bits of a symbol are in a bit-sliced shard.
//
// A shard is full blocks of w words, then a short block of w shorter words, and then fewer than w
// bytes of packed symbols. In a block, word t holds bit t of each symbol. For example, 150 bytes at
// width 4 are a block of 4 × 32 bytes, a short block of 4 × 5, and 2 packed bytes. docs/format.md
// has the details.
package layout

import (
	"encoding/binary"
	"math/bits"
)

// WordSize is the number of bytes in a word of a full block.
const WordSize = 32

// A Word holds one bit of each of a block's symbols.
type Word = [WordSize]byte

// SizeMultiple returns w / gcd(w, 8), the fewest bytes that hold whole symbols.
func SizeMultiple(w int) int { return w >> min(3, bits.TrailingZeros(uint(w))) }

// A Tail is the bytes of a shard after its full blocks: a short block, and then packed symbols.
type Tail struct {
	Size   int
	Word   int // Word is the length of a word in the short block.
	Packed int // Packed is the number of bytes of packed symbols.
}

// TailOf returns the tail of a shard of the given size.
func TailOf(size, w int) Tail {
	if w&(w-1) == 0 { // The widths that are used for packets need no division.
		size &= w*WordSize - 1
		return Tail{size, size >> bits.TrailingZeros(uint(w)), size & (w - 1)}
	}
	size %= w * WordSize
	return Tail{size, size / w, size % w}
}

// Pad fills a full block with the symbols of piece, which is at most a block long, and then with zeros.
func Pad(block, piece []byte, w int) {
	clear(block[:w*WordSize])
	n := len(piece) / w
	for t := range w {
		copy(block[t*WordSize:], piece[t*n:][:n])
	}
	if w*n < len(piece) {
		padPacked(block, piece[w*n:], n, w)
	}
}

// padPacked puts the packed symbols in byte n of each word. They are fewer than eight.
func padPacked(block, packed []byte, n, w int) {
	for bit, symbol, t := 0, 0, 0; bit < 8*len(packed); bit++ {
		block[t*WordSize+n] |= packed[bit/8] >> (bit % 8) & 1 << symbol
		t++
		if t == w {
			symbol, t = symbol+1, 0
		}
	}
}

// Unpad is the inverse of Pad. It ignores the symbols that piece has no room for.
func Unpad(piece, block []byte, w int) {
	n := len(piece) / w
	for t := range w {
		copy(piece[t*n:][:n], block[t*WordSize:])
	}
	if w*n < len(piece) {
		unpadPacked(piece[w*n:], block, n, w)
	}
}

func unpadPacked(packed, block []byte, n, w int) {
	clear(packed)
	for bit, symbol, t := 0, 0, 0; bit < 8*len(packed); bit++ {
		packed[bit/8] |= block[t*WordSize+n] >> symbol & 1 << (bit % 8)
		t++
		if t == w {
			symbol, t = symbol+1, 0
		}
	}
}

// SumSymbols returns the XOR of those symbols of a full block whose bits are set in chosen.
func SumSymbols(block []byte, chosen *Word) (sum uint64) {
	for t := range len(block) / WordSize {
		var picked uint64
		for i := 0; i < WordSize; i += 8 {
			picked ^= binary.NativeEndian.Uint64(block[t*WordSize+i:]) & binary.NativeEndian.Uint64(chosen[i:])
		}
		sum |= uint64(bits.OnesCount64(picked)&1) << t
	}
	return sum
}
