package pyrit

import "math/bits"

// A Ring is the polynomials over GF(2) mod x^n + 1, with bit t the coefficient
// of x^t. A product by x^t is a cyclic shift there. Get one from [Field.Ring].
type Ring struct {
	w, n    int
	modulus uint64 // the field's p(x), which has a one at every s-th bit, s = n − w
}

// Ring returns the ring that contains f: n is 9 at width 6, 25 at width 20 and
// w+1 otherwise. At width 8 it is the ring of width 4, which each half of an
// element enters on its own.
func (f Field) Ring() Ring {
	if f.w == 0 {
		return Ring{}
	}
	return Ring{f.base, f.base + bits.TrailingZeros64(f.modulus&^1), f.modulus}
}

// Len returns n, the number of coefficients of a polynomial.
func (r Ring) Len() int { return r.n }

// Mul returns a·b. It ignores bits from n up.
func (r Ring) Mul(a, b uint64) uint64 { return cyclicMul(a&ones(r.n), b&ones(r.n), r.n) }

// shift returns x^t·p, for t from 0 to n.
func (r Ring) shift(p uint64, t int) uint64 {
	return (p<<(t&63) | p>>((r.n-t)&63)) & (1<<(r.n&63) - 1)
}

// reduce returns p mod p(x). The shifted copies of the modulus do not overlap,
// so the integer product has no carries.
func (r Ring) reduce(p uint64) uint64 { return p ^ p>>r.w*r.modulus }

// parities returns s bits: bit i is the XOR of p's bits at positions ≡ i mod s.
func (r Ring) parities(p uint64) (q uint64) {
	for i := range r.n - r.w {
		q |= uint64(bits.OnesCount64(p>>i&r.modulus)&1) << i
	}
	return q
}

// lightest returns the polynomial with the fewest terms that equals p mod p(x).
func (r Ring) lightest(p uint64) uint64 {
	half := bits.OnesCount64(r.modulus) / 2
	for i := range r.n - r.w {
		if class := r.modulus << (i & 63); bits.OnesCount64(p&class) > half {
			p ^= class
		}
	}
	return p
}
