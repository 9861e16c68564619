package pyrit

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// infinity is the point that no field element is. It gives a row of ones, and
// a code one more shard than the field has elements.
const infinity = 1 << 63

// distance returns a + b, or 1 if either is infinity.
func distance(a, b uint64) uint64 {
	if d := a ^ b; d&infinity == 0 {
		return d
	}
	return 1
}

// A cauchy is the Generalized Cauchy matrix row[i]·col[j] / distance(x[i], y[j]).
// All points are distinct and no scale is zero, which makes it MDS.
type cauchy struct {
	f        Field
	x, y     []uint64
	row, col []uint64
}

func (c *cauchy) at(i, j int) uint64 {
	return c.f.div(c.f.mul(c.row[i], c.col[j]), distance(c.x[i], c.y[j]))
}

func (c *cauchy) dense() dense { return toDense(c, len(c.x), len(c.y)) }

// newCauchy returns the matrix on the points x, of which the first is infinity,
// and y, scaled to have ones in its first row and column.
func newCauchy(f Field, x, y []uint64) cauchy {
	scales := slices.Repeat([]uint64{1}, len(x)+len(y))
	for i := range x {
		scales[i] = distance(x[i], y[0])
	}
	return cauchy{f, x, y, scales[:len(x)], scales[len(x):]}
}

// width4 has every default matrix of width 4 as a top left corner. The order of
// its points came from a search for the fewest XORs.
var width4 = newCauchy(Field{4, 4, 0b11111},
	[]uint64{infinity, 0, 7, 12, 9, 10, 11, 13, 14, 5, 6, 3, 4, 15, 1, 2},
	[]uint64{8, 2, 1, 15, 4, 3, 6, 5, 14, 13, 11, 10, 9, 12, 7, 0, infinity})

// defaultCauchy returns the matrix of the stored format. Its points never change.
func defaultCauchy(f Field, k, m int) cauchy {
	if f.w == 4 {
		return cauchy{f, width4.x[:m], width4.y[:k], width4.row[:m], width4.col[:k]}
	}
	if m == 0 {
		return cauchy{f: f}
	}
	points := append(make([]uint64, 0, k+m+64), infinity)
	if f.w == 8 {
		// Small numbers are the subfield, whose products cost half. Aligned runs
		// of numbers let the matrix fold.
		for p := range m - 1 {
			points = append(points, uint64(p))
		}
		first := 1 << bits.Len(uint(max(m-2, 0)))
		for p := first; len(points) < k+m; p++ {
			if p == 256 {
				p = m - 1
			}
			points = append(points, uint64(p))
		}
	} else {
		// Zero and the powers of x come first: their quotients have few terms.
		r := f.Ring()
		points = append(points, 0)
		for t := range r.n {
			points = append(points, r.reduce(1<<t))
		}
		for p := uint64(1); len(points) < k+m; p++ {
			if bits.OnesCount64(r.lightest(p)) > 1 {
				points = append(points, p)
			}
		}
	}
	return newCauchy(f, points[:m], points[m:k+m])
}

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
	points := slices.Concat([]uint64{infinity}, x, y)
	if p := slices.Max(points[1:]); p > ones(f.w) {
		return nil, fmt.Errorf("%w: point %d; at width %d the most is %d", ErrInvalidCode, p, f.w, ones(f.w))
	}
	if p, ok := repeated(points); ok {
		return nil, fmt.Errorf("%w: point %d is given twice; all must differ", ErrInvalidCode, p)
	}
	c := newCauchy(f, points[:m], points[m:])
	return c.dense(), nil
}

// repeated returns a point that occurs twice, if there is one.
func repeated(points []uint64) (uint64, bool) {
	sorted := slices.Clone(points)
	slices.Sort(sorted)
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return sorted[i], true
		}
	}
	return 0, false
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
	random := rand.NewPCG(seed, 0)
	taken := make(map[uint64]bool, k+m)
	var best dense
	var fewest int
	for range n {
		clear(taken)
		points := append(make([]uint64, 0, k+m), infinity)
		for len(points) < k+m {
			if p := random.Uint64() & ones(f.w); !taken[p] {
				taken[p] = true
				points = append(points, p)
			}
		}
		c := newCauchy(f, points[:m], points[m:])
		g := c.dense()
		if terms := f.terms(g); best == nil || terms < fewest {
			best, fewest = g, terms
		}
	}
	return best, nil
}

// terms counts the monomials of g's entries after the Sparse transform.
func (f Field) terms(g dense) (n int) {
	r, h := f.Ring(), f.halves()
	for _, row := range g {
		for _, c := range row {
			for p := range h * h {
				n += bits.OnesCount64(r.lightest(f.part(c, p/2, p%2)))
			}
		}
	}
	return n
}

// asCauchy finds the points and scales of g, if it has any. A change of
// variable can put any three points anywhere, so it takes x[0] = infinity,
// y[0] = 0 and x[1] = 1. The first two rows and columns then give the rest.
func (f Field) asCauchy(g dense) (cauchy, bool) {
	m, k := len(g), len(g[0])
	if uint64(k+m) > ones(f.w)+2 || slices.ContainsFunc(g, func(row []uint64) bool { return slices.Contains(row, 0) }) {
		return cauchy{}, false
	}
	ratio := func(i, j int) uint64 { // y[j] / x[i]
		return 1 ^ f.div(f.mul(g[i][0], g[0][j]), f.mul(g[i][j], g[0][0]))
	}
	c := cauchy{f, make([]uint64, m), make([]uint64, k), make([]uint64, m), slices.Clone(g[0])}
	for j := 1; j < k; j++ {
		if c.y[j] = uint64(j); m > 1 {
			c.y[j] = ratio(1, j)
		}
	}
	c.x[0], c.row[0] = infinity, 1
	for i := 1; i < m; i++ {
		if c.x[i] = uint64(i); k > 1 {
			c.x[i] = f.div(c.y[1], ratio(i, 1))
		}
		c.row[i] = f.div(f.mul(g[i][0], c.x[i]), g[0][0])
	}
	if _, twice := repeated(slices.Concat(c.x, c.y)); twice {
		return cauchy{}, false
	}
	for i, row := range g {
		for j, entry := range row {
			if f.mul(entry, distance(c.x[i], c.y[j])) != f.mul(c.row[i], c.col[j]) {
				return cauchy{}, false
			}
		}
	}
	return c, true
}
