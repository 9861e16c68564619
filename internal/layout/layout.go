// Package layout knows where the bits of a symbol are in a shard.
//
// A shard is full blocks of w words, then a short block of w shorter words, and then
// fewer than w bytes of packed symbols. In a block, word t holds bit t of each symbol.
// docs/format.md has the details.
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

// Tail returns the number of bytes after the full blocks of a shard, the length of a word in
// its short block, and the number of bytes of packed symbols.
func Tail(size, w int) (tail, word, packed int) {
	if w&(w-1) == 0 { // The widths that are used for packets need no division.
		tail = size & (w*WordSize - 1)
		return tail, tail >> bits.TrailingZeros(uint(w)), tail & (w - 1)
	}
	tail = size % (w * WordSize)
	return tail, tail / w, tail % w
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

// PadLoosely is a faster Pad for widths 8 and 16, which leaves anything after the symbols.
// It moves whole words, since a move of a fixed size needs no call.
func PadLoosely(block, piece []byte, w int) {
	n, t := len(piece)>>bits.TrailingZeros(uint(w)), 0
	for ; t < w && t*n+WordSize <= len(piece); t++ {
		moveWord(block, t*WordSize, piece, t*n)
	}
	for ; t < w; t++ { // Near the end of the piece, take the bytes that end where the word does.
		if end := (t + 1) * n; end >= WordSize {
			moveWord(block, t*WordSize+n-WordSize, piece, end-WordSize)
		} else {
			copy(block[t*WordSize:], piece[t*n:end])
		}
	}
	if w*n < len(piece) {
		padPacked(block, piece[w*n:], n, w)
	}
}

// moveWord copies a word in two halves, each of which the compiler moves with one instruction.
func moveWord(dst []byte, to int, src []byte, from int) {
	const half = WordSize / 2
	d, s := (*Word)(dst[to:to+WordSize:to+WordSize]), (*Word)(src[from:from+WordSize:from+WordSize])
	*(*[half]byte)(d[:half]) = *(*[half]byte)(s[:half])
	*(*[half]byte)(d[half:]) = *(*[half]byte)(s[half:])
}

// padPacked puts the packed symbols in byte n of each word. They are fewer than eight.
func padPacked(block, packed []byte, n, w int) {
	if w%8 == 0 {
		for part := range w / 8 {
			var symbols uint64
			for i, at := 0, part; at < len(packed); i, at = i+1, at+w/8 {
				symbols |= uint64(packed[at]) << (8 * i)
			}
			for t, columns := 0, transpose(symbols); t < 8; t, columns = t+1, columns>>8 {
				block[(8*part+t)*WordSize+n] = byte(columns)
			}
		}
		return
	}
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

// UnpadLoosely is a faster Unpad for widths 8 and 16. It puts a piece of the given size at the
// start of room, which is as long as a block, and leaves anything after it.
func UnpadLoosely(room, block []byte, size, w int) {
	n := size >> bits.TrailingZeros(uint(w))
	for t := range w { // What runs past a word's end is overwritten by the next.
		moveWord(room, t*n, block, t*WordSize)
	}
	if w*n < size {
		unpadPacked(room[w*n:size], block, n, w)
	}
}

func unpadPacked(packed, block []byte, n, w int) {
	if w%8 == 0 {
		for part := range w / 8 {
			var columns uint64
			for t := range 8 {
				columns |= uint64(block[(8*part+t)*WordSize+n]) << (8 * t)
			}
			for at, symbols := part, transpose(columns); at < len(packed); at, symbols = at+w/8, symbols>>8 {
				packed[at] = byte(symbols)
			}
		}
		return
	}
	clear(packed)
	for bit, symbol, t := 0, 0, 0; bit < 8*len(packed); bit++ {
		packed[bit/8] |= block[t*WordSize+n] >> symbol & 1 << (bit % 8)
		t++
		if t == w {
			symbol, t = symbol+1, 0
		}
	}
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
