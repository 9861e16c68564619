package pyrit

import (
	"math/bits"
	"slices"
)

// A pairSearch is the scheduler's greedy phase. It keeps replacing the most
// frequent pair u + x^d·v, at whatever shifts it occurs, by a temporary.
type pairSearch struct {
	ring           Ring
	columns        dense // for each source, its polynomial in each output
	budget         int   // what is left, in polynomials looked at
	minUses        int
	maxTemporaries int

	// queue holds pairs of sources by their number of uses when last counted.
	// Uses only fall, so a pair that keeps the top count is the best of all.
	queue [][][2]int32
}

// run returns the temporaries, and then the outputs in order.
func (s *pairSearch) run() []sum {
	r, inputs, outputs := s.ring, len(s.columns), len(s.columns[0])
	var sums []sum
	// Counting may take half the budget: the rest is to act on the counts.
	for v, reserve := 0, s.budget/2; v < inputs && s.budget > reserve; v++ {
		s.enqueueAll(v)
	}
	for len(s.queue) > s.minUses && len(sums) < s.maxTemporaries && s.budget > 0 {
		top := len(s.queue) - 1
		if len(s.queue[top]) == 0 {
			s.queue = s.queue[:top]
			continue
		}
		u, v := int(s.queue[top][0][0]), int(s.queue[top][0][1])
		s.queue[top] = s.queue[top][1:]
		d, uses := s.count(u, v)
		if uses >= top {
			column := make([]uint64, outputs)
			for i := range column {
				column[i] = s.matches(u, v, d, i)
				s.columns[u][i] ^= column[i]
				s.columns[v][i] ^= r.shift(column[i], d)
			}
			parts := []part{{u, 1}, {v, 1 << d}}
			if u == v {
				parts = []part{{u, 1 | 1<<d}}
			}
			sums, s.columns = append(sums, sum{-1, parts}), append(s.columns, column)
			s.enqueueAll(len(s.columns) - 1)
		}
		s.enqueue(u, v, uses)
	}
	parts := make([]part, 0, outputs*inputs)
	sums = slices.Grow(sums, outputs)
	for i := range outputs {
		first := len(parts)
		for source, column := range s.columns {
			if column[i] != 0 {
				parts = append(parts, part{source, column[i]})
			}
		}
		sums = append(sums, sum{i, slices.Clip(parts[first:])})
	}
	return sums
}

// enqueueAll counts the pairs of v with itself and each earlier source.
func (s *pairSearch) enqueueAll(v int) {
	for u := 0; u <= v && s.budget > 0; u++ {
		_, uses := s.count(u, v)
		s.enqueue(u, v, uses)
	}
}

func (s *pairSearch) enqueue(u, v, uses int) {
	if uses >= s.minUses {
		for len(s.queue) <= uses {
			s.queue = append(s.queue, nil)
		}
		s.queue[uses] = append(s.queue[uses], [2]int32{int32(u), int32(v)})
	}
}

// count returns the d for which u + x^d·v occurs most, and how often it does.
func (s *pairSearch) count(u, v int) (best, uses int) {
	var counts [64]int
	for i, p := range s.columns[u] {
		if s.budget--; p != 0 && s.columns[v][i] != 0 {
			s.budget -= s.ring.n
			for d := range s.ring.n {
				counts[d] += bits.OnesCount64(s.matches(u, v, d, i))
			}
		}
	}
	for d, n := range counts[:s.ring.n] {
		if n > uses {
			best, uses = d, n
		}
	}
	return best, uses
}

// matches returns the shifts at which u + x^d·v occurs in output i. No two of
// them share a term.
func (s *pairSearch) matches(u, v, d, i int) uint64 {
	r := s.ring
	all := s.columns[u][i] & r.shift(s.columns[v][i], r.n-d)
	if u != v {
		return all
	}
	var disjoint uint64
	for all != 0 && d != 0 {
		t := all & -all
		disjoint |= t
		all &^= t | r.shift(t, d) | r.shift(t, r.n-d)
	}
	return disjoint
}
