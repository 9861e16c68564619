package compile

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// maxProductSums is how many outputs are summed at a time. With the input's strip, they stay in L1.
const maxProductSums = 10

// hasProducts reports whether a task of the code can be written by writeProducts.
func hasProducts(c *Code) bool { return c.Field.Width() == 8 && c.Transform == gf.Parity }

// productsCost returns the cost of writeProducts, in the units of [Planner.chooseWay].
func productsCost(target *op.Target, t *Task, size Size) int {
	// Starting a step, mostly by a mispredicted jump, costs about half as much again as its pass. On
	// shorter shards some of that is left out, to make up for the time that planning an FFT takes.
	step := passCost + [...]int{Long: 5, Medium: 2, Small: 2, Short: 3}[size]
	steps := len(t.In) * len(t.Out)
	if len(t.In) > 1 {
		steps += len(t.Out)
	}
	if !target.SpansReadShards {
		steps += len(t.In)
	}
	return steps * step
}

// writeProducts writes a task of width 8 as a step for each entry of its matrix. That is the fastest
// way for a small matrix, and it is written in hardly more time than its steps take to store.
func (p *Planner) writeProducts(target *op.Target, t *Task) {
	in, out := p.factors(t)
	copies := p.allocate(1)
	// readable returns input i where all routines can take it from.
	readable := func(i int) term {
		input := in[i]
		if !target.SpansReadShards {
			p.emit(op.Read+1, copies, input.at, 1)
			input.at = copies
		}
		return input
	}
	if len(in) == 1 {
		input := readable(0)
		steps := p.extend(len(out))
		setProducts(steps, op.Write, 0, input, out)
		for o := range steps {
			steps[o].Dst = out[o].at
		}
		return
	}
	atOnce := ceilDiv(len(out), ceilDiv(len(out), maxProductSums))
	sums := p.allocate(atOnce)
	for some := range slices.Chunk(out, atOnce) {
		setProducts(p.extend(len(some)), op.Read, sums, in[0], some)
		for i := 1; i < len(in); i++ {
			input := readable(i)
			setProducts(p.extend(len(some)), op.AddProduct, sums, input, some)
		}
		for o := range some {
			p.emit(op.Write+1, some[o].at, sums+op.Operand(o), 1)
		}
	}
}

// factors returns a term for each input and each output of a task, once setLosses has seen it.
func (p *Planner) factors(t *Task) (in, out []term) {
	p.weigher.Set(&p.code.Cauchy, p.lost, p.standIns, len(t.In)+len(t.Out))
	p.whole.in, p.whole.out = p.appendFactors(p.whole.in[:0], t.In), p.appendFactors(p.whole.out[:0], t.Out)
	return p.whole.in, p.whole.out
}

// appendFactors appends a term for each shard, with the logarithm of its weight as its scale.
func (p *Planner) appendFactors(terms []term, shards []int) []term {
	terms = slices.Grow(terms, len(shards))[:len(shards)]
	for i, s := range shards {
		t, point := &terms[i], p.code.Cauchy.Point(s)
		// A point of width 8 is its own number. The shift takes matrix.Infinity to infinite.
		t.number, t.at, t.scale = int32(point|point>>47), op.Shard(s), uint16(p.weigher.Log8(s))
	}
	return terms
}

// setProducts sets a step for each output, which takes the input times their entry to the slots from sums on.
func setProducts(steps []op.Step, family int, sums op.Operand, in term, out []term) {
	steps = steps[:len(out)]
	for o := range out {
		s := &steps[o]
		s.Routine, s.Count, s.Dst, s.Src, s.Ahead =
			uint16(family+int(entry(&in, &out[o]))), 1, sums+op.Operand(o), in.at, 0
	}
}

// entry returns the entry of the matrix for two terms that factors gave. A point at infinity is at distance 1.
func entry(in, out *term) uint8 {
	distance := in.number ^ out.number
	log := int(in.scale) + gf.Order8 - int(out.scale) + int(inverseLogs[(distance|distance>>8)&511])
	return gf.Exp8(log&0xff + log>>8)
}

// inverseLogs has the logarithm of the inverse of each element, and then zeros.
var inverseLogs = func() (logs [512]uint8) {
	for a := 1; a < 256; a++ {
		logs[a] = uint8(gf.Order8 - gf.Log8(uint8(a)))
	}
	return logs
}()

// Entries returns the matrix of a task of width 4 or 8, row by row. It is valid until the Planner's next call.
func (p *Planner) Entries(c *Code, t *Task) []uint8 {
	k := len(t.In)
	p.entries = slices.Grow(p.entries[:0], k*len(t.Out))[:k*len(t.Out)]
	if c.General != nil || t.isUpdate() {
		g := solve(c, t)
		for i := range p.entries {
			p.entries[i] = uint8(g.At(i/k, i%k))
		}
		return p.entries
	}
	p.setLosses(c, t)
	in, out := p.factors(t)
	for o := range out {
		setRow(p.entries[o*k:], in, out[o])
	}
	return p.entries
}

// setRow is a call of its own, so that its loop keeps everything in registers.
//
//go:noinline
func setRow(row []uint8, in []term, out term) {
	row = row[:len(in)]
	for i := range in {
		row[i] = entry(&in[i], &out)
	}
}
