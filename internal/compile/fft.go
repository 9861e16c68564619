package compile

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// This file writes the steps of one FFT, forward or inverse, on the 2^level points from the
// number start on. Its terms are the points that are inputs, or that are wanted as outputs.
//
// Both go depth first, so that the lower layers work within the L1 cache. They skip what
// the missing terms make needless, unless finding that out would take longer than it saves.

const (
	// maxUnprunedLevel bounds an FFT that is written whole, so that its slots stay in L1.
	maxUnprunedLevel = 5

	// maxUnprunedGap is the most points that it may have for each term.
	maxUnprunedGap = 6
)

// skipsPruning reports whether an FFT is best written as if every point had a term. Scattered
// terms leave little to skip, and make branches that the CPU cannot predict, both here and when
// the program runs. On short shards those cost more than the butterflies.
func (w *stepWriter) skipsPruning(level int, terms []term) bool {
	isScattered := int(terms[len(terms)-1].number-terms[0].number) >= len(terms)
	return w.short && level <= maxUnprunedLevel && len(terms)*maxUnprunedGap >= 1<<level && isScattered
}

// sharesPass reports whether the two top layers can share a pass. They must have constants of
// width 8, and so must an even number of the layers below.
func sharesPass(level, start int) bool {
	narrow := level - max(bits.Len(uint(start))-8, 0)
	return narrow >= 2 && narrow%2 == 0
}

// quarters returns the terms in each quarter of the points, and whether the two top layers
// should share a pass. For that, most quarters must have terms.
func quarters(level, start int, terms []term) (quarters [4][]term, share bool) {
	if !sharesPass(level, start) {
		return quarters, false
	}
	empty := 0
	for q := range quarters {
		quarters[q], terms = cutTerms(terms, start+(q+1)<<(level-2))
		if len(quarters[q]) == 0 {
			empty++
		}
	}
	return quarters, empty <= 1
}

// quad emits a ForwardQuad or an InverseQuad for the two top layers.
func (w *stepWriter) quad(family int, x op.Operand, level, start int) {
	quarter := 1 << (level - 2)
	w.emit(family+op.QuadPosition(w.space.Cantor, level-2, start), x, x+op.Operand(quarter), quarter)
}

// inverseButterflies and forwardButterflies emit the top layer alone.
func (w *stepWriter) inverseButterflies(x op.Operand, level, start int) {
	half, twiddle := 1<<(level-1), w.space.Twiddle(level-1, start)
	w.emit(op.Inverse+int(uint8(twiddle)), x, x+op.Operand(half), half)
	w.addHighProduct(x, x+op.Operand(half), half, twiddle)
}

func (w *stepWriter) forwardButterflies(x op.Operand, level, start int) {
	half, twiddle := 1<<(level-1), w.space.Twiddle(level-1, start)
	w.addHighProduct(x, x+op.Operand(half), half, twiddle)
	w.emit(op.Forward+int(uint8(twiddle)), x, x+op.Operand(half), half)
}

// wholeInverse and wholeForward emit every butterfly, on values that are in their slots.
func (w *stepWriter) wholeInverse(x op.Operand, level, start int) {
	below := level - 1
	if sharesPass(level, start) {
		below--
	}
	for part := 0; below > 0 && part < 1<<level; part += 1 << below {
		w.wholeInverse(x+op.Operand(part), below, start+part)
	}
	if below == level-1 {
		w.inverseButterflies(x, level, start)
	} else {
		w.quad(op.InverseQuad, x, level, start)
	}
}

func (w *stepWriter) wholeForward(x op.Operand, level, start int) {
	below := level - 1
	if sharesPass(level, start) {
		w.quad(op.ForwardQuad, x, level, start)
		below--
	} else {
		w.forwardButterflies(x, level, start)
	}
	for part := 0; below > 0 && part < 1<<level; part += 1 << below {
		w.wholeForward(x+op.Operand(part), below, start+part)
	}
}

// canReadQuad reports whether the terms are four consecutive shards whose scales the factor cancels.
//
// At width 16 the four shards must be the whole FFT. In a larger one, the program's prefetch hints
// hide the latency of main memory better than ReadQuad's own prefetches do.
func (w *stepWriter) canReadQuad(terms []term, factor uint16) bool {
	if len(terms) < 4 || w.converts || w.space.Cantor && w.level > 2 {
		return false
	}
	for i, t := range terms {
		if t.at != op.Shard(int(terms[0].shard)+i) || gf.TowerMul(t.scale, factor) != 1 {
			return false
		}
	}
	return true
}

