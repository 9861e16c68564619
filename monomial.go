package pyrit

import "fmt"

// Vandermonde returns the matrix of monomials x^(i·j), with m rows and k
// columns. No matrix has fewer terms, but it is MDS only for few rows: with
// w+1 columns, up to 3 at width 2, 5 at widths 4 and 12, and 6 at width 10.
// [WithMatrix] checks it.
func (f Field) Vandermonde(k, m int) ([][]uint64, error) {
	if err := f.checkLimits(k, m); err != nil {
		return nil, err
	}
	r, g := f.Ring(), newDense(m, k)
	for i, row := range g {
		for j := range row {
			row[j] = r.reduce(1 << (i * j % r.n))
		}
	}
	return g, nil
}

// SearchMonomial looks for an MDS matrix of m rows and k columns in which
// every entry is a power of x. It gives up once it has looked at budget
// minors, and its error tells whether one may still exist.
func (f Field) SearchMonomial(k, m, budget int) ([][]uint64, error) {
	g, err := f.Vandermonde(k, m) // for its first row and column of ones
	if err != nil {
		return nil, err
	}
	if budget < 0 {
		return nil, fmt.Errorf("%w: budget %d, need at least 0", ErrOutOfRange, budget)
	}
	if k == 1 || m <= 1 {
		return g, nil
	}
	s := monomialSearch{walk: minorWalk{f: f}, g: g, powers: newDense(m, k), budget: budget}
	if max(k, m) <= f.Ring().n { // or two entries of the second row or column are equal
		if !fewMinors(k, m) {
			return nil, fmt.Errorf("%w: %d+%d shards have more than the %d minors that can be checked", ErrInvalidCode, k, m, maxMinors)
		}
		if s.fill(1, 1) {
			return g, nil
		}
	}
	if s.gaveUp {
		return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards was found within the budget of %d; a larger one may find it",
			ErrInvalidCode, k, m, budget)
	}
	return nil, fmt.Errorf("%w: no monomial matrix for %d+%d shards exists at width %d", ErrInvalidCode, k, m, f.w)
}

type monomialSearch struct {
	walk      minorWalk
	g, powers dense
	rest      []uint64
	budget    int
	gaveUp    bool
}

// fill sets the entries from [i][j] on, column by column, by backtracking.
// Scaling and sorting keep a matrix MDS, so the first row and column can be
// ones, and the powers in the second row and column can rise.
func (s *monomialSearch) fill(i, j int) bool {
	if i == len(s.g) {
		return j+1 == len(s.g[0]) || s.fill(1, j+1)
	}
	r, first := s.walk.f.Ring(), uint64(1)
	if i == 1 {
		first = s.powers[1][j-1] + 1
	} else if j == 1 {
		first = s.powers[i-1][1] + 1
	}
	for t := first; t < uint64(r.n); t++ {
		if s.gaveUp = s.walk.visited >= s.budget; s.gaveUp {
			break
		}
		s.powers[i][j], s.g[i][j] = t, r.reduce(1<<t)
		if s.sound(i, j) && s.fill(i+1, j) {
			return true
		}
	}
	return false
}

// sound reports whether no minor with [i][j] as its last entry is zero.
func (s *monomialSearch) sound(i, j int) bool {
	f, g := s.walk.f, s.g
	s.rest = s.rest[:0]
	for r := range i {
		for c := range j {
			s.rest = append(s.rest, f.mul(g[r][c], g[i][j])^f.mul(g[r][j], g[i][c]))
		}
	}
	rows, _ := s.walk.singular(s.rest, i, j, 0)
	return rows == nil
}
