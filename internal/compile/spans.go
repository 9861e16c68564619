package compile

import (
	"math"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// A Planner holds the memory that compiling needs. Its zero value is ready for use.
//
// It writes span programs for Cauchy codes of width 8 and 16. That takes about as long
// as running one on a few blocks, and a Planner that is used again does not allocate.
//
// Whatever the task, each output o is this sum over the inputs i, on distinct points:
//
//	shard[o] = scale[o] · Σ scale[i]·shard[i] / (point[o] + point[i])
//
// Such a sum is a stage. Only the scales, and which points take part, depend on the
// losses. A task is one stage, or two where that costs less: see [staging].
type Planner struct {
	stepWriter
	code    *Code
	weigher matrix.Weigher
	tiler   tiler

	lost     []int // These are the data shards that are not in the task's basis.
	standIns []int // These are the parity shards that are.

	whole, first, second stage
	accesses             []access // This is a buffer for AddHints.
	entries              []uint8  // This is one for Entries.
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

// Plan returns the program for a task. It is valid until the next call.
func (p *Planner) Plan(c *Code, target *op.Target, t *Task, size Size) *op.SpanProgram {
	if c.Groups != nil {
		p.writeGrouped(c, target, globalTask(c, t), size)
		return &p.SpanProgram
	}
	dataOut, parityOut := cutAt(t.Out, c.K)
	switch way, _ := p.chooseWay(c, target, t, size); way {
	case byProducts:
		p.writeProducts(target, t)
	case oneStage:
		p.writeStage(&p.whole)
	case byResiduals:
		_, parityIn := cutAt(t.In, c.K)
		p.hold(p.first.out, p.second.in, p.second.out)
		for _, held := range p.first.out {
			if _, isInput := slices.BinarySearch(parityIn, int(held.shard)); isInput {
				p.fetch(held.at, op.Shard(int(held.shard)), 1)
			} else {
				p.clear(held.at, 1)
			}
		}
		p.writeStage(&p.first)
		p.writeStage(&p.second)
		p.deliverHeld(p.second.out, parityOut)
	case byEncodingAgain:
		p.hold(p.first.out, p.second.in)
		p.clear(p.first.out[0].at, len(p.first.out))
		p.writeStage(&p.first)
		p.deliverHeld(p.first.out, dataOut)
		p.writeStage(&p.second)
	}
	return &p.SpanProgram
}

// A staging is a way to cut a task into stages.
//
// One stage takes time in proportion to the number of segments of points with inputs, times
// the number with outputs. Scattered losses make both large. Two stages avoid that,
// because each has a side that lies within the first min(K, M) points.
type staging int

const (
	oneStage staging = iota

	// byResiduals first encodes the data that is present, and adds the stand-ins. That
	// leaves the parity of the lost data alone, and the second stage decodes it.
	byResiduals

	// byEncodingAgain first rebuilds all lost data, and then encodes the parity that is wanted.
	byEncodingAgain

	// byProducts has no stages. See [Planner.writeProducts].
	byProducts
)

// fewEntries is the size of a matrix up to which an FFT is not worth weighing against plain products.
var fewEntries = [...]int{Long: 24, Medium: 24, Small: 64, Short: 200}

func (p *Planner) setLosses(c *Code, t *Task) {
	p.code, p.lost = c, matrix.LostData(p.lost[:0], t.Basis, c.K)
	p.standIns = t.Basis[len(t.Basis)-len(p.lost):]
}

// chooseWay returns the way to write a task that costs least, and its cost with the
// passes that read and write the shards.
func (p *Planner) chooseWay(c *Code, target *op.Target, t *Task, size Size) (staging, int) {
	p.setLosses(c, t)
	p.stepWriter.reset(c, size == Short)
	products := math.MaxInt
	if hasProducts(c) {
		products = productsCost(target, t, size)
		if min(len(t.In), len(t.Out)) <= 2 || len(t.In)*len(t.Out) <= fewEntries[size] {
			return byProducts, products
		}
	}
	way, cost := p.chooseStages(c, t)
	passes := len(t.In) + len(t.Out)
	if way == oneStage && !p.whole.weighted && p.whole.level >= 2 && !p.converts {
		// ReadQuad reads the inputs during the first pass of the FFT, so only the outputs cost an extra pass.
		passes = len(t.Out)
	}
	cost += passes * passCost
	if products <= cost {
		return byProducts, products
	}
	return way, cost
}

// chooseStages sets up the stages that cost least, and returns them and their cost.
func (p *Planner) chooseStages(c *Code, t *Task) (staging, int) {
	p.whole.set(len(p.lost) > 0, p.appendTerms(p.whole.in[:0], t.In), p.appendTerms(p.whole.out[:0], t.Out))
	cost := p.chooseLevel(&p.whole)
	if len(p.lost) < 2 || cost < p.minTwoStageCost()*(len(t.In)+len(t.Out)) {
		return oneStage, cost
	}
	dataIn, _ := cutAt(t.In, c.K)
	_, parityOut := cutAt(t.Out, c.K)
	first, second, way := &p.first, &p.second, byResiduals
	switch {
	case c.K >= c.M && len(dataIn) > 0:
		first.set(false, p.appendTerms(first.in[:0], dataIn),
			p.appendTerms(p.appendTerms(first.out[:0], p.standIns), parityOut))
		second.set(true, p.appendTerms(second.in[:0], p.standIns), append(second.out[:0], p.whole.out...))
	case len(parityOut) > 0:
		way = byEncodingAgain
		first.set(true, append(first.in[:0], p.whole.in...), p.appendTerms(first.out[:0], p.lost))
		second.set(false, p.appendTerms(p.appendTerms(second.in[:0], dataIn), p.lost),
			p.appendTerms(second.out[:0], parityOut))
	default:
		return oneStage, cost
	}
	if twoStages := p.twoStageCost(); twoStages < cost {
		return way, twoStages
	}
	return oneStage, cost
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
				terms = append(terms,
					term{number: int32(p.space.Number(uint16(point))), shard: int32(s), at: op.Shard(s)})
			}
		}
	}
	if atInfinity >= 0 {
		terms = append(terms, term{number: infinite, shard: int32(atInfinity), at: op.Shard(atInfinity)})
	}
	return terms
}

func (s *stage) set(weighted bool, in, out []term) {
	s.weighted, s.in, s.out = weighted, byNumber(in), byNumber(out)
}

// byNumber sorts terms in place. It inserts whole runs, since the default points make at most four.
func byNumber(terms []term) []term {
	for i := 1; i < len(terms); i++ {
		if terms[i].number < terms[i-1].number {
			at, end := slices.IndexFunc(terms, func(t term) bool { return t.number > terms[i].number }), i+1
			for end < len(terms) && terms[end-1].number < terms[end].number && terms[end].number < terms[at].number {
				end++
			}
			slices.Reverse(terms[at:i])
			slices.Reverse(terms[i:end])
			slices.Reverse(terms[at:end])
		}
	}
	return terms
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
