package pyrit

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/pyrit/pyrit/internal/matrix"
)

// A Cost is the work of encoding one symbol of each data shard, counted as
// Detchart and Lacan do: every operand of a sum is an XOR, the first too.
type Cost struct {
	XORs   int
	Factor float64 // Factor is how far that is over the optimum: XORs / (k·m·w).
}

func (f Field) cost(xors, k, m int) Cost { return Cost{xors, float64(xors) / float64(k*m*f.Width())} }

// termCost charges a word for each bit of each term, and adds the cheaper of
// the transforms: k·w for Parity or m·w for Embedding.
func (f Field) termCost(terms, k, m int) Cost {
	return f.cost(f.field.Ring().Width*terms+f.Width()*min(k, m), k, m)
}

// FieldCost returns the cost of g without the ring: the ones in its binary matrix.
func (f Field) FieldCost(g [][]uint64) (Cost, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return Cost{}, err
	}
	xors := 0
	for _, row := range g {
		for _, c := range row {
			for t := range f.Width() {
				xors += bits.OnesCount64(f.field.Mul(c, 1<<t))
			}
		}
	}
	return f.cost(xors, k, m), nil
}

// RingCost returns the cost of g in the ring, unscheduled: w XORs for each term
// that the Sparse transform gives (4 at widths 8 and 16), and w·min(k, m) for the
// cheaper of the Parity and Embedding transforms.
func (f Field) RingCost(g [][]uint64) (Cost, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return Cost{}, err
	}
	return f.termCost(matrix.Terms(f.field, g), k, m), nil
}

// AverageWeight returns the mean number of terms of a nonzero element after the
// Sparse transform. At widths 8 and 16 it is the mean for each four bits of a
// product. For an all-one modulus it is (w+1)·(2^w − C(w, w/2)) / (2^(w+1) − 2).
func (f Field) AverageWeight() float64 {
	if f.Width() == 0 {
		return 0
	}
	// Each class of bit positions mod s is like an all-one field of this width.
	width := bits.OnesCount64(f.field.Ring().Modulus) - 1
	central := 1.0 // C(width, width/2) / 2^width
	for i := 2; i <= width; i += 2 {
		central *= float64(i-1) / float64(i)
	}
	return float64(f.field.Digits()*f.Ring().Len()) * (1 - central) / 2 / (1 - math.Ldexp(1, -f.Width()))
}

// AverageFactor returns the factor that [Field.RingCost] gives on average for a
// random Generalized Cauchy matrix, by the closed formula
//
//	(min(k, m) + k + m − 1 + (k−1)·(m−1)·AverageWeight) / (k·m)
func (f Field) AverageFactor(k, m int) (float64, error) {
	if err := f.checkShape(k, m); err != nil {
		return 0, err
	}
	if m == 0 {
		return 0, fmt.Errorf("%w: 0 parity shards have no cost, need at least 1", ErrInvalidCode)
	}
	return (float64(min(k, m)+k+m-1) + float64((k-1)*(m-1))*f.AverageWeight()) / float64(k*m), nil
}
