package sched

import (
	"math/bits"
	"math/rand/v2"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
)

// maxSources is the most inputs and sums that annealing handles, so that a set
// of them is one word.
const maxSources = 64

// An annealer takes a random walk over equivalent
// schedules that prefers fewer terms. It works mod p(x), so it finds what the
// greedy phase cannot: terms that cancel, the heavier form of an entry, longer
// patterns, and outputs made from other outputs. It uses no floating point,
// and so takes the same walk on every machine.
type annealer struct {
	ring            gf.Ring
	random          *rand.PCG
	inputs, outputs int                            // The sources are the inputs, then the outputs, then temporaries.
	poly            [maxSources][maxSources]uint64 // poly[i][j] is the factor of source j in sum i.
	uses            [maxSources]uint64             // uses[i] is the set of sources in sum i.
	users           [maxSources]uint64             // users[j] is the set of sums that source j is in.
	live            uint64                         // live is the set of sources that are sums.
	terms           int
}

const (
	// stepCost is what a step takes from the budget, whose unit is that of [Pairs].
	stepCost = 16

	// stepsPerRound is the length of one cooling. It also sets the heat at the start:
	// a one in eight chance of taking a step that adds a term.
	stepsPerRound = 1 << 13
)

// Anneal replaces s by the shortest schedule that a random walk meets within the budget.
func (s *Schedule) Anneal(ring gf.Ring, budget int) {
	if s.Inputs+len(s.Sums) > maxSources || budget < stepCost {
		return
	}
	random, fewest := rand.NewPCG(0, 0), s.Terms()
	var a annealer
	for left := budget / stepCost; left > 0; left -= stepsPerRound {
		// A round starts where the last one ended, unless that was far from the best.
		if a.live == 0 || a.terms > fewest+1 {
			a = annealer{ring: ring, random: random, inputs: s.Inputs, outputs: s.Outputs}
			a.load(s.Sums)
		}
		// Heat is the chance, in 2^16, of taking a step that adds a term.
		for heat := min(left, stepsPerRound); heat > 0; heat-- {
			a.step(uint64(heat))
			if a.terms < fewest || a.terms == fewest && heat == 1 {
				fewest, s.Sums = a.terms, a.sums()
			}
		}
	}
}

func (a *annealer) load(sums []Sum) {
	place, next := matrix.Sequence(a.inputs), a.inputs+a.outputs
	for _, sum := range sums {
		i := a.inputs + sum.Output
		if sum.Output == Temporary {
			i, next = next, next+1
		}
		place = append(place, i)
		a.live |= 1 << i
		for _, p := range sum.Parts {
			a.set(i, place[p.Source], p.Poly)
		}
	}
}

// sums returns the present schedule, each sum after those that it uses.
func (a *annealer) sums() (sums []Sum) {
	place := matrix.Sequence(maxSources)
	for left := a.live; left != 0; {
		for i := a.inputs; i < maxSources; i++ {
			if left>>i&1 == 0 || a.uses[i]&left != 0 {
				continue
			}
			next := Sum{Output: Temporary}
			if !a.temporary(i) {
				next.Output = i - a.inputs
			}
			for j, poly := range a.poly[i] {
				if poly != 0 {
					next.Parts = append(next.Parts, Part{place[j], poly})
				}
			}
			place[i], sums = a.inputs+len(sums), append(sums, next)
			left &^= 1 << i
		}
	}
	return sums
}

func (a *annealer) temporary(i int) bool { return i >= a.inputs+a.outputs }

// set makes poly the factor of source j in sum i.
func (a *annealer) set(i, j int, poly uint64) {
	a.terms += bits.OnesCount64(poly) - bits.OnesCount64(a.poly[i][j])
	a.poly[i][j] = poly
	a.uses[i] &^= 1 << j
	a.users[j] &^= 1 << i
	if poly != 0 {
		a.uses[i] |= 1 << j
		a.users[j] |= 1 << i
	}
}

// plus returns the factor of source j in sum i once poly is added to it.
func (a *annealer) plus(i, j int, poly uint64) uint64 { return a.ring.Lightest(a.poly[i][j] ^ poly) }

