package pyrit

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/op"
)

// A lane is the four words that hold symbols of GF(16): a block at width 4, or
// half of one at width 8. It starts at a word of a shard or a place in scratch.
type lane struct{ shard, word int }

// inScratch is the shard of a lane in scratch memory.
const inScratch = -1

// A stage is a product of a matrix over GF(16) and lanes. A shard's high lane
// comes before its low lane in out.
type stage struct {
	in, out []lane
	coef    []uint8 // a row for each output
}

// newStage splits the product of g by the elements in, to give out, into lanes.
// It reuses the memory of s. With like halves together, a coefficient from the
// subfield leaves whole stubs zero, and so skipped.
func (f Field) newStage(s stage, g func(i, j int) uint64, in, out []lane) stage {
	h := f.halves()
	s.in, s.out = split(s.in[:0], in, h), split(s.out[:0], out, h)
	s.coef = append(s.coef[:0], make([]uint8, len(s.in)*len(s.out))...)
	for i := range out {
		for j := range in {
			c := g(i, j)
			for p := range h * h {
				s.coef[((h-1-p/2)*len(out)+i)*len(s.in)+(h-1-p%2)*len(in)+j] = uint8(f.part(c, p/2, p%2))
			}
		}
	}
	return s
}

func split(lanes, elements []lane, halves int) []lane {
	for h := halves - 1; h >= 0; h-- {
		for _, e := range elements {
			lanes = append(lanes, lane{e.shard, e.word + 4*h})
		}
	}
	return lanes
}

func (a *assembler) load(l lane) {
	if l.shard == inScratch {
		a.emit(op.Recall, a.offset(l.word))
	} else {
		a.emit(op.LoadLow+l.word/4, uint32(l.shard*op.ShardStride))
	}
}

func (a *assembler) store(acc int, l lane) {
	if l.shard == inScratch {
		a.emit(op.Keep+acc, a.offset(l.word))
	} else {
		a.emit(op.Store+2*acc, uint32(l.shard*op.ShardStride), uint32(l.word))
	}
}

// stubs emits s as passes over the inputs, each of which fills the accumulators.
// It may use scratch memory from the place free on.
func (a *assembler) stubs(s stage, t Transform, free int) {
	accs := 1 // for an output
	if t == Embedding {
		accs = 2 // its product has five words
	}
	perPass := 2 * a.kernel.pairs / accs
	// Shards at like addresses evict each other from L1. A copy in scratch stays.
	stash := len(s.out) > 2*perPass && s.in[0].shard != inScratch
	var stashed [2 * maxTileInputs]bool
	for first, pass := 0, 0; first < len(s.out); first, pass = first+perPass, pass+1 {
		out := s.out[first:min(first+perPass, len(s.out))]
		a.emit(op.Clear + (len(out)*accs-1)/2)
		for j := range s.in {
			if pass%2 == 1 { // start with what is still in L1
				j = len(s.in) - 1 - j
			}
			var coefs uint32 // a nibble for each accumulator
			for i := range out {
				c := s.coef[(first+i)*len(s.in)+j]
				if t == Embedding {
					c |= towerMul(2, c) << 4
				}
				coefs |= uint32(c) << (4 * i * accs)
			}
			switch {
			case coefs == 0:
				continue
			case stashed[j]:
				a.load(lane{inScratch, free + 4*j})
			default:
				if a.load(s.in[j]); stash {
					stashed[j] = true
					a.emit(op.Stash, a.offset(free+4*j))
				}
			}
			a.enter(t)
			for pair := 0; coefs != 0; pair, coefs = pair+1, coefs>>8 {
				if stub := int(coefs & 0xff); stub != 0 {
					a.emit(op.Mul + op.Pairs*stub + pair)
				}
			}
		}
		for i, l := range out {
			a.leave(t, i)
			a.store(i*accs, l)
		}
	}
}

// enter takes the input, which a load leaves as Parity's image, to that of t.
func (a *assembler) enter(t Transform) {
	switch t {
	case Embedding:
		a.emit(op.Embed)
	case Isomorphism:
		a.emit(op.Lift)
	}
}

// leave takes output i of a pass back to the field.
func (a *assembler) leave(t Transform, i int) {
	switch t {
	case Embedding:
		a.emit(op.Reduce + i)
	case Isomorphism:
		a.emit(op.Lower + i)
	}
}

// lookups[c] says where c·input is in the words that op.Cycle and op.Cycles write.
var lookups = func() (table [16]struct {
	terms  int
	starts [2]uint8 // after Cycle, it is the sum of the runs that start here
	start  uint8    // after Cycles, it is the run that starts here
}) {
	r := width4.f.Ring()
	for cycle, pattern := range []uint64{0b1, 0b11, 0b101} {
		for t := range 5 {
			p := r.shift(pattern, t)
			e := &table[r.reduce(p)]
			e.start = uint8(8*cycle + (5-t)%5)
			for ; p != 0; p &= p - 1 {
				e.starts[e.terms] = uint8((5 - bits.TrailingZeros64(p)) % 5)
				e.terms++
			}
		}
	}
	return table
}()

// lookUp emits s, under Parity, with no jump that depends on a coefficient: it
// writes out the shifts of each input, and sums the runs that are the products.
// With many outputs it pays to write all fifteen multiples.
func (a *assembler) lookUp(s stage, free int) {
	routine, size := op.Cycle, 8
	if len(s.out) >= manyLanes {
		routine, size = op.Cycles, 24
	}
	for j, l := range s.in {
		a.load(l)
		a.emit(routine, a.offset(free+size*j))
	}
	for i, l := range s.out {
		start := a.list(op.Sum, 4)
		for j, c := range s.coef[i*len(s.in):][:len(s.in)] {
			if e := &lookups[c]; routine == op.Cycle {
				for _, at := range e.starts[:e.terms] {
					a.add(free + size*j + int(at))
				}
			} else if c != 0 {
				a.add(free + size*j + int(e.start))
			}
		}
		a.end(start)
		a.store(0, l)
	}
}

const manyLanes = 12
