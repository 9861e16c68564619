package trace

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
)

// This file searches for checks at width 4, for any matrix. It beats the closed form where m is 2 or 3, or k is small.

const (
	// maxFreeChecks bounds the dimension of the checks without the lost shard. A step tries all 16³ of their sums.
	maxFreeChecks = 3

	// searchBudget counts the sums that are tried, and stepCost for each step. It is a few milliseconds.
	searchBudget, stepCost = 1 << 20, 32

	// stepsPerStart is how long a walk goes on before it starts afresh. By then it has mostly stopped gaining.
	stepsPerStart = 60
)

// nibbles are the factors of a check for up to 16 helpers.
type nibbles uint64

const lowBits nibbles = 0x1111111111111111

// nonzero returns 1 in each nibble that is not 0.
func (v nibbles) nonzero() nibbles {
	v |= v >> 2
	return (v | v>>1) & lowBits
}

func (v nibbles) count() int { return bits.OnesCount64(uint64(v.nonzero())) }

// reduce is one step of Gaussian elimination, for all helpers at once. It adds by's
// nibble to each of v that has its lowest bit.
func (v nibbles) reduce(by nibbles) nibbles {
	lowest := by &^ (by<<1&(14*lowBits) | by<<2&(12*lowBits) | by<<3&(8*lowBits))
	return v ^ by&((v&lowest).nonzero()*15)
}

// A candidate is a check, of which the factor for the lost shard is kept apart.
type candidate struct {
	helpers nibbles
	lost    uint8
}

// search returns four checks of low rank among the helpers, or nil if those do not determine the lost shard.
func search(code *compile.Code, lost int, helpers []int) []check {
	var equations matrix.Checks
	equations.Reset(matrix.ToDense(code.Matrix(), code.M, code.K))
	for shard := range code.K + code.M {
		if shard != lost && !slices.Contains(helpers, shard) {
			equations.SolveFor(shard)
		}
	}
	if len(helpers) > 16 || !equations.SolveFor(lost) {
		return nil
	}
	times := func(c uint8, equation []uint8) (product nibbles) {
		for i, shard := range helpers {
			product |= nibbles(gf.Mul8(c, equation[shard])) << (4 * i)
		}
		return product
	}
	var start [4]candidate
	var free []nibbles // This is a basis over GF(2).
	unsolved := equations.Unsolved()
	for t := range start {
		start[t] = candidate{times(1<<t, equations.Sum(lost)), 1 << t}
		for _, equation := range unsolved[:min(len(unsolved), maxFreeChecks)] {
			free = append(free, times(1<<t, equation))
		}
	}
	var checks []check
	for _, c := range walk(start, free) {
		factors := make(check, code.K+code.M)
		factors[lost] = c.lost
		for i, shard := range helpers {
			factors[shard] = uint8(c.helpers >> (4 * i) & 15)
		}
		checks = append(checks, factors)
	}
	return checks
}

// walk returns the checks of the lowest rank that it meets. Each step mixes the
// checks, and then adds to the last one the sum of free checks that puts it in the
// span of the other three for the most helpers. Its seed is fixed.
func walk(checks [4]candidate, free []nibbles) (best [4]candidate) {
	random, fewest := rand.NewPCG(1, 1), 1<<30
	for step := range searchBudget / (stepCost + 1<<len(free)) {
		r := random.Uint64()
		for t := 0; t < len(checks) && step%stepsPerStart == 0; t++ {
			checks[t].helpers ^= sumOf(free, uint(random.Uint64()))
		}
		a, b, last := r&3, (r&3+1+r>>8&0xffff%3)&3, r>>2&3
		checks[a] = candidate{checks[a].helpers ^ checks[b].helpers, checks[a].lost ^ checks[b].lost}
		checks[last], checks[3] = checks[3], checks[last]

		first := checks[0].helpers
		second := checks[1].helpers.reduce(first)
		third := checks[2].helpers.reduce(first).reduce(second)
		var outside [4 * maxFreeChecks]nibbles
		for i, f := range free {
			outside[i] = f.reduce(first).reduce(second).reduce(third)
		}
		choice, rank := bestSum(checks[3].helpers.reduce(first).reduce(second).reduce(third),
			outside[:len(free)], uint32(r>>32)|1)
		checks[3].helpers ^= sumOf(free, choice)
		if rank += first.count() + second.count() + third.count(); rank < fewest {
			best, fewest = checks, rank
		}
	}
	return best
}

// bestSum returns the set of vectors that, added to v, leaves the fewest nibbles other than 0, and that number.
// The set is empty only if there are no vectors, so that a walk moves on. The salt breaks ties.
func bestSum(v nibbles, vectors []nibbles, salt uint32) (choice uint, count int) {
	least := uint64(17) << 32
	if len(vectors) == 0 {
		return 0, v.count()
	}
	for i := uint32(1); i < 1<<len(vectors); i++ {
		v ^= vectors[bits.TrailingZeros32(i)] // This goes through the sets in the order of a Gray code.
		if score := uint64(v.count())<<32 | uint64(i*salt); score < least {
			least, choice = score, uint(i^i>>1)
		}
	}
	return choice, int(least >> 32)
}

func sumOf(vectors []nibbles, choice uint) (sum nibbles) {
	for i, v := range vectors {
		sum ^= v * nibbles(choice>>i&1)
	}
	return sum
}