// readQuad reads four shards, and does the two lowest layers as one radix-4 step. Routines exist
// only for the first 256 points. Twiddle factors are linear in the point's number, so for a later
// point it uses one of those routines, and then adds the products with the difference.
func (w *stepWriter) readQuad(x, shard op.Operand, start int) {
	w.emit(op.ReadQuad+op.QuadPosition(w.space.Cantor, 0, start%256), x, shard, 1)
	if beyond := start - start%256; beyond > 0 {
		w.addProduct(x, x+2, 2, w.space.Twiddle(1, beyond))
		w.addProduct(x, x+1, 1, w.space.Twiddle(0, beyond))
		w.addProduct(x+2, x+3, 1, w.space.Twiddle(0, beyond))
	}
}

// inverse reads the terms, times a factor, and takes their inverse FFT in the slots from x on.
// The other points count as zero.
func (w *stepWriter) inverse(x op.Operand, level, start int, terms []term, factor uint16) {
	switch {
	case level == 0:
		w.fetch(x, terms[0].at, gf.TowerMul(terms[0].scale, factor))
		return
	case level == 2 && w.canReadQuad(terms, factor):
		w.readQuad(x, terms[0].at, start)
		return
	case w.skipsPruning(level, terms):
		w.clear(x, 1<<level)
		for _, t := range terms {
			w.fetch(x+op.Operand(int(t.number)-start), t.at, gf.TowerMul(t.scale, factor))
		}
		w.wholeInverse(x, level, start)
		return
	}
	if quarters, share := quarters(level, start, terms); share {
		size := 1 << (level - 2)
		for q, terms := range quarters {
			if slots := x + op.Operand(q*size); len(terms) == 0 {
				w.clear(slots, size)
			} else {
				w.inverse(slots, level-2, start+q*size, terms, factor)
			}
		}
		w.quad(op.InverseQuad, x, level, start)
		return
	}
	half := 1 << (level - 1)
	y := x + op.Operand(half)
	switch low, high := cutTerms(terms, start+half); {
	case len(high) == 0: // The butterfly takes (v, 0) to ((twiddle+1)·v, v).
		w.inverse(y, level-1, start, low, factor)
		w.product(x, y, half, w.space.Twiddle(level-1, start)^1)
	case len(low) == 0: // It takes (0, v) to (twiddle·v, v).
		w.inverse(y, level-1, start+half, high, factor)
		w.product(x, y, half, w.space.Twiddle(level-1, start))
	default:
		w.inverse(x, level-1, start, low, factor)
		w.inverse(y, level-1, start+half, high, factor)
		w.inverseButterflies(x, level, start)
	}
}

// forward takes the FFT of the coefficients in the slots from x on, and delivers the terms, times a factor.
func (w *stepWriter) forward(x op.Operand, level, start int, terms []term, factor uint16) {
	if level == 0 || w.skipsPruning(level, terms) {
		if level > 0 {
			w.wholeForward(x, level, start)
		}
		for _, t := range terms {
			w.deliver(t.at, x+op.Operand(int(t.number)-start), gf.TowerMul(t.scale, factor))
		}
		return
	}
	if quarters, share := quarters(level, start, terms); share {
		w.quad(op.ForwardQuad, x, level, start)
		size := 1 << (level - 2)
		for q, terms := range quarters {
			if len(terms) > 0 {
				w.forward(x+op.Operand(q*size), level-2, start+q*size, terms, factor)
			}
		}
		return
	}
	half := 1 << (level - 1)
	y := x + op.Operand(half)
	switch low, high := cutTerms(terms, start+half); {
	case len(high) == 0: // The butterfly's first result is x + twiddle·y.
		w.addProduct(x, y, half, w.space.Twiddle(level-1, start))
		w.forward(x, level-1, start, low, factor)
	case len(low) == 0: // Its second is x + (twiddle+1)·y.
		w.addProduct(x, y, half, w.space.Twiddle(level-1, start)^1)
		w.forward(x, level-1, start+half, high, factor)
	default:
		w.forwardButterflies(x, level, start)
		w.forward(x, level-1, start, low, factor)
		w.forward(y, level-1, start+half, high, factor)
	}
}
