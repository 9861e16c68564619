// Package sched makes XOR schedules, by eliminating common subexpressions from the product of a
// matrix and a vector over a ring of cyclic polynomials. It finds patterns that several outputs
// share, up to a shift, so that each is computed once. [Pairs] is a greedy search, and
// [Schedule.Anneal] improves on its result by simulated annealing.
package sched

import "math/bits"

// A Schedule is a list of sums. Its sources are the inputs and then the sums
// themselves: sum i is source Inputs+i, and uses only the sources before it.
type Schedule struct {
	Inputs, Outputs int
	Sums            []Sum
}

// A Sum is an output, or a value that other sums share.
type Sum struct {
	Output int // Output is the output's number, or Temporary.
	Parts  []Part
}

// Temporary marks a sum that is no output.
const Temporary = -1

// A Part is the product of a source and a polynomial. It has a term for each bit of Poly.
type Part struct {
	Source int
	Poly   uint64
}

// Terms returns the number of shifted polynomials in all sums.
func (s *Schedule) Terms() (n int) {
	for _, sum := range s.Sums {
		for _, p := range sum.Parts {
			n += bits.OnesCount64(p.Poly)
		}
	}
	return n
}
