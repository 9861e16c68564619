package gf

import "math/bits"

// A Ring is the polynomials over GF(2) modulo x^Len + 1, where a product by x^t
// is a cyclic shift. The modulus p(x) of a field divides x^Len + 1, so a product
// in that field can be taken here and reduced afterward.
//
// With s = Len − Width, p(x) has a one at every s-th bit. The bit positions that
// are equal modulo s form a class, and adding x^i·p(x) flips every bit of class i.
type Ring struct {
	Width   int    // Width is the degree of the modulus.
	Len     int    // Len is the number of coefficients of a polynomial, at most 61.
	Modulus uint64 // Modulus is p(x) = 1 + x^s + x^2s + … + x^Width.
}

// Classes returns s, the number of bits by which a polynomial is longer than a field element.
func (r Ring) Classes() int { return r.Len - r.Width }

// Mul returns a·b.
//
// Integer products do the work. With only every fourth bit of each operand kept,
// at most 15 bits meet in a column, so no carry reaches the next column that
// counts. Bit 0 of b would be a sixteenth, and is handled apart.
func (r Ring) Mul(a, b uint64) uint64 {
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
	n := r.Len
	return lo&Ones(n&63) ^ (lo>>(n&63) | hi<<(-n&63))
}

// Shift returns x^t·p, for t from 0 to Len.
func (r Ring) Shift(p uint64, t int) uint64 {
	return (p<<(t&63) | p>>((r.Len-t)&63)) & (1<<(r.Len&63) - 1)
}

// Reduce returns p modulo p(x). The shifted copies of the modulus do not
// overlap, so the integer product has no carries.
func (r Ring) Reduce(p uint64) uint64 { return p ^ p>>(r.Width&63)*r.Modulus }

// Parities returns the number whose bit i is the XOR of p's bits in class i.
func (r Ring) Parities(p uint64) (q uint64) {
	for i := range r.Classes() {
		q |= uint64(bits.OnesCount64(p>>i&r.Modulus)&1) << i
	}
	return q
}

// Lightest returns the polynomial with the fewest terms that equals p modulo p(x).
func (r Ring) Lightest(p uint64) uint64 {
	half := bits.OnesCount64(r.Modulus) / 2
	for i := range r.Classes() {
		if class := r.Modulus << (i & 63); bits.OnesCount64(p&class) > half {
			p ^= class
		}
	}
	return p
}
