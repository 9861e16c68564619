package pyrit

import (
	"fmt"
	"math"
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
	list, budget := sched.Pairs(ring, columns,
		sched.Limits{Budget: budget, MinUses: minPairUses, MaxTemporaries: MaxShards})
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

// A Cost is the work of encoding one symbol of each data shard, counted as
// Detchart and Lacan do: every operand of a sum is an XOR, the first too.
type Cost struct {
	XORs   int
	Factor float64 // Factor is how far that is over the optimum: XORs / (k·m·w).
}

func (f Field) cost(xors, k, m int) Cost { return Cost{xors, float64(xors) / float64(k*m*f.Width())} }

// termCost charges a word for each bit of each term, and adds the cheaper of
// the transforms: k·w for Parity or m·w for Embedding.
func (f Field) termCost(terms, k, m int) Cost {
	return f.cost(f.field.Ring().Width*terms+f.Width()*min(k, m), k, m)
}

// FieldCost returns the cost of g without the ring: the ones in its binary matrix.
func (f Field) FieldCost(g [][]uint64) (Cost, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return Cost{}, err
	}
	xors := 0
	for _, row := range g {
		for _, c := range row {
			for t := range f.Width() {
				xors += bits.OnesCount64(f.field.Mul(c, 1<<t))
			}
		}
	}
	return f.cost(xors, k, m), nil
}

// RingCost returns the cost of g in the ring, unscheduled: w XORs for each term
// that the Sparse transform gives (4 at widths 8 and 16), and w·min(k, m) for the
// cheaper of the Parity and Embedding transforms.
func (f Field) RingCost(g [][]uint64) (Cost, error) {
	k, m, err := f.dimensions(g)
	if err != nil {
		return Cost{}, err
	}
	return f.termCost(matrix.Terms(f.field, g), k, m), nil
}

// AverageWeight returns the mean number of terms of a nonzero element after the
// Sparse transform. At widths 8 and 16 it is the mean for each four bits of a
// product. For an all-one modulus it is (w+1)·(2^w − C(w, w/2)) / (2^(w+1) − 2).
func (f Field) AverageWeight() float64 {
	if f.Width() == 0 {
		return 0
	}
	// Each class of bit positions mod s is like an all-one field of this width.
	width := bits.OnesCount64(f.field.Ring().Modulus) - 1
	central := 1.0 // C(width, width/2) / 2^width
	for i := 2; i <= width; i += 2 {
		central *= float64(i-1) / float64(i)
	}
	return float64(f.field.Digits()*f.Ring().Len()) * (1 - central) / 2 / (1 - math.Ldexp(1, -f.Width()))
}

// AverageFactor returns the factor that [Field.RingCost] gives on average for a
// random Generalized Cauchy matrix, by the closed formula
//
//	(min(k, m) + k + m − 1 + (k−1)·(m−1)·AverageWeight) / (k·m)
func (f Field) AverageFactor(k, m int) (float64, error) {
	if err := f.checkShape(k, m); err != nil {
		return 0, err
	}
	if m == 0 {
		return 0, fmt.Errorf("%w: 0 parity shards have no cost, need at least 1", ErrInvalidCode)
	}
	return (float64(min(k, m)+k+m-1) + float64((k-1)*(m-1))*f.AverageWeight()) / float64(k*m), nil
}
