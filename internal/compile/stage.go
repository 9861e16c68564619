package compile

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// A stageWriter writes the steps of one stage, by the additive FFT of Lin, Chung and Han.
//
// Cut the points into aligned segments of 2^level. Let s be the polynomial that vanishes on
// the first segment, and f the polynomial that takes the scaled inputs as its values on a segment B.
// By Lagrange's formula, B's share of the output at a point z of another segment A is
// f(z)·s′/s(A+B), where both s′ and s(A+B) are constants. If z lies in B itself, where
// f(z) is zero, the share is the derivative f′(z). So:
//
//  1. An inverse FFT gives the coefficients of f, for each segment that has inputs.
//  2. Each segment that has outputs sums those coefficients, times the factors, or their derivative.
//  3. An FFT of each sum gives the outputs.
//
// The point at infinity is at distance 1 from all. As an input it is a constant, which adds
// to coefficient 0. As an output it is the sum of the inputs, which is f's top coefficient.
type stageWriter struct {
	*stepWriter
	size                    int
	in, out                 []term // These are the finite terms.
	infiniteIn, infiniteOut []term // One of these may have a term.
	atInfinity              op.Operand
}

// A summing is a way to do step 2. Scratch memory holds all segments of the side
// that has fewer, and one segment of the other.
type summing int

const (
	fromOneSegment summing = iota
	fromAllSegments
	intoOneSegment
	intoTwoSegments
	intoAllSegments
)

// chooseSumming takes the numbers of segments that have inputs, outputs and both.
// The writer and the costs both follow it.
func chooseSumming(in, out, shared int, isCantor bool) summing {
	switch {
	case in == 1 && out > 1:
		return fromOneSegment
	case in == 0 || in < out:
		return fromAllSegments
	case out == 1:
		return intoOneSegment
	case out == 2 && shared == 0 && !isCantor: // It needs factors of width 8.
		return intoTwoSegments
	}
	return intoAllSegments
}

// savedPasses returns how many passes over a segment s saves, compared with one pass for each pair
// of segments.
func (s summing) savedPasses() int {
	return [...]int{fromOneSegment: 1, intoOneSegment: 1, intoTwoSegments: 2, intoAllSegments: 0}[s]
}

func newStageWriter(steps *stepWriter, s *stage) stageWriter {
	steps.level = s.level
	w := stageWriter{stepWriter: steps, size: 1 << s.level}
	w.in, w.infiniteIn = cutInfinite(s.in)
	w.out, w.infiniteOut = cutInfinite(s.out)
	return w
}

func (w stageWriter) write() {
	if len(w.infiniteIn)+len(w.infiniteOut) > 0 {
		w.atInfinity = w.allocate(1)
	}
	for _, t := range w.infiniteIn {
		w.fetch(w.atInfinity, t.at, t.scale)
	}
	in, out := countSegments(w.in)[w.level], countSegments(w.out)[w.level]
	if s := chooseSumming(in, out, overlap(w.in, w.out, w.level), w.space.Cantor); s == fromOneSegment ||
		s == fromAllSegments {
		w.byOutputs(in)
	} else {
		w.byInputs(s, in, out)
	}
	for _, t := range w.infiniteOut {
		w.deliver(t.at, w.atInfinity, t.scale)
	}
}

// firstSegment returns the number of the first point of the first term's segment,
// the terms in that segment, and the others.
func (w stageWriter) firstSegment(terms []term) (start int, segment, rest []term) {
	start = int(terms[0].number) &^ (w.size - 1)
	segment, rest = cutTerms(terms, start+w.size)
	return start, segment, rest
}

