package pyrit

import "fmt"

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
	// The inverse is what rebuilds all data from all parity.
	shards := sequence(2 * k)
	if c, ok := f.asCauchy(g); ok {
		return c.solve(shards[k:], shards[:k], shards[:k]).dense(), nil
	}
	inverse, ok := f.eliminate(g, shards[k:], shards[:k], shards[:k])
	if !ok {
		return nil, fmt.Errorf("%w: the matrix is singular", ErrInvalidCode)
	}
	return inverse, nil
}

// sequence returns 0, 1, …, n−1.
func sequence(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}

// point returns the point of shard s, counting data first.
func (c *cauchy) point(s int) uint64 {
	if s < len(c.y) {
		return c.y[s]
	}
	return c.x[s-len(c.y)]
}

// weight returns shard s's own scale, times its distances to the shards in
// zeros, over its distances to those in poles. It skips s in both lists.
func (c *cauchy) weight(s int, zeros, poles []int) uint64 {
	f, p := c.f, c.point(s)
	above, below := uint64(1), uint64(1)
	if s < len(c.y) {
		above = c.col[s]
	} else {
		below = c.row[s-len(c.y)]
	}
	if f.base == 4 { // logarithms add with no chain of table look-ups
		sum := 255 * len(poles)
		for _, z := range zeros {
			sum += c.logDistance(p, z)
		}
		for _, z := range poles {
			sum -= c.logDistance(p, z)
		}
		return f.div(f.mul(above, uint64(tower.exp[sum%255])), below)
	}
	for _, z := range zeros {
		if z != s {
			above = f.mul(above, distance(p, c.point(z)))
		}
	}
	for _, z := range poles {
		if z != s {
			below = f.mul(below, distance(p, c.point(z)))
		}
	}
	return f.div(above, below)
}

// logDistance is 0 from a point to itself, which weight skips.
func (c *cauchy) logDistance(p uint64, s int) int {
	return int(tower.log[max(uint8(distance(p, c.point(s))), 1)])
}

// solve returns the matrix that makes the shards out from the shards in, whose
// last len(lost) are parity that stands in for the data shards lost.
//
// Scaled data symbols are the residues of a rational function, and scaled parity
// symbols are its values. Cancel its poles at lost, give it poles at the stand-ins
// and at one output, and its residues sum to zero. So the answer is a Cauchy
// matrix again, and each of its scales costs O(len(lost)) products.
func (c *cauchy) solve(in, lost, out []int) *cauchy {
	standIns := in[len(in)-len(lost):]
	r, k := len(out), len(in)
	all := make([]uint64, 2*(r+k))
	d := &cauchy{c.f, all[:r], all[r : r+k], all[r+k : 2*r+k], all[2*r+k:]}
	for i, s := range out {
		d.x[i], d.row[i] = c.point(s), c.f.inv(c.weight(s, lost, standIns))
	}
	for j, s := range in {
		d.y[j], d.col[j] = c.point(s), c.weight(s, lost, standIns)
	}
	return d
}

// eliminate is [cauchy.solve] for any matrix, by Gaussian elimination. It
// reports whether there is a solution.
func (f Field) eliminate(g dense, in, lost, out []int) (dense, bool) {
	k, r := len(g[0]), len(lost)
	// A row is a sum of lost shards (r entries) and of inputs. The first r rows
	// are zero, and each of the others is an output.
	a := newDense(r+len(out), r+len(in))
	column := map[int]int{}
	for j, s := range lost {
		column[s] = j
	}
	for j, s := range in {
		column[s] = r + j
	}
	for i, s := range append(in[len(in)-r:len(in):len(in)], out...) {
		if j, ok := column[s]; ok {
			a[i][j] = 1
		}
		if s >= k {
			for data, c := range g[s-k] {
				if j, ok := column[data]; ok {
					a[i][j] = c
				}
			}
		}
	}
	for j := range r {
		p := j
		for p < r && a[p][j] == 0 {
			p++
		}
		if p == r {
			return nil, false
		}
		a[j], a[p] = a[p], a[j]
		pivot := f.inv(a[j][j])
		for _, row := range a[j+1:] {
			if c := f.mul(row[j], pivot); c != 0 {
				for t := j; t < len(row); t++ {
					row[t] ^= f.mul(c, a[j][t])
				}
			}
		}
	}
	for i := range out {
		a[r+i] = a[r+i][r:]
	}
	return a[r:], true
}
