// Package gf is the arithmetic of the fields GF(2^w), of the rings that contain
// them, and of the transforms between the two.
//
// An element is a polynomial over GF(2), held as the number whose bit t is the
// coefficient of x^t, so a sum is an XOR. Nothing here checks its arguments: an
// element must have no bits beyond its field's width.
package gf

import (
	"math/bits"
	"slices"
)

// A Field is GF(2^w). It is either the polynomials modulo some p(x), or a tower
// over the field of width 4. The zero Field has width 0 and only the element 0.
type Field struct {
	width int
	ring  Ring // For a tower, this is the ring of width 4.
}

// Widths lists the widths whose modulus is irreducible, and the towers 8 and 16.
var Widths = []int{2, 4, 6, 8, 10, 12, 16, 18, 20, 28, 36, 52, 58, 60}

// ring4 contains the field of width 4, on which the towers stand.
var ring4 = Ring{Width: 4, Len: 5, Modulus: 0b11111}

// New returns the field of the given width, or the zero Field if that is not one of [Widths].
func New(width int) Field {
	switch {
	case width == 4 || width == 8 || width == 16:
		return Field{width, ring4}
	case width == 6:
		return Field{width, Ring{width, 9, 1<<6 | 1<<3 | 1}}
	case width == 20:
		return Field{width, Ring{width, 25, 1<<20 | 1<<15 | 1<<10 | 1<<5 | 1}}
	case slices.Contains(Widths, width):
		return Field{width, Ring{width, width + 1, Ones(width + 1)}}
	}
	return Field{}
}

// Ones returns the number whose low n bits are set.
func Ones(n int) uint64 { return 1<<uint(n) - 1 }

// Width returns w, the number of bits in an element.
func (f Field) Width() int { return f.width }

// Max returns the element with all bits set, which is also the number of nonzero elements.
func (f Field) Max() uint64 { return Ones(f.width) }

// Ring returns the ring that each digit of an element enters.
func (f Field) Ring() Ring { return f.ring }

// IsTower reports whether the width is 4, 8 or 16. Each of these fields is the
// first elements of the next, so [TowerMul] serves all three.
func (f Field) IsTower() bool { return f.ring.Width == 4 }

// Mul returns a·b.
func (f Field) Mul(a, b uint64) uint64 {
	if f.IsTower() {
		return uint64(TowerMul(uint16(a), uint16(b)))
	}
	return f.ring.Reduce(f.ring.Mul(a, b))
}

// Div returns a/b, or 0 if b is 0.
func (f Field) Div(a, b uint64) uint64 { return f.Mul(a, f.Inv(b)) }

// Inv returns 1/a, or 0 if a is 0.
func (f Field) Inv(a uint64) uint64 {
	if a == 0 {
		return 0
	}
	if f.IsTower() {
		return uint64(TowerInv(uint16(a)))
	}
	// This is Euclid's algorithm. It keeps u = g·a and v = h·a modulo p(x).
	u, v, g, h := a, f.ring.Modulus, uint64(1), uint64(0)
	for u != 1 {
		d := bits.Len64(u) - bits.Len64(v)
		if d < 0 {
			u, v, g, h, d = v, u, h, g, -d
		}
		u ^= v << (d & 63)
		g ^= h << (d & 63)
	}
	return g
}

// Digits returns how many parts of an element enter the ring, each on its own:
// 2 at width 8, 4 at width 16, and otherwise 1. Digit 0 is the lowest bits.
func (f Field) Digits() int {
	if f.IsTower() {
		return f.width / 4
	}
	return 1
}

// DigitFactor returns the factor by which a product with c takes digit from of
// the other operand to digit to of the result.
func (f Field) DigitFactor(c uint64, to, from int) uint64 {
	if !f.IsTower() {
		return c
	}
	return f.Mul(c, 1<<(4*from)) >> (4 * to) & 15
}

// Element returns the field element that a symbol stands for, if it was stored under t.
func (f Field) Element(t Transform, symbol uint64) (a uint64) {
	r := f.ring
	for d := range f.Digits() {
		a |= r.Reduce(r.FromField(t, symbol>>(d*r.Width))) << (d * r.Width)
	}
	return a
}
