package sched

import (
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// Limits bound the greedy search.
type Limits struct {
	Budget         int // Budget is how many polynomials the search may look at.
	MinUses        int // MinUses is how often a pair must occur to be worth a temporary.
	MaxTemporaries int
}

// Pairs keeps replacing the most frequent pair u + x^d·v, at whatever shifts it
// occurs, by a temporary. It overwrites columns, in which entry [j][i] is the factor
// of input j in output i. It returns a schedule that has its temporaries first and
// then the outputs in order, and what is left of the budget.
func Pairs(ring gf.Ring, columns [][]uint64, limits Limits) (Schedule, int) {
	s := pairSearch{Limits: limits, ring: ring, columns: columns}
	sums := s.run()
	return Schedule{len(columns), len(columns[0]), sums}, s.Budget
}

type pairSearch struct {
	Limits  // Budget counts down.
	ring    gf.Ring
	columns [][]uint64 // Each new temporary adds a column.

	// queue holds pairs of sources by their number of uses when last counted.
	// Uses only fall, so a pair that keeps the top count is the best of all.
	queue [][][2]int32
}

func (s *pairSearch) run() []Sum {
	r, inputs, outputs := s.ring, len(s.columns), len(s.columns[0])
	var sums []Sum
	// Counting may take half the budget: the rest is to act on the counts.
	for v, reserve := 0, s.Budget/2; v < inputs && s.Budget > reserve; v++ {
		s.enqueueAll(v)
	}
	for len(s.queue) > s.MinUses && len(sums) < s.MaxTemporaries && s.Budget > 0 {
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
				s.columns[v][i] ^= r.Shift(column[i], d)
			}
			parts := []Part{{u, 1}, {v, 1 << d}}
			if u == v {
				parts = []Part{{u, 1 | 1<<d}}
			}
			sums, s.columns = append(sums, Sum{Temporary, parts}), append(s.columns, column)
			s.enqueueAll(len(s.columns) - 1)
		}
		s.enqueue(u, v, uses)
	}
	parts := make([]Part, 0, outputs*inputs)
	sums = slices.Grow(sums, outputs)
	for i := range outputs {
		first := len(parts)
		for source, column := range s.columns {
			if column[i] != 0 {
				parts = append(parts, Part{source, column[i]})
			}
		}
		sums = append(sums, Sum{i, slices.Clip(parts[first:])})
	}
	return sums
}

// enqueueAll counts the pairs of v with itself and each earlier source.
func (s *pairSearch) enqueueAll(v int) {
	for u := 0; u <= v && s.Budget > 0; u++ {
		_, uses := s.count(u, v)
		s.enqueue(u, v, uses)
	}
}

func (s *pairSearch) enqueue(u, v, uses int) {
	if uses >= s.MinUses {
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
		s.Budget--
		if p != 0 && s.columns[v][i] != 0 {
			s.Budget -= s.ring.Len
			for d := range s.ring.Len {
				counts[d] += bits.OnesCount64(s.matches(u, v, d, i))
			}
		}
	}
	for d, n := range counts[:s.ring.Len] {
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
	all := s.columns[u][i] & r.Shift(s.columns[v][i], r.Len-d)
	if u != v {
		return all
	}
	var disjoint uint64
	for all != 0 && d != 0 {
		t := all & -all
		disjoint |= t
		all &^= t | r.Shift(t, d) | r.Shift(t, r.Len-d)
	}
	return disjoint
}
