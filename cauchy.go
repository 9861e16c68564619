package pyrit

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/matrix"
)

// Cauchy returns the Generalized Cauchy matrix G on the m−1 points x and the k
// points y, which must all differ:
//
//	G[0][j] = 1
//	G[i][j] = (x[i−1] + y[0]) / (x[i−1] + y[j])
func (f Field) Cauchy(x, y []uint64) ([][]uint64, error) {
	m := len(x) + 1
	if err := f.checkShape(len(y), m); err != nil {
		return nil, err
	}
	points := slices.Concat([]uint64{matrix.Infinity}, x, y)
	if p := slices.Max(points[1:]); p > f.field.Max() {
		return nil, fmt.Errorf("%w: point %d; at width %d the most is %d", ErrInvalidCode, p, f.Width(), f.field.Max())
	}
	if p, ok := matrix.Repeated(points); ok {
		return nil, fmt.Errorf("%w: point %d is given twice; all must differ", ErrInvalidCode, p)
	}
	c := matrix.NewCauchy(f.field, points[:m], points[m:])
	return c.Dense(), nil
}

// RandomCauchy returns a matrix as [Field.Cauchy] does, on random points. A
// seed gives the same matrix on every machine and in every release.
func (f Field) RandomCauchy(k, m int, seed uint64) ([][]uint64, error) {
	return f.SparsestCauchy(k, m, 1, seed)
}

// SparsestCauchy draws n random matrices, the first being that of
// [Field.RandomCauchy], and returns the earliest with the lowest
// [Field.RingCost].
func (f Field) SparsestCauchy(k, m, n int, seed uint64) ([][]uint64, error) {
	if err := f.checkShape(k, m); err != nil {
		return nil, err
	}
	if n < 1 {
		return nil, fmt.Errorf("%w: %d matrices to draw, need at least 1", ErrOutOfRange, n)
	}
	return matrix.Sparsest(f.field, k, m, n, seed), nil
}
