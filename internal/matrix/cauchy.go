package matrix

import (
	"math/rand/v2"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// Infinity is the point that no field element is. It gives a row of ones, and
// lets a code have one more shard than the field has elements.
const Infinity = 1 << 63

// Distance returns a + b, or 1 if either is Infinity.
func Distance(a, b uint64) uint64 {
	if d := a ^ b; d&Infinity == 0 {
		return d
	}
	return 1
}

// A Cauchy is the Generalized Cauchy matrix Row[i]·Col[j] / Distance(X[i], Y[j]).
// All points are distinct and no scale is zero, which makes it MDS.
type Cauchy struct {
	Field    gf.Field
	X, Y     []uint64 // These are the points of the rows and of the columns.
	Row, Col []uint64 // These are their scales.
}

// At returns the entry in row i and column j.
func (c *Cauchy) At(i, j int) uint64 {
	return c.Field.Div(c.Field.Mul(c.Row[i], c.Col[j]), Distance(c.X[i], c.Y[j]))
}

// Dense returns all entries.
func (c *Cauchy) Dense() Dense { return ToDense(c, len(c.X), len(c.Y)) }

// Point returns the point of shard s.
func (c *Cauchy) Point(s int) uint64 {
	if s < len(c.Y) {
		return c.Y[s]
	}
	return c.X[s-len(c.Y)]
}

// NewCauchy returns the matrix on the points x, of which the first is Infinity,
// and y. It is scaled to have ones in its first row and column.
func NewCauchy(f gf.Field, x, y []uint64) Cauchy {
	scales := slices.Repeat([]uint64{1}, len(x)+len(y))
	for i := range x {
		scales[i] = Distance(x[i], y[0])
	}
	return Cauchy{f, x, y, scales[:len(x)], scales[len(x):]}
}

// Repeated returns a point that occurs twice, if there is one.
func Repeated(points []uint64) (uint64, bool) {
	isSeen := make(map[uint64]bool, len(points))
	for _, p := range points {
		if isSeen[p] {
			return p, true
		}
		isSeen[p] = true
	}
	return 0, false
}

// Sparsest draws n matrices on random points, and returns the earliest with the
// fewest [Terms]. People may store a seed in place of a matrix, so the way that
// it draws must never change.
func Sparsest(f gf.Field, k, m, n int, seed uint64) Dense {
	random := rand.NewPCG(seed, 0)
	taken := make(map[uint64]bool, k+m)
	var best Dense
	var fewest int
	for range n {
		clear(taken)
		points := append(make([]uint64, 0, k+m), Infinity)
		for len(points) < k+m {
			if p := random.Uint64() & f.Max(); !taken[p] {
				taken[p] = true
				points = append(points, p)
			}
		}
		c := NewCauchy(f, points[:m], points[m:])
		g := c.Dense()
		if terms := Terms(f, g); best == nil || terms < fewest {
			best, fewest = g, terms
		}
	}
	return best
}

// AsCauchy finds the points and scales of g, if it has any. A change of variable
// can put any three points anywhere, so it takes X[0] = Infinity, Y[0] = 0 and
// X[1] = 1. The first two rows and columns then give the rest.
func AsCauchy(f gf.Field, g Dense) (Cauchy, bool) {
	m, k := len(g), len(g[0])
	if uint64(k+m) > f.Max()+2 || slices.ContainsFunc(g, func(row []uint64) bool { return slices.Contains(row, 0) }) {
		return Cauchy{}, false
	}
	yOverX := func(i, j int) uint64 {
		return 1 ^ f.Div(f.Mul(g[i][0], g[0][j]), f.Mul(g[i][j], g[0][0]))
	}
	c := Cauchy{f, make([]uint64, m), make([]uint64, k), make([]uint64, m), slices.Clone(g[0])}
	for j := 1; j < k; j++ {
		c.Y[j] = uint64(j)
		if m > 1 {
			c.Y[j] = yOverX(1, j)
		}
	}
	c.X[0], c.Row[0] = Infinity, 1
	for i := 1; i < m; i++ {
		c.X[i] = uint64(i)
		if k > 1 {
			c.X[i] = f.Div(c.Y[1], yOverX(i, 1))
		}
		c.Row[i] = f.Div(f.Mul(g[i][0], c.X[i]), g[0][0])
	}
	if _, twice := Repeated(slices.Concat(c.X, c.Y)); twice {
		return Cauchy{}, false
	}
	for i, row := range g {
		for j, entry := range row {
			if f.Mul(entry, Distance(c.X[i], c.Y[j])) != f.Mul(c.Row[i], c.Col[j]) {
				return Cauchy{}, false
			}
		}
	}
	return c, true
}
