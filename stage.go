package pyrit

import (
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

// A lane is the four words that hold symbols of GF(16): a block at width 4, or
// half of one at width 8. It starts at a word of a shard or a place in scratch.
// An element of width 8 is known by its low lane.
type lane struct{ shard, word int }

// inScratch is the shard of a lane in scratch memory.
const inScratch = -1

func (l lane) high() lane { return lane{l.shard, l.word + 4} }

func shardLanes(lanes []lane, shards []int) []lane {
	lanes = slices.Grow(lanes, len(shards))
	for _, shard := range shards {
		lanes = append(lanes, lane{shard, 0})
	}
	return lanes
}

func (a *assembler) load(l lane) {
	if l.shard == inScratch {
		a.emit(op.Recall+a.recalls%op.Copies, a.offset(l.word))
		a.recalls++
	} else {
		a.emit(op.LoadLow+l.word/4*op.Copies+l.shard%op.Copies, uint32(l.shard*op.ShardStride))
	}
}

func (a *assembler) store(acc int, l lane) {
	switch {
	case l.shard == inScratch:
		a.emit(op.Keep+acc, a.offset(l.word))
	case a.adding:
		a.emit(op.Accumulate+acc, uint32(l.shard*op.ShardStride), uint32(l.word))
	default:
		a.emit(op.Store+2*acc, uint32(l.shard*op.ShardStride), uint32(l.word))
	}
}

// A stage is a product over GF(16): out = coef·in + base. A shard's high lane
// must be written before its low lane: see [plan.runShort].
type stage struct {
	in, out []lane
	coef    []uint8 // a row for each output
	base    []lane  // in scratch; may be nil
	free    int     // the place from which it may use scratch memory
}

// timesX is the product by x in GF(16).
func timesX(c uint8) uint8 { return c<<1 ^ c>>3*0b11111 }

// setTower makes s the product of a matrix and elements of width 8, as four
// products for each entry. With like halves together, an entry from the subfield
// leaves whole stubs zero, and so skipped.
func (s *stage) setTower(entries []uint8, in, out []lane) {
	halves := func(lanes, elements []lane) []lane {
		lanes = slices.Grow(lanes[:0], 2*len(elements))
		for _, e := range elements {
			lanes = append(lanes, e.high())
		}
		return append(lanes, elements...)
	}
	k, m := len(in), len(out)
	s.in, s.out, s.coef = halves(s.in, in), halves(s.out, out), slices.Grow(s.coef[:0], 4*k*m)[:4*k*m]
	for i := range m {
		high, low := s.coef[2*k*i:], s.coef[2*k*(m+i):]
		for j, c := range entries[k*i:][:k] {
			c0, c1 := c&15, c>>4
			high[j], high[k+j], low[j], low[k+j] = c0^c1, c1, timesX(c1), c0
		}
	}
}

// threeProducts emits the same by Karatsuba's trick. With A = c0·a0, the halves
// of c·a are A + (x·c1)·a1 and A + (c0+c1)·(a0+a1).
func (a *assembler) threeProducts(entries []uint8, in, out []lane) {
	k, m := len(in), len(out)
	lanes := make([]lane, 3*k+2*m)
	for i := range 3*k + m {
		lanes[i] = lane{inScratch, 4 * i}
	}
	low, high, sum, shared, highOut := lanes[:k], lanes[k:2*k], lanes[2*k:3*k], lanes[3*k:3*k+m], lanes[3*k+m:]
	for j, l := range in {
		a.transfer(op.Fetch, 8, l.shard, 0)
		a.store(0, low[j])
		a.store(1, high[j])
		a.each(op.Sum, 4, low[j].word, high[j].word)
		a.store(0, sum[j])
	}
	for i, l := range out {
		highOut[i] = l.high()
	}
	n, free := len(entries), 4*(3*k+m)
	coef := make([]uint8, 3*n)
	for i, c := range entries {
		coef[i], coef[n+i], coef[2*n+i] = c&15, c&15^c>>4, timesX(c>>4)
	}
	a.product(&stage{low, shared, coef[:n], nil, free}, Parity)
	a.product(&stage{sum, highOut, coef[n : 2*n], shared, free}, Parity)
	a.product(&stage{high, out, coef[2*n:], shared, free}, Parity)
}

// bytesOf appends, row by row, the rows from i0 to i1 and the columns from j0 to
// j1 of a matrix of width 4 or 8. A new pattern of losses waits for this, so a
// Cauchy matrix is read through the logarithms directly.
func bytesOf(g matrix, entries []uint8, i0, i1, j0, j1 int) []uint8 {
	entries = slices.Grow(entries, (i1-i0)*(j1-j0))
	c, isCauchy := g.(*cauchy)
	for i := i0; i < i1; i++ {
		for j := j0; j < j1; j++ {
			if isCauchy {
				d := tower.log[uint8(distance(c.x[i], c.y[j]))]
				entries = append(entries, towerMul(uint8(c.row[i]), tower.exp[(tower.log[uint8(c.col[j])]+255-d)&1023]))
			} else {
				entries = append(entries, uint8(g.at(i, j)))
			}
		}
	}
	return entries
}
