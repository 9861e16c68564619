package compile

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// The costs of a program, in about the cycles that it takes for each register's worth of a block.
const (
	// passCost is for reading, changing and writing one slot.
	passCost = 8

	// butterflyCost is for one butterfly, where two layers share a pass.
	butterflyCost = 9

	// loneButterflyCost is for one in a layer that has a pass to itself.
	loneButterflyCost = 12

	// stepCost is for starting a routine.
	stepCost = 2

	// wideCost is what a constant of width 16 adds to a product or a butterfly.
	wideCost = 3 * passCost / 2

	// heldCost is for a value that waits between two stages.
	heldCost = 2 * (passCost + stepCost)

	// blockOutputCost is what block routines take for an output, beyond its entries.
	blockOutputCost = 5

	// tiledCost is added for two entries of a matrix whose inputs take several tiles.
	tiledCost = 3
)

// blocksCost returns the cost of a task of width 8 by block routines.
func blocksCost(target *op.Target, t *Task) int {
	pairCost := target.TwoEntriesCost
	if len(t.In) > maxTileInputs {
		pairCost += tiledCost
	}
	return len(t.In)*len(t.Out)*pairCost/2 + len(t.Out)*blockOutputCost
}

// spansCost returns its cost by span routines. Unless the shards are long, a step
// has few blocks to spread its own cost over.
func (p *Planner) spansCost(c *Code, target *op.Target, t *Task, size Size) int {
	_, cost := p.chooseWay(c, target, t, Long)
	if size != Long {
		cost += cost / 4
	}
	return cost
}

// minTwoStageCost returns a rough lower bound on the cost of two stages, for each shard. If one
// stage is below it, the planner does not estimate two at all. On short shards, that estimate would
// be a noticeable share of the call.
func (p *Planner) minTwoStageCost() int {
	if p.short {
		return 10 * passCost
	}
	return 3 * passCost
}

// twoStageCost chooses the levels of two stages, and returns their cost. It adds a quarter,
// because they measure about that much slower than the sum of their steps would say.
func (p *Planner) twoStageCost() int {
	return (p.chooseLevel(&p.first) + p.chooseLevel(&p.second) + heldCost*len(p.first.out)) * 5 / 4
}

// segmentCounts[level] is the number of aligned segments of 2^level points that have a term.
type segmentCounts [17]int

// countSegments counts the segments that a sorted list of finite terms has.
func countSegments(terms []term) (segments segmentCounts) {
	// A term starts a new segment at each level below the highest bit in which it differs from the one before.
	var starts [len(segments) + 1]int
	before := int32(infinite)
	for _, t := range terms {
		starts[bits.Len32(uint32(t.number^before))]++
		before = t.number
	}
	for level, sum := len(segments)-1, 0; level >= 0; level-- {
		sum += starts[level+1]
		segments[level] = sum
	}
	return segments
}

// bounds returns the lowest and the highest number in a sorted list, or 0 and −1 if it is empty.
func bounds(terms []term) (low, high int) {
	if len(terms) == 0 {
		return 0, -1
	}
	return int(terms[0].number), int(terms[len(terms)-1].number)
}

// overlap returns the number of segments of 2^level points that lie within the bounds of both lists.
func overlap(in, out []term, level int) int {
	firstIn, lastIn := bounds(in)
	firstOut, lastOut := bounds(out)
	return max(min(lastIn, lastOut)>>level-max(firstIn, firstOut)>>level+1, 0)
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
	inputs, _ := cutInfinite(s.in)
	outputs, _ := cutInfinite(s.out)
	in, out := countSegments(inputs), countSegments(outputs)
	_, lastIn := bounds(inputs)
	_, lastOut := bounds(outputs)
	highest := max(lastIn, lastOut, 0)
	ownLevel := bits.Len(uint(min(p.code.K, p.code.M) - 1))
	transforms := 0
	for level := 0; level <= bits.Len(uint(highest)); level++ {
		size, isWide := 1<<level, highest>>level > gf.Order8
		// A segment with both inputs and outputs needs a derivative. This takes
		// every segment to have both where the two lists overlap.
		pairs, shared := in[level]*out[level], min(overlap(inputs, outputs, level), in[level], out[level])
		cost := transforms + shared*(size*level*passCost/2+(size-1)*stepCost)
		if level%2 == 1 { // The top layer has a pass to itself.
			cost += (in[level] + out[level]) * size / 2 * (loneButterflyCost - butterflyCost)
		}
		summing := chooseSumming(in[level], out[level], shared, p.space.Cantor)
		switch {
		case level == 0 && len(s.in) == 1: // Writing an output multiplies it, and nothing else is to do.
		case isWide && summing.savedPasses() == 0:
			cost += pairs * size * (passCost + wideCost)
		default:
			cost += (pairs - summing.savedPasses()) * (size*passCost + stepCost)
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
				butterfly = loneButterflyCost + wideCost
			}
			transforms += (in[level+1] + out[level+1]) * (size*butterfly + stepCost)
		}
	}
	return least
}

// SpansCost returns the cost of a task on long shards, if [Spans] is its strategy.
func (p *Planner) SpansCost(c *Code, target *op.Target, t *Task) int {
	if global := globalTask(c, t); global != nil {
		return p.spansCost(c.Ungrouped, target, global, Long) + passCost*len(t.In)
	}
	return p.spansCost(c, target, t, Long)
}
