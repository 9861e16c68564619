package gf

// A Transform is a way from a field into its ring and back. The library exports
// the same constants, and documents them.
type Transform int

// The transforms. The first three are for data, and the last is for the entries of a matrix.
const (
	Isomorphism Transform = iota
	Embedding
	Parity
	Sparse
)

// FromField returns the image under t of the low Width bits of a, or 0 if t is unknown.
func (r Ring) FromField(t Transform, a uint64) uint64 {
	a &= Ones(r.Width)
	switch t {
	case Isomorphism:
		return a ^ r.Parities(a)*r.Modulus
	case Embedding:
		return a
	case Parity:
		return a | r.Parities(a)<<r.Width
	case Sparse:
		return r.Lightest(a)
	}
	return 0
}

// ToField undoes [Ring.FromField] on the low Len bits of p. It returns 0 if t is unknown.
func (r Ring) ToField(t Transform, p uint64) uint64 {
	switch t {
	case Isomorphism, Embedding, Sparse:
		return r.Reduce(p & Ones(r.Len))
	case Parity:
		return p & Ones(r.Width)
	}
	return 0
}

// StoredProduct returns what the kernels compute for the product of the element
// c and a symbol that is stored under t. It is linear in the symbol's bits.
func (f Field) StoredProduct(t Transform, c, symbol uint64) (product uint64) {
	r := f.ring
	for to := range f.Digits() {
		for from := range f.Digits() {
			digit := r.FromField(t, symbol>>(from*r.Width))
			product ^= r.ToField(t, r.Mul(f.DigitFactor(c, to, from), digit)) << (to * r.Width)
		}
	}
	return product
}
