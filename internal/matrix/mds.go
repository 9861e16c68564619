package matrix

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// MaxMinors limits the check of a matrix that has no Cauchy structure, to some
// tens of milliseconds.
const MaxMinors = 1 << 20

// FewMinors reports whether the C(k+m, k) − 1 minors of a matrix are within MaxMinors.
func FewMinors(k, m int) bool {
	n := int64(1)
	for i := 1; i <= min(k, m) && n-1 <= MaxMinors; i++ {
		n = n * int64(max(k, m)+i) / int64(i)
	}
	return n-1 <= MaxMinors
}

// FatalLoss returns m shards, ascending, whose loss the code with the matrix g
// would not survive. It returns nil if g is MDS, which is so when no minor is zero.
func FatalLoss(f gf.Field, g Dense) []int {
	m, k := len(g), len(g[0])
	walk := minorWalk{field: f}
	rows, lost := walk.singular(slices.Concat(g...), m, k, 0)
	if rows == nil {
		return nil
	}
	// The loss is the zero minor's data, and all parity but the minor's.
	for i := range m {
		if !slices.Contains(rows, i) {
			lost = append(lost, k+i)
		}
	}
	slices.Sort(lost)
	return lost
}

// A minorWalk visits every minor of a matrix, for two products each.
type minorWalk struct {
	field   gf.Field
	visited int
	levels  [][]uint64 // There is a buffer for each depth of the recursion.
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
	ring, tower := w.field.Ring(), w.field.IsTower()
	for i := range m - 1 {
		for j := range k - 1 {
			rest, top := w.levels[depth][:0], a[i*k+j:(i+1)*k]
			for r := i + 1; r < m; r++ {
				row := a[r*k+j : (r+1)*k]
				for c := 1; c < len(top); c++ {
					if tower {
						rest = append(rest, uint64(gf.TowerMul(uint16(row[c]),
							uint16(top[0]))^gf.TowerMul(uint16(row[0]), uint16(top[c]))))
					} else { // One reduction serves both products.
						rest = append(rest, ring.Reduce(ring.Mul(row[c], top[0])^ring.Mul(row[0], top[c])))
					}
				}
			}
			w.levels[depth] = rest
			if (i == m-2 || j == k-2) && !slices.Contains(rest, 0) { // A single row or column needs no call.
				w.visited += len(rest)
				continue
			}
			rows, cols = w.singular(rest, m-1-i, k-1-j, depth+1)
			if rows != nil {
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