// pick returns the position of a random bit of a nonempty set.
func (a *annealer) pick(set uint64) int {
	for n := a.random.Uint64() >> 32 * uint64(bits.OnesCount64(set)) >> 32; n > 0; n-- {
		set &= set - 1
	}
	return bits.TrailingZeros64(set)
}

// accept decides on a step that adds growth terms.
func (a *annealer) accept(growth int, heat uint64) bool {
	for range growth {
		if a.random.Uint64()>>48 >= heat {
			return false
		}
	}
	return true
}

// step picks a term x^t·u of a sum i, and tries one way to be rid of it.
func (a *annealer) step(heat uint64) {
	i := a.pick(a.live)
	if a.uses[i] == 0 {
		return
	}
	u := a.pick(a.uses[i])
	t := a.pick(a.poly[i][u])
	// The candidates are the sums that hold u, and u itself if it is a sum.
	switch j := a.pick(a.users[u] | a.live&(1<<u)); j {
	case i:
		if a.accept(1, heat/4) {
			a.split(i, u, t)
		}
	case u:
		a.substitute(i, j, t, heat)
	default:
		a.substitute(i, j, (t+a.ring.Len-a.pick(a.poly[j][u]))%a.ring.Len, heat)
	}
}

// split moves the term x^t·u of sum i, and one other, to a new temporary.
func (a *annealer) split(i, u, t int) {
	j := bits.TrailingZeros64(^(a.live | gf.Ones(a.inputs)))
	v := a.pick(a.uses[i])
	d := a.pick(a.poly[i][v])
	if j == maxSources || u == v && t == d {
		return
	}
	a.live |= 1 << j
	a.set(j, u, 1)
	a.set(j, v, a.plus(j, v, a.ring.Shift(1<<d, a.ring.Len-t)))
	a.add(i, j, t)
}

// substitute considers adding x^t·(j + the definition of j), which is zero, to sum i.
func (a *annealer) substitute(i, j, t int, heat uint64) {
	factor := a.plus(i, j, 1<<t)
	growth := bits.OnesCount64(factor) - bits.OnesCount64(a.poly[i][j])
	lastUse := factor == 0 && a.temporary(j) && a.users[j] == 1<<i
	for set := a.uses[j]; set != 0; set &= set - 1 {
		v := bits.TrailingZeros64(set)
		growth += bits.OnesCount64(a.plus(i, v, a.ring.Shift(a.poly[j][v], t))) - bits.OnesCount64(a.poly[i][v])
		if lastUse {
			growth -= bits.OnesCount64(a.poly[j][v])
		}
	}
	if a.accept(growth, heat) && !a.depends(j, i) {
		a.add(i, j, t)
		a.sweep(a.uses[j] | 1<<j)
	}
}

// add adds x^t·(j + the definition of j) to sum i.
func (a *annealer) add(i, j, t int) {
	a.set(i, j, a.plus(i, j, 1<<t))
	for set := a.uses[j]; set != 0; set &= set - 1 {
		v := bits.TrailingZeros64(set)
		a.set(i, v, a.plus(i, v, a.ring.Shift(a.poly[j][v], t)))
	}
}

// depends reports whether sum j needs source i, directly or not.
func (a *annealer) depends(j, i int) bool {
	var seen uint64
	for next := a.uses[j] & a.live; next != 0; next &^= seen {
		v := bits.TrailingZeros64(next)
		seen |= 1 << v
		next |= a.uses[v] & a.live
	}
	return seen>>i&1 != 0
}

// sweep drops the temporaries in set that nothing uses any more.
func (a *annealer) sweep(set uint64) {
	for ; set != 0; set &= set - 1 {
		if j := bits.TrailingZeros64(set); a.temporary(j) && a.users[j] == 0 {
			used := a.uses[j]
			for a.uses[j] != 0 {
				a.set(j, bits.TrailingZeros64(a.uses[j]), 0)
			}
			a.live &^= 1 << j
			a.sweep(used)
		}
	}
}
