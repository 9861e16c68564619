package pyrit

import (
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

// lookups[c] says where c·input is in the words that op.Cycle and op.Cycles write.
var lookups = func() (table [16]struct {
	poly   uint8 // c after the Sparse transform
	terms  int
	starts [2]uint8 // after Cycle, it is the sum of the runs that start here
	start  uint8    // after Cycles, it is the run that starts here
}) {
	r := width4.f.Ring()
	for cycle, pattern := range []uint64{0b1, 0b11, 0b101} {
		for t := range 5 {
			p := r.shift(pattern, t)
			e := &table[r.reduce(p)]
			e.poly = uint8(p)
			e.start = uint8(8*cycle + (5-t)%5)
			for ; p != 0; p &= p - 1 {
				e.starts[e.terms] = uint8((5 - bits.TrailingZeros64(p)) % 5)
				e.terms++
			}
		}
	}
	return table
}()

// manyLanes is the number of outputs from which it pays to write all fifteen
// multiples of an input, and not only its shifts.
const manyLanes = 12

// lookUp emits s, under Parity, with no jump that depends on a coefficient. It
// writes out multiples of each input, and sums the runs that are the products.
func (a *assembler) lookUp(s *stage) {
	routine, size := op.Cycle, 8
	zeros, tables := s.free, s.free+4
	if len(s.out) >= manyLanes {
		routine, size = op.Cycles, 24
	}
	// Sums of one length end where the CPU expects, so after Cycles zero is a
	// term too. After Cycle it is only where a sum might have no other.
	if slices.Contains(s.coef, 0) {
		a.emit(op.Clear)
		a.store(0, lane{inScratch, zeros})
	}
	for j, l := range s.in {
		a.load(l)
		a.emit(routine, a.offset(tables+size*j))
	}
	for i, l := range s.out {
		start, row := a.list(op.Sum, 4), s.coef[i*len(s.in):][:len(s.in)]
		if routine == op.Cycles {
			for j, c := range row {
				place := tables + size*j + int(lookups[c&15].start)
				if c == 0 {
					place = zeros
				}
				a.add(place)
			}
		} else {
			for j, c := range row {
				for _, at := range lookups[c].starts[:lookups[c].terms] {
					a.add(tables + size*j + int(at))
				}
			}
			if len(a.code) == start {
				a.add(zeros)
			}
		}
		if s.base != nil {
			a.add(s.base[i].word)
		}
		a.end(start)
		a.store(0, l)
	}
}

// horner emits s, under Parity, for the pure Go kernel. It adds up the inputs
// that have the same shift, and shifts the sum, so an input needs no work at all.
func (a *assembler) horner(s *stage) {
	place := func(j int) int { return s.in[j].word }
	if s.in[0].shard != inScratch {
		place = func(j int) int { return s.free + 4*j }
		a.emit(op.Gather, uint32(len(s.in)))
		for j, l := range s.in {
			a.code = append(a.code, uint32(l.shard*op.ShardStride), uint32(l.word), a.offset(place(j)))
		}
	}
	for i, l := range s.out {
		start := a.list(op.Horner, 1)
		for t := 4; t >= 0; t-- {
			if len(a.code) > start {
				a.code = append(a.code, op.Shift)
			}
			for j, c := range s.coef[i*len(s.in):][:len(s.in)] {
				if lookups[c].poly>>t&1 != 0 {
					a.add(place(j))
				}
			}
		}
		if s.base != nil {
			a.add(s.base[i].word)
		}
		a.end(start)
		a.store(0, l)
	}
}
