package compile

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
)

// The costs of a program, in about the cycles that it takes for each register's worth of a block.
const (
	// passCost is for reading, changing and writing one slot.
	passCost = 8

	// butterflyCost is for one butterfly, where two layers share a pass.
	butterflyCost = 10

	// stepCost is for starting a routine.
	stepCost = 3

	// wideCost is what a constant of width 16 adds to a product or a butterfly.
	wideCost = 2 * (passCost + stepCost)

	// heldCost is for a value that waits between two stages.
	heldCost = 2 * (passCost + stepCost)

	// minTwoStageCost is about what two stages cost at the least, for each shard. If one
	// stage costs less, the planner saves the time that weighing them would take.
	minTwoStageCost = 3 * passCost
)

// runCounts[level] is the number of aligned runs of 2^level points that have a term.
type runCounts [17]int

// countRuns counts the runs that the finite terms of two sorted lists have together.
func countRuns(a, b []term) (runs runCounts, highest int) {
	a, _ = cutInfinite(a)
	b, _ = cutInfinite(b)
	// A term starts a new run at each level below the highest bit in which it differs from the one before.
	var starts [len(runs) + 1]int
	for before := int32(infinite); len(a)+len(b) > 0; {
		if len(a) == 0 || len(b) > 0 && b[0].number < a[0].number {
			a, b = b, a
		}
		starts[bits.Len32(uint32(a[0].number^before))]++
		before, a = a[0].number, a[1:]
		highest = int(before)
	}
	for level, sum := len(runs)-1, 0; level >= 0; level-- {
		sum += starts[level+1]
		runs[level] = sum
	}
	return runs, highest
}

// cutInfinite returns the finite terms, and a list of the one at infinity or of none.
func cutInfinite(terms []term) (finite, atInfinity []term) {
	n := len(terms)
	if n > 0 && terms[n-1].number == infinite {
		n--
	}
	return terms[:n], terms[n:]
}

// chooseLevel sets the size of the stage's FFT to the one that costs least, and returns
// that cost. Level 0 is plain products. Reading and writing the shards is not counted.
func (p *Planner) chooseLevel(s *stage) (least int) {
	in, _ := countRuns(s.in, nil)
	out, _ := countRuns(s.out, nil)
	both, highest := countRuns(s.in, s.out)
	ownLevel := bits.Len(uint(min(p.code.K, p.code.M) - 1))
	transforms := 0
	for level := 0; level <= bits.Len(uint(highest)); level++ {
		size, isWide := 1<<level, highest>>level > gf.Order8
		pairs, shared := in[level]*out[level], in[level]+out[level]-both[level]
		cost := transforms + shared*size*(level*passCost/2+stepCost)
		if level%2 == 1 { // The top layer has a pass to itself.
			cost += (in[level] + out[level]) * size / 2 * (2*passCost - butterflyCost)
		}
		switch {
		case in[level] == 1 || out[level] == 1: // The factors go into the scales, and one run needs no sum.
			cost += (pairs - 1) * (size*passCost + stepCost)
		case isWide:
			cost += pairs * size * (passCost + wideCost)
		default:
			cost += pairs * (size*passCost + stepCost)
		}
		// At its own level, the factors cancel the scales of the default matrix of width 16.
		if s.weighted && highest > gf.Order8 || level != ownLevel && highest>>min(level, ownLevel) > gf.Order8 {
			cost += (len(s.in) + len(s.out)) * wideCost
		}
		if level == 0 || cost < least {
			s.level, least = level, cost
		}
		if level+1 < len(in) {
			butterfly := butterflyCost
			if isWide {
				butterfly = 2*passCost + wideCost
			}
			transforms += (in[level+1] + out[level+1]) * (size*butterfly + stepCost)
		}
	}
	return least
}
