package pyrit

import (
	"fmt"
	"math/bits"
	"slices"
)

// A Field is GF(2^w). Get one from [NewField].
//
// An element is a polynomial over GF(2) whose bit t is the coefficient of x^t,
// so a sum is an XOR. At width 8 it is a | b<<4, which stands for a + b·y, with
// a and b in the field of width 4 and y² = y + x. A matrix is a slice of m
// rows of k elements: row i makes parity shard i.
type Field struct {
	w       int
	base    int    // the degree of modulus: w, or 4 for the tower
	modulus uint64 // p(x) = 1 + x^s + x^2s + … + x^base
}

// widths are those whose modulus is irreducible, and 8 for the tower.
var widths = []int{2, 4, 6, 8, 10, 12, 18, 20, 28, 36, 52, 58, 60}

// NewField returns GF(2^w), for a width w of 2, 4, 6, 8, 10, 12, 18, 20, 28,
// 36, 52, 58 or 60.
func NewField(w int) (Field, error) {
	switch {
	case w == 4 || w == 8:
		return Field{w, 4, 0b11111}, nil
	case w == 6:
		return Field{w, w, 1<<6 | 1<<3 | 1}, nil
	case w == 20:
		return Field{w, w, 1<<20 | 1<<15 | 1<<10 | 1<<5 | 1}, nil
	case slices.Contains(widths, w):
		return Field{w, w, ones(w + 1)}, nil
	}
	return Field{}, widthError(w)
}

func widthError(w int) error {
	return fmt.Errorf("%w: width %d is not usable; the usable widths are %s", ErrInvalidCode, w, list(widths))
}

// list joins numbers with commas, for an error.
func list(numbers []int) string {
	var s []byte
	for i, n := range numbers {
		if i > 0 {
			s = append(s, ", "...)
		}
		s = fmt.Append(s, n)
	}
	return string(s)
}

// ones returns a word with its low n bits set.
func ones(n int) uint64 { return 1<<uint(n) - 1 }

// Width returns w.
func (f Field) Width() int { return f.w }

// Mul returns a·b. It ignores bits beyond the field's width.
func (f Field) Mul(a, b uint64) uint64 { return f.mul(a&ones(f.w), b&ones(f.w)) }

// Inv returns 1/a, or 0 if a is 0. It ignores bits beyond the field's width.
func (f Field) Inv(a uint64) uint64 { return f.inv(a & ones(f.w)) }

func (f Field) mul(a, b uint64) uint64 {
	if f.base == 4 {
		return uint64(towerMul(uint8(a), uint8(b)))
	}
	return f.polyMul(a, b)
}

func (f Field) div(a, b uint64) uint64 { return f.mul(a, f.inv(b)) }

func (f Field) inv(a uint64) uint64 {
	if a == 0 {
		return 0
	}
	if f.base == 4 {
		return uint64(tower.exp[255-tower.log[uint8(a)]])
	}
	// Euclid's algorithm, keeping u = g·a and v = h·a mod p(x).
	u, v, g, h := a, f.modulus, uint64(1), uint64(0)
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

// polyMul returns a·b mod p(x), by way of x^n + 1, which p(x) divides.
func (f Field) polyMul(a, b uint64) uint64 {
	p := cyclicMul(a, b, f.base+bits.TrailingZeros64(f.modulus&^1))
	return p ^ p>>(f.base&63)*f.modulus
}

// cyclicMul returns a·b mod x^n + 1, for n ≤ 61. Integer products do the work:
// with only every fourth bit kept, at most 15 bits meet in a column, so no
// carry reaches the next column that counts. Bit 0 of b would be a sixteenth.
func cyclicMul(a, b uint64, n int) uint64 {
	const m = 0x1111111111111111
	b0, b1, b2, b3 := b&(m-1), b&(m<<1), b&(m<<2), b&(m<<3)
	a0, a1, a2, a3 := a&m, a&(m<<1), a&(m<<2), a&(m<<3)
	hi, lo := uint64(0), a&-(b&1)
	column := func(mask, c0, c1, c2, c3 uint64) {
		h, l := bits.Mul64(c0, b0)
		x, y := bits.Mul64(c1, b1)
		h, l = h^x, l^y
		x, y = bits.Mul64(c2, b2)
		h, l = h^x, l^y
		x, y = bits.Mul64(c3, b3)
		hi, lo = hi^(h^x)&mask, lo^(l^y)&mask
	}
	column(m, a0, a3, a2, a1)
	column(m<<1, a1, a0, a3, a2)
	column(m<<2, a2, a1, a0, a3)
	column(m<<3, a3, a2, a1, a0)
	return lo&ones(n&63) ^ (lo>>(n&63) | hi<<(-n&63))
}

// tower holds the logarithms of GF(256). They serve width 4 too, whose
// elements are the tower's first 16. log[0] lands in the zeros that end exp.
var tower = func() (t struct {
	log [256]uint16
	exp [1024]uint8
}) {
	f := Field{4, 4, 0b11111}
	t.log[0] = 511
	a, b := uint64(1), uint64(0)
	for i := range 255 {
		e := uint8(a | b<<4)
		t.log[e], t.exp[i], t.exp[i+255] = uint16(i), e, e
		// x² + y generates the group: (a + b·y)(x² + y) = x²·a + x·b + (a + b + x²·b)·y.
		a, b = f.polyMul(4, a)^f.polyMul(2, b), a^b^f.polyMul(4, b)
	}
	return t
}()

func towerMul(a, b uint8) uint8 { return tower.exp[(tower.log[a]+tower.log[b])&1023] }

// halves is the number of base-field elements in one element: 2 for the tower.
func (f Field) halves() int {
	if f.w == 8 {
		return 2
	}
	return 1
}

// part returns the base-field factor by which c takes half j of an operand to
// half i of the product. Outside the tower that is c.
func (f Field) part(c uint64, i, j int) uint64 {
	if f.w != 8 {
		return c
	}
	c0, c1 := uint8(c&15), uint8(c>>4)
	return uint64([2][2]uint8{{c0, towerMul(2, c1)}, {c1, c0 ^ c1}}[i][j])
}
