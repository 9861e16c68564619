package pyrit

import "fmt"

// A matrix gives its entries one at a time, so that a large Cauchy matrix is
// never held whole.
type matrix interface {
	at(i, j int) uint64
}

// dense is a matrix held as rows.
type dense [][]uint64

func (d dense) at(i, j int) uint64 { return d[i][j] }

// firstColumn repeats the first column of a matrix.
type firstColumn struct{ matrix }

func (f firstColumn) at(i, _ int) uint64 { return f.matrix.at(i, 0) }

func newDense(rows, cols int) dense {
	d, entries := make(dense, rows), make([]uint64, rows*cols)
	for i := range d {
		d[i] = entries[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return d
}

// toDense returns a copy of the first rows and columns of g.
func toDense(g matrix, rows, cols int) dense {
	d := newDense(rows, cols)
	for i, row := range d {
		for j := range row {
			row[j] = g.at(i, j)
		}
	}
	return d
}

// checkEntries reports whether g is m rows of k elements of f.
func (f Field) checkEntries(g [][]uint64, k, m int) error {
	if len(g) != m {
		return fmt.Errorf("%w: the matrix has %d rows, need %d", ErrInvalidCode, len(g), m)
	}
	for i, row := range g {
		if len(row) != k {
			return fmt.Errorf("%w: row %d of the matrix has %d entries, need %d", ErrInvalidCode, i, len(row), k)
		}
		for j, c := range row {
			if c > ones(f.w) {
				return fmt.Errorf("%w: entry [%d][%d] of the matrix is %d; at width %d the most is %d",
					ErrInvalidCode, i, j, c, f.w, ones(f.w))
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
