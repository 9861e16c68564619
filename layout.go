package pyrit

import (
	"encoding/binary"
	"math/bits"
)

// A shard is full blocks of w words, then a short block of w shorter words,
// then fewer than w bytes of packed symbols. docs/format.md has the details.
const wordSize = 32

// shardSizeMultiple is w / gcd(w, 8): the fewest bytes that hold whole symbols.
func shardSizeMultiple(w int) int { return w >> min(3, bits.TrailingZeros(uint(w))) }

// masks[n:] starts with the mask of a word's last n bytes.
var masks = func() (m [2 * wordSize]byte) {
	for i := range wordSize {
		m[wordSize+i] = 0xff
	}
	return m
}()

// pad fills block with the symbols of piece, which is at most a block long, and
// then with zeros. The packed symbols are fewer than eight, so they take one
// more byte of each word.
func pad(block, piece []byte, w int) {
	clear(block)
	n := len(piece) / w
	for t := range w {
		copy(block[t*wordSize:], piece[t*n:(t+1)*n])
	}
	packed := piece[w*n:]
	if w == 8 && len(packed) > 0 {
		var b [8]byte
		copy(b[:], packed)
		for t, column := range transpose(b) {
			block[t*wordSize+n] = column
		}
		return
	}
	for bit, symbol, t := 0, 0, 0; bit < 8*len(packed); bit++ {
		block[t*wordSize+n] |= packed[bit/8] >> (bit % 8) & 1 << symbol
		if t++; t == w {
			symbol, t = symbol+1, 0
		}
	}
}

// unpad is the inverse of pad.
func unpad(piece, block []byte, w int) {
	n := len(piece) / w
	for t := range w {
		copy(piece[t*n:(t+1)*n], block[t*wordSize:])
	}
	packed := piece[w*n:]
	if w == 8 && len(packed) > 0 {
		var b [8]byte
		for t := range b {
			b[t] = block[t*wordSize+n]
		}
		b = transpose(b)
		copy(packed, b[:])
		return
	}
	clear(packed)
	for bit, symbol, t := 0, 0, 0; bit < 8*len(packed); bit++ {
		packed[bit/8] |= block[t*wordSize+n] >> symbol & 1 << (bit % 8)
		if t++; t == w {
			symbol, t = symbol+1, 0
		}
	}
}

// transpose swaps bit i of byte j with bit j of byte i, by swapping the corners
// of squares of 2, 4 and 8 bits.
func transpose(b [8]byte) [8]byte {
	x := binary.LittleEndian.Uint64(b[:])
	for i, corner := range [...]uint64{0x00aa00aa00aa00aa, 0x0000cccc0000cccc, 0x00000000f0f0f0f0} {
		t := (x ^ x>>(7<<i)) & corner
		x ^= t ^ t<<(7<<i)
	}
	binary.LittleEndian.PutUint64(b[:], x)
	return b
}

// symbolAt returns symbol i of a full block.
func symbolAt(block []byte, i, w int) (symbol uint64) {
	for t := range w {
		symbol |= uint64(block[t*wordSize+i/8]>>(i%8)&1) << t
	}
	return symbol
}

// roundUp returns the first multiple of unit that is at least n.
func roundUp(n, unit int) int { return ceilDiv(n, unit) * unit }

func ceilDiv(n, d int) int { return (n + d - 1) / d }
