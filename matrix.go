package pyrit

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/matrix"
)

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
			return nil, fmt.Errorf("%w: %d+%d shards have more than the %d minors that can be checked", ErrInvalidCode, k, m, matrix.MaxMinors)
		}
		if g, gaveUp := matrix.SearchMonomial(f.field, k, m, budget); g != nil {
			return g, nil
		} else if gaveUp {
			return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards was found within the budget of %d; a larger one may find it",
				ErrInvalidCode, k, m, budget)
		}
	}
	return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards exists at width %d", ErrInvalidCode, k, m, f.Width())
}

// checkMinors returns an error unless g is MDS.
func (f Field) checkMinors(g [][]uint64) error {
	if m, k := len(g), len(g[0]); !matrix.FewMinors(k, m) {
		return fmt.Errorf("%w: the matrix is not Generalized Cauchy, and %d+%d shards have more than the %d minors that can be checked",
			ErrInvalidCode, k, m, matrix.MaxMinors)
	}
	if lost := matrix.FatalLoss(f.field, g); lost != nil {
		return fmt.Errorf("%w: the matrix is not MDS: it would not survive the loss of shards %s", ErrInvalidCode, list(lost))
	}
	return nil
}

// checkEntries returns an error unless g is m rows of k elements of f.
func (f Field) checkEntries(g [][]uint64, k, m int) error {
	if len(g) != m {
		return fmt.Errorf("%w: the matrix has %d rows, need %d", ErrInvalidCode, len(g), m)
	}
	for i, row := range g {
		if len(row) != k {
			return fmt.Errorf("%w: row %d of the matrix has %d entries, need %d", ErrInvalidCode, i, len(row), k)
		}
		for j, c := range row {
			if c > f.field.Max() {
				return fmt.Errorf("%w: entry [%d][%d] of the matrix is %d; at width %d the most is %d",
					ErrInvalidCode, i, j, c, f.Width(), f.field.Max())
			}
		}
	}
	return nil
}

// dimensions checks a caller's matrix, which need not be that of a code, and
// returns its number of columns and rows.
func (f Field) dimensions(g [][]uint64) (k, m int, err error) {
	if len(g) == 0 || len(g[0]) == 0 {
		return 0, 0, fmt.Errorf("%w: the matrix is empty, need at least one entry", ErrInvalidCode)
	}
	k, m = len(g[0]), len(g)
	if err := f.checkLimits(k, m); err != nil {
		return 0, 0, err
	}
	return k, m, f.checkEntries(g, k, m)
}