// cutTerms returns the terms whose numbers are below a limit, and the others.
func cutTerms(terms []term, limit int) (below, rest []term) {
	low, high := 0, len(terms)
	for low < high {
		if middle := int(uint(low+high) / 2); int(terms[middle].number) < limit {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return terms[:low], terms[low:]
}

// byInputs takes one segment of inputs at a time, and adds it to the sums of all segments of outputs.
func (w stageWriter) byInputs(s summing, inSegments, outSegments int) {
	sums, work := w.allocate(outSegments*w.size), op.Operand(0)
	if s == intoAllSegments || inSegments > outSegments {
		work = w.allocate(w.size)
	}
	// A sum may be off by a constant factor, which the scales of its outputs then make up for.
	// Entry 0 is that factor for the first sum, and entry 1 for the second.
	lacks := [2]uint16{1, 1}
	switch s {
	case intoOneSegment:
		lacks[0] = w.sumIntoOneSegment(sums, work)
	case intoTwoSegments:
		lacks = w.sumIntoTwoSegments(sums, work)
	default:
		for inputs := w.in; len(inputs) > 0; {
			from, segment, rest := w.firstSegment(inputs)
			w.interpolate(work, from, segment, 1, len(inputs) == len(w.in))
			for sum, outputs := sums, w.out; len(outputs) > 0; sum += op.Operand(w.size) {
				to, _, rest := w.firstSegment(outputs)
				w.addShare(sum, to, work, from, len(inputs) == len(w.in))
				outputs = rest
			}
			inputs = rest
		}
	}
	for i, outputs := 0, w.out; len(outputs) > 0; i++ {
		to, segment, rest := w.firstSegment(outputs)
		w.evaluate(sums+op.Operand(i*w.size), to, segment, lacks[min(i, 1)])
		outputs = rest
	}
}

// sumIntoTwoSegments is byInputs' sum if the outputs are in two segments. The first two segments of inputs, x
// and y, are transformed where the sums are. Adding a multiple of y to x, and then one of x to y,
// makes both sums but for the factors that are returned. That is two passes in place of four.
func (w stageWriter) sumIntoTwoSegments(x, work op.Operand) (lacks [2]uint16) {
	y := x + op.Operand(w.size)
	toX, _, outputs := w.firstSegment(w.out)
	toY, _, _ := w.firstSegment(outputs)
	fromX, segmentX, inputs := w.firstSegment(w.in)
	fromY, segmentY, inputs := w.firstSegment(inputs)
	w.interpolate(x, fromX, segmentX, 1, true)
	w.interpolate(y, fromY, segmentY, 1, false)

	factor := func(to, from int) uint16 { return w.space.SegmentFactor(w.level, to^from) }
	divide := func(a, b uint16) uint16 { return gf.TowerMul(a, gf.TowerInv(b)) }
	lacks[0] = factor(toX, fromX)
	yInX := divide(factor(toX, fromY), lacks[0])

	// The factors form a Cauchy matrix, so this is not zero.
	lacks[1] = factor(toY, fromY) ^ gf.TowerMul(factor(toY, fromX), yInX)
	w.addProduct(x, y, w.size, yInX)
	w.addProduct(y, x, w.size, divide(factor(toY, fromX), lacks[1]))

	for len(inputs) > 0 {
		from, segment, rest := w.firstSegment(inputs)
		w.interpolate(work, from, segment, 1, false)
		w.addProduct(x, work, w.size, divide(factor(toX, from), lacks[0]))
		w.addProduct(y, work, w.size, divide(factor(toY, from), lacks[1]))
		inputs = rest
	}
	return lacks
}

// sumIntoOneSegment is byInputs' sum if all outputs are in one segment. The first segment of inputs is
// transformed where the sum is, and its factor is returned for the outputs' scales to take.
// If the outputs' own segment has inputs, it goes first, and its derivative is taken in place.
//
// At width 16 the factors go into the inputs' scales instead. There they are as costly as the
// scales are, and cancel those of the default matrix.
func (w stageWriter) sumIntoOneSegment(sum, work op.Operand) (lacks uint16) {
	to, _, _ := w.firstSegment(w.out)
	before, own := cutTerms(w.in, to)
	own, after := cutTerms(own, to+w.size)
	isFirst, lacks := len(own) == 0, 1
	if !isFirst {
		w.interpolate(sum, to, own, 1, true)
		w.addDerivative(sum, sum)
	}
	for _, inputs := range [...][]term{before, after} {
		for len(inputs) > 0 {
			from, segment, rest := w.firstSegment(inputs)
			early, late := uint16(1), w.space.SegmentFactor(w.level, from^to)
			if w.space.Cantor {
				early, late = late, early
			}
			if isFirst {
				w.interpolate(sum, from, segment, early, true)
				lacks = late
			} else {
				w.interpolate(work, from, segment, early, false)
				w.addProduct(sum, work, w.size, gf.TowerMul(late, gf.TowerInv(lacks)))
			}
			inputs, isFirst = rest, false
		}
	}
	return lacks
}

// byOutputs transforms all segments of inputs, and then makes one segment of outputs at a time.
// If there is only one segment of inputs, the factors go into the outputs' scales.
func (w stageWriter) byOutputs(inSegments int) {
	all, work := w.allocate(inSegments*w.size), w.allocate(w.size)
	for coefficients, inputs := all, w.in; len(inputs) > 0; coefficients += op.Operand(w.size) {
		from, segment, rest := w.firstSegment(inputs)
		w.interpolate(coefficients, from, segment, 1, coefficients == all)
		inputs = rest
	}
	for outputs := w.out; len(outputs) > 0; {
		to, segment, rest := w.firstSegment(outputs)
		sum, factor := work, uint16(1)
		outputs = rest
		if inSegments == 0 {
			w.clear(sum, w.size)
		} else if inSegments == 1 {
			from, _, _ := w.firstSegment(w.in)
			if from != to {
				factor = w.space.SegmentFactor(w.level, from^to)
			}
			// The last segment may use up the coefficients. A single point with a
			// scale of width 8 does not change them.
			if len(outputs) == 0 ||
				w.size == 1 && len(w.infiniteIn) == 0 && gf.TowerMul(segment[0].scale, factor) <= gf.Order8 {
				sum = all
			} else {
				w.product(sum, all, w.size, 1)
			}
			if from == to {
				w.addDerivative(sum, sum)
			}
		} else {
			for coefficients, inputs := all, w.in; len(inputs) > 0; coefficients += op.Operand(w.size) {
				from, _, rest := w.firstSegment(inputs)
				w.addShare(sum, to, coefficients, from, coefficients == all)
				inputs = rest
			}
		}
		w.evaluate(sum, to, segment, factor)
	}
}

// addShare adds the coefficients of the segment that starts at from to the sum of the segment that
// starts at to. For the first share, the sum holds nothing yet.
func (w stageWriter) addShare(sum op.Operand, to int, coefficients op.Operand, from int, isFirst bool) {
	switch {
	case to == from:
		if isFirst {
			w.clear(sum, w.size)
		}
		w.addDerivative(sum, coefficients)
	case isFirst:
		w.product(sum, coefficients, w.size, w.space.SegmentFactor(w.level, to^from))
	default:
		w.addProduct(sum, coefficients, w.size, w.space.SegmentFactor(w.level, to^from))
	}
}

// addDerivative adds the formal derivative of a polynomial to a sum. For each bit h of i,
// coefficient i adds a multiple of itself to coefficient i−h.
//
// The two may be the same slots, since no coefficient changes before its last use. The sum is
// then f + f′, which serves as well as f′, because f is zero at the outputs.
func (w stageWriter) addDerivative(sum, coefficients op.Operand) {
	var factors [16]uint16
	for j := range w.level {
		factors[j] = w.space.SegmentFactor(j, 1<<j)
	}
	for i := 1; i < w.size; i++ {
		j := bits.TrailingZeros(uint(i))
		w.addProduct(sum+op.Operand(i-1<<j), coefficients+op.Operand(i), 1<<j, factors[j])
	}
}

// interpolate computes the coefficients of a segment of inputs, times a factor, and adds the
// segment's share to the output at infinity. For the first segment, that output holds nothing yet.
func (w stageWriter) interpolate(slots op.Operand, start int, segment []term, factor uint16, isFirst bool) {
	w.inverse(slots, w.level, start, segment, factor)
	if top := slots + op.Operand(w.size-1); len(w.infiniteOut) > 0 && isFirst {
		w.product(w.atInfinity, top, 1, gf.TowerInv(factor))
	} else if len(w.infiniteOut) > 0 {
		w.addProduct(w.atInfinity, top, 1, gf.TowerInv(factor))
	}
}

// evaluate adds the input at infinity to a sum that lacks a factor, and delivers its segment of outputs.
func (w stageWriter) evaluate(sum op.Operand, start int, segment []term, factor uint16) {
	if len(w.infiniteIn) > 0 {
		w.addProduct(sum, w.atInfinity, 1, gf.TowerInv(factor))
	}
	w.forward(sum, w.level, start, segment, factor)
}
