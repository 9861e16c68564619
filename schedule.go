package pyrit

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

// A Schedule computes the product of a matrix and a vector as sums of
// cyclically shifted ring polynomials. A pattern that several sums share, up
// to a shift, is computed once. Get one from [Field.Schedule].
type Schedule struct {
	f               Field
	inputs, outputs int   // at width 8, halves
	sums            []sum // sum i is source inputs+i, and uses only sources before it
}

// A sum is an output, or a temporary if output is negative.
type sum struct {
	output int
	parts  []part
}

// A part is the product of a source and a polynomial: a term for each bit of poly.
type part struct {
	source int
	poly   uint64
}

// Schedule takes g into the ring by the Sparse transform and searches for the
// fewest terms that compute it. The result is the same on every machine, though
// a later release may find a shorter one.
//
// A unit of budget is a few nanoseconds of search. 0 gives the unscheduled sums,
// 1e5 finds the obvious patterns of a small code, and 1e7 is thorough.
func (f Field) Schedule(g [][]uint64, budget int) (*Schedule, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return nil, err
	}
	if budget < 0 {
		return nil, fmt.Errorf("%w: budget %d, need at least 0", ErrOutOfRange, budget)
	}
	r, h := f.Ring(), f.halves()
	columns := newDense(k*h, m*h)
	for j, column := range columns {
		for i := range column {
			column[i] = r.lightest(f.part(g[i/h][j/h], i%h, j%h))
		}
	}
	// A pair costs two terms and saves one at each use.
	search := pairSearch{ring: r, columns: columns, budget: budget, minUses: 3, maxTemporaries: MaxShards}
	s := &Schedule{f, k * h, m * h, search.run()}
	s.anneal(search.budget)
	return s, nil
}

// Terms returns the number of shifted polynomials in all sums, temporaries included.
func (s *Schedule) Terms() (n int) {
	for _, sum := range s.sums {
		for _, p := range sum.parts {
			n += bits.OnesCount64(p.poly)
		}
	}
	return n
}

// Cost returns the schedule's cost, counted as in [Field.RingCost].
func (s *Schedule) Cost() Cost {
	if s.inputs == 0 {
		return Cost{}
	}
	return s.f.termCost(s.Terms(), s.inputs/s.f.halves(), s.outputs/s.f.halves())
}

// Apply runs the schedule on k field elements and returns the m that result.
// It ignores bits beyond the field's width.
func (s *Schedule) Apply(data []uint64) ([]uint64, error) {
	r, h := s.f.Ring(), s.f.halves()
	if len(data)*h != s.inputs {
		return nil, fmt.Errorf("%w: %d elements, need %d", ErrShardCount, len(data), s.inputs/h)
	}
	values, result := make([]uint64, s.inputs+len(s.sums)), make([]uint64, s.outputs/h)
	for j := range s.inputs {
		values[j] = r.FromField(Embedding, data[j/h]>>(j%h*r.w))
	}
	for i, sum := range s.sums {
		v := &values[s.inputs+i]
		for _, p := range sum.parts {
			*v ^= r.Mul(p.poly, values[p.source])
		}
		if sum.output >= 0 {
			result[sum.output/h] |= r.ToField(Embedding, *v) << (sum.output % h * r.w)
		}
	}
	return result, nil
}

// String returns an equation for each sum, such as "p1 = a0 + x^3*t0", with a
// for data, p for parity and t for temporaries. They hold modulo the field's
// polynomial. At width 8, element j is the halves 2j and 2j+1.
func (s *Schedule) String() string {
	var b strings.Builder
	names := make([]string, s.inputs, s.inputs+len(s.sums))
	for j := range names {
		names[j] = "a" + strconv.Itoa(j)
	}
	temporaries := 0
	for _, sum := range s.sums {
		name := "p" + strconv.Itoa(sum.output)
		if sum.output < 0 {
			name = "t" + strconv.Itoa(temporaries)
			temporaries++
		}
		names = append(names, name)
		var terms []string
		for _, p := range sum.parts {
			for poly := p.poly; poly != 0; poly &= poly - 1 {
				terms = append(terms, monomialPrefix(bits.TrailingZeros64(poly))+names[p.source])
			}
		}
		if terms == nil {
			terms = []string{"0"}
		}
		fmt.Fprintf(&b, "%s = %s\n", name, strings.Join(terms, " + "))
	}
	return b.String()
}

func monomialPrefix(t int) string {
	switch t {
	case 0:
		return ""
	case 1:
		return "x*"
	}
	return "x^" + strconv.Itoa(t) + "*"
}
