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

// Invert returns the inverse of the square matrix g, or an error if it has
// none. For r rows it takes O(r²) products if g is a Generalized Cauchy
// matrix, as every square submatrix of one is, and O(r³) otherwise.
func (f Field) Invert(g [][]uint64) ([][]uint64, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return nil, err
	}
	if k != m {
		return nil, fmt.Errorf("%w: the matrix has %d rows of %d entries, need a square", ErrInvalidCode, m, k)
	}
	inverse, ok := matrix.Invert(f.field, g)
	if !ok {
		return nil, fmt.Errorf("%w: the matrix is singular", ErrInvalidCode)
	}
	return inverse, nil
}

// Vandermonde returns the matrix of monomials x^(i·j), with m rows and k
// columns. No matrix has fewer terms, but it is MDS only for few rows: with
// w+1 columns, up to 3 at width 2, 5 at widths 4 and 12, and 6 at width 10.
// [WithMatrix] checks it.
func (f Field) Vandermonde(k, m int) ([][]uint64, error) {
	if err := f.checkLimits(k, m); err != nil {
		return nil, err
	}
	return matrix.Vandermonde(f.field, k, m), nil
}

// SearchMonomial looks for an MDS matrix of m rows and k columns in which
// every entry is a power of x. It gives up once it has looked at budget
// minors, and its error tells whether one may still exist.
func (f Field) SearchMonomial(k, m, budget int) ([][]uint64, error) {
	if err := f.checkLimits(k, m); err != nil {
		return nil, err
	}
	if budget < 0 {
		return nil, fmt.Errorf("%w: budget %d, need at least 0", ErrOutOfRange, budget)
	}
	if k == 1 || m <= 1 {
		return matrix.Vandermonde(f.field, k, m), nil
	}
	// With more rows or columns than x has powers, two entries of the second row or column are equal.
	if max(k, m) <= f.Ring().Len() {
		if !matrix.FewMinors(k, m) {
			return nil, fmt.Errorf("%w: %d+%d shards have more than the %d minors that can be checked",
				ErrInvalidCode, k, m, matrix.MaxMinors)
		}
		if g, gaveUp := matrix.SearchMonomial(f.field, k, m, budget); g != nil {
			return g, nil
		} else if gaveUp {
			return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards was found within the budget of %d; "+
				"a larger one may find it",
				ErrInvalidCode, k, m, budget)
		}
	}
	return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards exists at width %d",
		ErrInvalidCode, k, m, f.Width())
}
