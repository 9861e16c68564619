package trace

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
)

// bestSubspace returns the s for which the closed form moves the fewest words, if there are some shards to choose from.
func bestSubspace(k, w, available int) (best int) {
	words := func(s int) int { return (k + 1<<s - 1) * (w - s) }
	for s := 1; s < w && k+1<<s-1 <= available; s++ {
		if words(s) < words(best) {
			best = s
		}
	}
	return best
}

// closedForm returns w checks in which each of k + 2^s − 1 helpers has the rank w − s. The construction is that of
// Dau and Milenkovic, "Optimal Repair Schemes for Some Families of Full-Length Reed-Solomon Codes" (2017).
//
// Write d(i, z) for the distance of shard i's point from the point z. By Lagrange's
// formula, any product f(i) of m − 1 sums of multiples of distances gives a check
// of a Cauchy matrix, whose factor for shard i is f(i)·scale(i), with
//
//	scale(i) = Col[i] / Π d(i, X[r])     for a data shard, over all rows r
//	scale(i) = 1 / (Row[i]·Π d(i, X[r])) for a parity shard, over the other rows
//
// Let V be the elements below 2^s, which are a subspace, and take a point as the pole. For each u of 1, 2, 4, …:
//
//	f(i) = u · Π (u·d(i, lost) + v·d(i, pole)) · Π d(i, idle)
//
// The first product is over the v in V but 0. The second is over the m − 2^s shards that take no part, and gives them
// the factor 0. For the lost shard f is a multiple of u, so its rank is w. For a helper it is a multiple of
// L(u·d(i, lost) / d(i, pole)), where L(y) = Π (y + v) over all of V. L is linear over GF(2) and its kernel is V, so
// the rank is w − s. Only a helper at the pole has the rank w, and one is put there only if no other point is left.
func closedForm(c *matrix.Cauchy, lost int, helpers []int, s int) []check {
	k, n, w := len(c.Y), len(c.Y)+len(c.X), c.Field.Width()
	isUsed, isTaken := make([]bool, n), map[uint64]bool{}
	for _, i := range append(slices.Clone(helpers), lost) {
		isUsed[i], isTaken[c.Point(i)] = true, true
	}
	pole := c.Point(helpers[0])
	for z := range c.Field.Max() + 2 {
		if z > c.Field.Max() {
			z = matrix.Infinity
		}
		if !isTaken[z] {
			pole = z
		}
	}
	checks := make([]check, w)
	for t := range checks {
		checks[t] = make(check, n)
	}
	for i := range n {
		if !isUsed[i] {
			continue
		}
		d := func(z uint64) uint8 { return uint8(matrix.Distance(c.Point(i), z)) }
		var scale uint8
		if i < k {
			scale = uint8(c.Col[i])
		} else {
			scale = gf.Div8(1, uint8(c.Row[i-k]))
		}
		for other := range n {
			if !isUsed[other] {
				scale = gf.Mul8(scale, d(c.Point(other)))
			}
			if other >= k && other != i {
				scale = gf.Div8(scale, d(c.Point(other)))
			}
		}
		for t := range checks {
			u := uint8(1) << t
			factor, fromLost, toPole := gf.Mul8(u, scale), gf.Mul8(u, d(c.Point(lost))), d(pole)
			for v := 1; v < 1<<s; v++ {
				factor = gf.Mul8(factor, fromLost^gf.Mul8(uint8(v), toPole))
			}
			checks[t][i] = factor
		}
	}
	return checks
}
