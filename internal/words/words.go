// Package words has the arithmetic of the pure Go kernel's block routines.
package words

import (
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

// A Word is one register of the pure Go kernel. XOR does not care about byte
// order, so it is read in the CPU's own.
type Word [layout.WordSize / 8]uint64

// Registers are the accumulators, one word after another.
type Registers [8 * op.MaxPairs * len(Word{})]uint64

// Word returns register i.
func (r *Registers) Word(i int) *Word { return (*Word)(r[4*i:]) }

// Read sets w to b.
func (w *Word) Read(b *[layout.WordSize]byte) {
	e := binary.NativeEndian
	w[0], w[1], w[2], w[3] = e.Uint64(b[0:]), e.Uint64(b[8:]), e.Uint64(b[16:]), e.Uint64(b[24:])
}

// Write sets b to w.
func (w *Word) Write(b *[layout.WordSize]byte) {
	e := binary.NativeEndian
	e.PutUint64(b[0:], w[0])
	e.PutUint64(b[8:], w[1])
	e.PutUint64(b[16:], w[2])
	e.PutUint64(b[24:], w[3])
}

// Add XORs a into w.
func (w *Word) Add(a *Word) {
	w[0] ^= a[0]
	w[1] ^= a[1]
	w[2] ^= a[2]
	w[3] ^= a[3]
}

// Quarters returns the eight bytes at q of each word of a block of width 4.
func Quarters(block *[4 * layout.WordSize]byte, q int) (a, b, c, d uint64) {
	e := binary.NativeEndian
	return e.Uint64(block[q&24:]), e.Uint64(block[q&24+32:]), e.Uint64(block[q&24+64:]), e.Uint64(block[q&24+96:])
}

// Scratch is a block program's scratch memory, as the pure Go kernel sees it.
type Scratch op.Scratch

// Vector returns the scratch memory at a byte offset. The mask changes no valid
// offset, and spares a bounds check.
func (s *Scratch) Vector(offset uint32) *[24 * 4]uint64 {
	i := int(offset >> 3 & (op.ScratchSize/8 - 1))
	return (*[24 * 4]uint64)(s[i : i+24*4])
}

// Vectors is scratch memory from some small offset on, so that one loop serves any part of a word.
type Vectors [op.ScratchSize/8 + 16]uint64

// Horner is op.Horner on one half of each of the four words, which fits eight registers
// of the CPU. It is written so that the compiler checks no bounds and, on amd64, spills nothing.
func Horner(s *Vectors, steps []uint32) (a0, a1, b0, b1, c0, c1, d0, d1 uint64) {
	for at := uint(0); at <= uint(len(steps)); at++ {
		a0, b0, c0, d0 = d0^a0^b0^c0, a0, b0, c0
		a1, b1, c1, d1 = d1^a1^b1^c1, a1, b1, c1
		for ; at < uint(len(steps)) && steps[at] != op.Shift; at++ {
			i := int(steps[at] >> 3 & (op.ScratchSize/8 - 1))
			a0 ^= s[i]
			a1 ^= s[i+1]
			b0 ^= s[i+4]
			b1 ^= s[i+5]
			c0 ^= s[i+8]
			c1 ^= s[i+9]
			d0 ^= s[i+12]
			d1 ^= s[i+13]
		}
	}
	return
}

// Sum2 is op.SumVectors on two whole words, in the same way.
func Sum2(dst *[8]uint64, s *Vectors, offsets []uint32) {
	var a, b, c, d, e, f, g, h uint64
	for _, offset := range offsets {
		i := int(offset >> 3 & (op.ScratchSize/8 - 1))
		a, b, c, d, e, f, g, h = a^s[i], b^s[i+1], c^s[i+2], d^s[i+3], e^s[i+4], f^s[i+5], g^s[i+6], h^s[i+7]
	}
	dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7] = a, b, c, d, e, f, g, h
}
