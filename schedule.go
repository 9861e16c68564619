package pyrit

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/sched"
)

// A Schedule computes the product of a matrix and a vector as sums of
// cyclically shifted ring polynomials. A pattern that several sums share, up
// to a shift, is computed once. Get one from [Field.Schedule].
type Schedule struct {
	field Field
	list  sched.Schedule // In a tower, its inputs and outputs are the elements' digits of four bits.
}

// minPairUses is how often a pair must occur to shorten a schedule: it costs two
// terms, and saves one at each use.
const minPairUses = 3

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
	ring, digits := f.field.Ring(), f.field.Digits()
	columns := matrix.NewDense(k*digits, m*digits)
	for j, column := range columns {
		for i := range column {
			column[i] = ring.Lightest(f.field.DigitFactor(g[i/digits][j/digits], i%digits, j%digits))
		}
	}
	list, budget := sched.Pairs(ring, columns, sched.Limits{Budget: budget, MinUses: minPairUses, MaxTemporaries: MaxShards})
	list.Anneal(ring, budget)
	return &Schedule{f, list}, nil
}

// Terms returns the number of shifted polynomials in all sums, temporaries included.
func (s *Schedule) Terms() int { return s.list.Terms() }

// Cost returns the schedule's cost, counted as in [Field.RingCost].
func (s *Schedule) Cost() Cost {
	if s.list.Inputs == 0 {
		return Cost{}
	}
	digits := s.field.field.Digits()
	return s.field.termCost(s.Terms(), s.list.Inputs/digits, s.list.Outputs/digits)
}

// Apply runs the schedule on k field elements and returns the m that result.
// It ignores bits beyond the field's width.
func (s *Schedule) Apply(data []uint64) ([]uint64, error) {
	ring, digits, inputs := s.field.field.Ring(), s.field.field.Digits(), s.list.Inputs
	if len(data)*digits != inputs {
		return nil, fmt.Errorf("%w: %d elements, need %d", ErrShardCount, len(data), inputs/digits)
	}
	values, result := make([]uint64, inputs+len(s.list.Sums)), make([]uint64, s.list.Outputs/digits)
	for j := range inputs {
		values[j] = ring.FromField(gf.Embedding, data[j/digits]>>(j%digits*ring.Width))
	}
	for i, sum := range s.list.Sums {
		v := &values[inputs+i]
		for _, p := range sum.Parts {
			*v ^= ring.Mul(p.Poly, values[p.Source])
		}
		if sum.Output != sched.Temporary {
			result[sum.Output/digits] |= ring.Reduce(*v) << (sum.Output % digits * ring.Width)
		}
	}
	return result, nil
}

// String returns an equation for each sum, such as "p1 = a0 + x^3*t0", with a
// for data, p for parity and t for temporaries. They hold modulo the field's
// polynomial. At width 8, element j is the halves 2j and 2j+1, and at width 16
// it is the quarters 4j to 4j+3.
func (s *Schedule) String() string {
	var b strings.Builder
	names := make([]string, s.list.Inputs, s.list.Inputs+len(s.list.Sums))
	for j := range names {
		names[j] = "a" + strconv.Itoa(j)
	}
	temporaries := 0
	for _, sum := range s.list.Sums {
		name := "p" + strconv.Itoa(sum.Output)
		if sum.Output == sched.Temporary {
			name = "t" + strconv.Itoa(temporaries)
			temporaries++
		}
		names = append(names, name)
		var terms []string
		for _, p := range sum.Parts {
			for poly := p.Poly; poly != 0; poly &= poly - 1 {
				terms = append(terms, monomialPrefix(bits.TrailingZeros64(poly))+names[p.Source])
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
