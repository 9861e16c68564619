package matrix

import "github.com/pyrit/pyrit/internal/gf"

// Vandermonde returns the matrix of the monomials x^(i·j).
func Vandermonde(f gf.Field, k, m int) Dense {
	r, g := f.Ring(), NewDense(m, k)
	for i, row := range g {
		for j := range row {
			row[j] = r.Reduce(1 << (i * j % r.Len))
		}
	}
	return g
}

// SearchMonomial looks for an MDS matrix, of at least two rows and columns, in which
// every entry is a power of x. If it finds none it returns nil, and whether that is
// because it had looked at budget minors.
func SearchMonomial(f gf.Field, k, m, budget int) (g Dense, gaveUp bool) {
	// The search keeps the first row and column of ones, and overwrites the rest.
	s := monomialSearch{walk: minorWalk{field: f}, g: Vandermonde(f, k, m), powers: NewDense(m, k), budget: budget}
	if s.fill(1, 1) {
		return s.g, false
	}
	return nil, s.gaveUp
}

type monomialSearch struct {
	walk      minorWalk
	g, powers Dense // Each entry of g is x to that entry of powers.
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
	r, first := s.walk.field.Ring(), uint64(1)
	if i == 1 {
		first = s.powers[1][j-1] + 1
	} else if j == 1 {
		first = s.powers[i-1][1] + 1
	}
	for t := first; t < uint64(r.Len); t++ {
		s.gaveUp = s.walk.visited >= s.budget
		if s.gaveUp {
			break
		}
		s.powers[i][j], s.g[i][j] = t, r.Reduce(1<<t)
		if s.sound(i, j) && s.fill(i+1, j) {
			return true
		}
	}
	return false
}

// sound reports whether no minor with [i][j] as its last entry is zero.
func (s *monomialSearch) sound(i, j int) bool {
	f, g := s.walk.field, s.g
	s.rest = s.rest[:0]
	for r := range i {
		for c := range j {
			s.rest = append(s.rest, f.Mul(g[r][c], g[i][j])^f.Mul(g[r][j], g[i][c]))
		}
	}
	rows, _ := s.walk.singular(s.rest, i, j, 0)
	return rows == nil
}
