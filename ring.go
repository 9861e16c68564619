package pyrit

import "github.com/pyrit/pyrit/internal/gf"

// A Ring is the polynomials over GF(2) mod x^n + 1, with bit t the coefficient
// of x^t. A product by x^t is a cyclic shift there. Get one from [Field.Ring].
type Ring struct{ ring gf.Ring }

// Ring returns the ring that contains f: n is 9 at width 6, 25 at width 20 and
// w+1 otherwise. At widths 8 and 16 it is the ring of width 4, which each four
// bits of an element enter on their own.
func (f Field) Ring() Ring { return Ring{f.field.Ring()} }

// Len returns n, the number of coefficients of a polynomial.
func (r Ring) Len() int { return r.ring.Len }

// Mul returns a·b. It ignores bits from n up.
func (r Ring) Mul(a, b uint64) uint64 {
	mask := gf.Ones(r.ring.Len)
	return r.ring.Mul(a&mask, b&mask)
}
