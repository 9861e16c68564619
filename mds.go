package pyrit

import (
	"fmt"
	"slices"
)

// checkMinors reports whether g is MDS, which is so when no minor is zero.
func (f Field) checkMinors(g dense) error {
	m, k := len(g), len(g[0])
	if !fewMinors(k, m) {
		return fmt.Errorf("%w: the matrix is not Generalized Cauchy, and %d+%d shards have more than the %d minors that can be checked",
			ErrInvalidCode, k, m, maxMinors)
	}
	w := minorWalk{f: f}
	rows, cols := w.singular(slices.Concat(g...), m, k, 0)
	if rows == nil {
		return nil
	}
	// Lose the minor's data, and all parity but the minor's.
	lost := cols
	for i := range m {
		if !slices.Contains(rows, i) {
			lost = append(lost, k+i)
		}
	}
	slices.Sort(lost)
	return fmt.Errorf("%w: the matrix is not MDS: it would not survive the loss of shards %s", ErrInvalidCode, list(lost))
}

// fewMinors reports whether the C(k+m, k) − 1 minors are within maxMinors.
func fewMinors(k, m int) bool {
	n := int64(1)
	for i := 1; i <= min(k, m) && n-1 <= maxMinors; i++ {
		n = n * int64(max(k, m)+i) / int64(i)
	}
	return n-1 <= maxMinors
}

// A minorWalk visits every minor of a matrix, for two products each.
type minorWalk struct {
	f       Field
	visited int
	levels  [][]uint64 // a buffer for each depth of the recursion
}

// singular returns the rows and columns of a zero minor of the m×k matrix a, or
// nil. The minors whose top left entry is a[i][j] are, up to a factor, those of
// what remains below and to the right once that entry is eliminated.
func (w *minorWalk) singular(a []uint64, m, k, depth int) (rows, cols []int) {
	w.visited += m * k
	if p := slices.Index(a, 0); p >= 0 {
		return []int{p / k}, []int{p % k}
	}
	if depth == len(w.levels) {
		w.levels = append(w.levels, nil)
	}
	ring := w.f.Ring()
	for i := range m - 1 {
		for j := range k - 1 {
			rest, top := w.levels[depth][:0], a[i*k+j:(i+1)*k]
			for r := i + 1; r < m; r++ {
				row := a[r*k+j : (r+1)*k]
				for c := 1; c < len(top); c++ {
					if w.f.base == 4 {
						rest = append(rest, w.f.mul(row[c], top[0])^w.f.mul(row[0], top[c]))
					} else { // one reduction serves both products
						rest = append(rest, ring.reduce(cyclicMul(row[c], top[0], ring.n)^cyclicMul(row[0], top[c], ring.n)))
					}
				}
			}
			w.levels[depth] = rest
			if (i == m-2 || j == k-2) && !slices.Contains(rest, 0) { // one row or column: spare the call
				w.visited += len(rest)
				continue
			}
			if rows, cols = w.singular(rest, m-1-i, k-1-j, depth+1); rows != nil {
				for t := range rows {
					rows[t] += i + 1
					cols[t] += j + 1
				}
				return append(rows, i), append(cols, j)
			}
		}
	}
	return nil, nil
}
