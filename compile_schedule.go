package pyrit

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/op"
)

// A scheduleWriter emits a schedule. Each source has a slot of scratch memory
// that holds its n words twice over, so that a cyclic shift is an offset. The
// first 2n places are spare.
type scheduleWriter struct {
	*assembler
	Ring
	transform Transform
}

func (s scheduleWriter) slot(source int) int { return 2 * s.n * (source + 1) }

// schedule emits sums, whose inputs and outputs are the shards in and out.
func (s scheduleWriter) schedule(sums []sum, in, out []int) {
	for j, shard := range in {
		s.input(shard, s.slot(j))
	}
	for i, sum := range sums {
		if sum.output >= 0 {
			s.output(sum.parts, out[sum.output])
			continue
		}
		for first := 0; first < s.n; first += op.MaxRun {
			n := min(op.MaxRun, s.n-first)
			s.end(s.terms(sum.parts, first, n))
			s.put(s.slot(len(in)+i)+first, n)
		}
	}
}

// put writes n registers to both copies in a slot.
func (s scheduleWriter) put(place, n int) { s.each(op.Put, n, place, place+s.n) }

// classes emits a Sum or Put of s registers, at every s-th of w words from place on.
func (s scheduleWriter) classes(family, place int) {
	start := s.list(family, s.n-s.w)
	for t := 0; t < s.w; t += s.n - s.w {
		s.add(place + t)
	}
	s.end(start)
}

// terms starts the Sum that gives n words of the sum of parts, from word first on.
func (s scheduleWriter) terms(parts []part, first, n int) (start int) {
	start = s.list(op.Sum, n)
	for _, p := range parts {
		for poly := p.poly; poly != 0; poly &= poly - 1 {
			s.add(s.slot(p.source) + s.n - bits.TrailingZeros64(poly) + first)
		}
	}
	return start
}

// input takes a shard into the ring.
func (s scheduleWriter) input(shard, slot int) {
	for first := 0; first < s.w; first += op.MaxRun {
		n := min(op.MaxRun, s.w-first)
		s.transfer(op.Fetch, n, shard, first)
		s.put(slot+first, n)
	}
	if s.transform == Embedding {
		s.emit(op.Clear)
	} else {
		s.classes(op.Sum, slot)
	}
	s.put(slot+s.w, s.n-s.w)
	if s.transform == Isomorphism { // add p(x) to each class of odd weight
		s.classes(op.Put, 0)
		for first := 0; first < s.w; first += op.MaxRun {
			n := min(op.MaxRun, s.w-first)
			s.each(op.Sum, n, slot+first, first)
			s.put(slot+first, n)
		}
	}
}

// output takes a sum back to the field. Parity never computes the words that it
// drops. The others reduce: they add those words to the rest of their class.
func (s scheduleWriter) output(parts []part, shard int) {
	reduce := s.transform != Parity
	if reduce {
		s.end(s.terms(parts, s.w, s.n-s.w))
		s.classes(op.Put, 0)
	}
	for first := (s.w - 1) / op.MaxRun * op.MaxRun; first >= 0; first -= op.MaxRun {
		n := min(op.MaxRun, s.w-first)
		start := s.terms(parts, first, n)
		if reduce {
			s.add(first)
		}
		s.end(start)
		s.transfer(op.Store, n, shard, first)
	}
}
