package compile

import (
	"cmp"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// A SpanProgram is the steps that compute a task on one strip.
type SpanProgram struct {
	Steps []op.Step
	Slots int // Slots is the number of strips of scratch memory that the steps use.
}

// ShortShard is the size up to which the time to plan matters as much as the time to code.
const ShortShard = 2048

// A Planner writes span programs for Cauchy codes of width 8 and 16. That takes about
// as long as running one on a block, and a Planner that is used again does not allocate.
//
// Whatever the task, each output o is this sum over the inputs i, on distinct points:
//
//	shard[o] = scale[o] · Σ scale[i]·shard[i] / (point[o] + point[i])
//
// Such a sum is a stage. Only the scales, and which points take part, depend on the
// losses. A task is one stage, or two where that costs less: see [Planner.Plan].
type Planner struct {
	stepWriter
	code    *Code
	weigher matrix.Weigher

	lost     []int // These are the data shards that are not in the task's basis.
	standIns []int // These are the parity shards that are.

	whole, first, second stage
	accesses             []access // This is a buffer for AddHints.
}

// A stage is one sum of the form that [Planner] gives.
type stage struct {
	in, out []term // Each list is sorted by number.

	// weighted says that the scales are the shards' weights under the task's losses.
	// Otherwise they are those of the code's own matrix, and the stage encodes.
	weighted bool

	level int // The FFT's size is 2^level.
}

// A term is an input or an output of a stage.
type term struct {
	number int32 // number is that of the shard's point in the field's [gf.Space], or infinite.
	shard  int32
	at     op.Operand // at is the shard, or a slot that holds its value between two stages.
	scale  uint16
}

// infinite is the number of the point at infinity. It sorts last.
const infinite = 1 << 16

// Plan returns the program for a task. It is valid until the next call. If short is set, the
// shards have at most [ShortShard] bytes.
//
// One stage takes time in proportion to the number of runs of points with inputs, times
// the number with outputs. Scattered losses make both large. Two stages avoid that,
// because each has a side that lies within the first min(K, M) points.
func (p *Planner) Plan(c *Code, t *Task, short bool) *SpanProgram {
	p.code = c
	p.stepWriter.reset(c, short)
	p.lost = matrix.LostData(p.lost[:0], t.Basis, c.K)
	p.standIns = t.Basis[len(t.Basis)-len(p.lost):]

	p.whole.set(len(p.lost) > 0, p.appendTerms(p.whole.in[:0], t.In), p.appendTerms(p.whole.out[:0], t.Out))
	cost := p.chooseLevel(&p.whole)
	if Two == 0 {
		cost = 0
	} else if Two == 1 {
		cost = 1 << 30
	}
	switch dataOut, parityOut := cutAt(t.Out, c.K); {
	case len(p.lost) < 2 || cost < p.minTwoStageCost()*(len(t.In)+len(t.Out)):
	case c.K >= c.M && t.In[0] < c.K:
		if p.planBySyndromes(t, parityOut, cost) {
			return &p.SpanProgram
		}
	case len(parityOut) > 0:
		if p.planByEncodingAgain(t, dataOut, parityOut, cost) {
			return &p.SpanProgram
		}
	}
	p.writeStage(&p.whole)
	return &p.SpanProgram
}

// planBySyndromes writes two stages if they cost less than limit. The first encodes the
// data that is present, and adds the stand-ins. That leaves the parity of the lost data
// alone, and the second stage decodes it.
func (p *Planner) planBySyndromes(t *Task, parityOut []int, limit int) bool {
	dataIn, parityIn := cutAt(t.In, p.code.K)
	first, second := &p.first, &p.second
	first.set(false, p.appendTerms(first.in[:0], dataIn), p.appendTerms(p.appendTerms(first.out[:0], p.standIns), parityOut))
	second.set(true, p.appendTerms(second.in[:0], p.standIns), append(second.out[:0], p.whole.out...))
	if p.twoStageCost() >= limit {
		return false
	}
	p.hold(first.out, second.in, second.out)
	for _, held := range first.out {
		if _, isInput := slices.BinarySearch(parityIn, int(held.shard)); isInput {
			p.fetch(held.at, op.Shard(int(held.shard)), 1)
		} else {
			p.clear(held.at, 1)
		}
	}
	p.writeStage(first)
	p.writeStage(second)
	p.deliverHeld(second.out, parityOut)
	return true
}

// planByEncodingAgain writes two stages if they cost less than limit. The first rebuilds
// all lost data, and the second encodes the parity that is wanted.
func (p *Planner) planByEncodingAgain(t *Task, dataOut, parityOut []int, limit int) bool {
	dataIn, _ := cutAt(t.In, p.code.K)
	first, second := &p.first, &p.second
	first.set(true, append(first.in[:0], p.whole.in...), p.appendTerms(first.out[:0], p.lost))
	second.set(false, p.appendTerms(p.appendTerms(second.in[:0], dataIn), p.lost), p.appendTerms(second.out[:0], parityOut))
	if p.twoStageCost() >= limit {
		return false
	}
	p.hold(first.out, second.in)
	p.clear(first.out[0].at, len(first.out))
	p.writeStage(first)
	p.deliverHeld(first.out, dataOut)
	p.writeStage(second)
	return true
}

// cutAt cuts an ascending list into the shards below k and the others.
func cutAt(shards []int, k int) (data, parity []int) {
	i, _ := slices.BinarySearch(shards, k)
	return shards[:i], shards[i:]
}

// hold gives each of the terms held a slot of its own, and points the terms for the
// same shards in the other lists to those slots.
func (p *Planner) hold(held []term, others ...[]term) {
	slots := p.allocate(len(held))
	for i := range held {
		held[i].at = slots + op.Operand(i)
	}
	for _, terms := range others {
		next := 0
		for i := range terms {
			for next < len(held)-1 && held[next].number < terms[i].number {
				next++
			}
			if held[next].shard == terms[i].shard {
				terms[i].at = held[next].at
			}
		}
	}
}

// deliverHeld writes the wanted shards among the terms from the slots that hold them.
func (p *Planner) deliverHeld(terms []term, wanted []int) {
	for _, t := range terms {
		if _, ok := slices.BinarySearch(wanted, int(t.shard)); ok {
			p.deliver(op.Shard(int(t.shard)), t.at, 1)
		}
	}
}

// appendTerms appends a term for each shard. It takes parity first where the default
// matrices give that the lower numbers, so that sorting finds little to do.
func (p *Planner) appendTerms(terms []term, shards []int) []term {
	early, late := cutAt(shards, p.code.K)
	if !p.space.Cantor || p.code.K >= p.code.M {
		early, late = late, early
	}
	atInfinity := -1
	for _, part := range [...][]int{early, late} {
		for _, s := range part {
			if point := p.code.Cauchy.Point(s); point == matrix.Infinity {
				atInfinity = s
			} else {
				terms = append(terms, term{number: int32(p.space.Number(uint16(point))), shard: int32(s), at: op.Shard(s)})
			}
		}
	}
	if atInfinity >= 0 {
		terms = append(terms, term{number: infinite, shard: int32(atInfinity), at: op.Shard(atInfinity)})
	}
	return terms
}

func (s *stage) set(weighted bool, in, out []term) {
	s.weighted, s.in, s.out = weighted, in, out
	for _, terms := range [...][]term{in, out} {
		for i := 1; i < len(terms); i++ {
			if terms[i].number < terms[i-1].number {
				slices.SortFunc(terms, func(a, b term) int { return cmp.Compare(a.number, b.number) })
				break
			}
		}
	}
}

// writeStage fills in the scales of a stage, and writes its steps.
func (p *Planner) writeStage(s *stage) {
	if s.weighted {
		p.weigher.Set(&p.code.Cauchy, p.lost, p.standIns, len(s.in)+len(s.out))
	} else {
		p.weigher.Set(&p.code.Cauchy, nil, nil, 0)
	}
	for i, t := range s.in {
		s.in[i].scale = uint16(p.weigher.Weight(int(t.shard)))
	}
	for i, t := range s.out {
		s.out[i].scale = gf.TowerInv(uint16(p.weigher.Weight(int(t.shard))))
	}
	free := p.free
	newStageWriter(&p.stepWriter, s).write()
	p.free = free
}
