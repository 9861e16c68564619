package pyrit

import (
	"strconv"

	"github.com/pyrit/pyrit/internal/gf"
)

// A Transform is a way from the field into its ring and back.
type Transform int

const (
	// Isomorphism multiplies by the ring's idempotent, so that products in the
	// ring are the images of products in the field. It stores the same bytes
	// as Embedding.
	Isomorphism Transform = iota

	// Embedding enters the ring as it is, and returns by reduction.
	Embedding

	// Parity appends a parity bit, and returns by dropping it. It is the
	// default and the fastest. Its parity shards differ from Embedding's.
	Parity

	// Sparse picks the polynomial with the fewest terms. It is how the entries
	// of a matrix enter the ring, and is not a transform for data.
	Sparse
)

// String returns the name of the constant.
func (t Transform) String() string {
	if t < Isomorphism || t > Sparse {
		return "Transform(" + strconv.Itoa(int(t)) + ")"
	}
	return [...]string{"Isomorphism", "Embedding", "Parity", "Sparse"}[t]
}

// FromField returns the image of the field element a under t, or 0 if t is
// unknown. It ignores bits beyond the width of the ring's field.
func (r Ring) FromField(t Transform, a uint64) uint64 { return r.ring.FromField(gf.Transform(t), a) }

// ToField takes p back to the field, undoing [Ring.FromField]. It returns 0 if
// t is unknown, and ignores bits from n up.
func (r Ring) ToField(t Transform, p uint64) uint64 { return r.ring.ToField(gf.Transform(t), p) }
