package matrix

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// Solve returns the matrix that makes the shards out from the shards in. The last
// len(lost) of those are parity shards, which stand in for the data shards lost.
// Any other data shard that is not in counts as zero.
//
// The answer is a Cauchy matrix again, on the same points. Its scales are the
// shards' weights, which [Weigher] explains.
func (c *Cauchy) Solve(in, lost, out []int) *Cauchy {
	standIns := in[len(in)-len(lost):]
	r, k := len(out), len(in)
	all := make([]uint64, 2*(r+k))
	d := &Cauchy{c.Field, all[:r], all[r : r+k], all[r+k : 2*r+k], all[2*r+k:]}
	for i, s := range out {
		d.X[i], d.Row[i] = c.Point(s), c.Field.Inv(c.weight(s, lost, standIns))
	}
	for j, s := range in {
		d.Y[j], d.Col[j] = c.Point(s), c.weight(s, lost, standIns)
	}
	return d
}

// Eliminate is [Cauchy.Solve] for any matrix, by Gaussian elimination. It reports
// whether there is a solution.
func Eliminate(f gf.Field, g Dense, in, lost, out []int) (Dense, bool) {
	k, r := len(g[0]), len(lost)
	// A row of a is a sum of lost shards, in its first r entries, and of inputs. Each
	// of the first r rows is a stand-in plus its definition, which is zero. Each of
	// the other rows is an output, from which the lost shards are to be eliminated.
	a := NewDense(r+len(out), r+len(in))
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
		pivot := f.Inv(a[j][j])
		for _, row := range a[j+1:] {
			if c := f.Mul(row[j], pivot); c != 0 {
				for t := j; t < len(row); t++ {
					row[t] ^= f.Mul(c, a[j][t])
				}
			}
		}
	}
	for i := range out {
		a[r+i] = a[r+i][r:]
	}
	return a[r:], true
}

// Invert returns the inverse of the square matrix g, and whether there is one.
func Invert(f gf.Field, g Dense) (Dense, bool) {
	// The inverse is what rebuilds all data from all parity.
	shards := Sequence(2 * len(g))
	data, parity := shards[:len(g)], shards[len(g):]
	if c, ok := AsCauchy(f, g); ok {
		return c.Solve(parity, data, data).Dense(), true
	}
	return Eliminate(f, g, parity, data, data)
}

// LostData appends to lost the data shards that the parity shards among in stand in
// for. The shards in ascend. They are k shards, or data shards alone.
func LostData(lost, in []int, k int) []int {
	if in[len(in)-1] < k {
		return lost
	}
	// Each data shard is written down, and kept unless it is the next input. That needs no
	// branch, which the CPU could not predict.
	first, found := len(lost), 0
	data, _ := slices.BinarySearch(in, k)
	lost = slices.Grow(lost, k-data+1)[:first+k-data+1]
	for s := range k {
		lost[first+found] = s
		found += min(in[s-found]-s, 1)
	}
	return lost[:first+found]
}
