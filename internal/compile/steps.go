package compile

import (
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// A stepWriter writes a span program. Its methods take constants of width 16, and
// build their products from the routines, which have constants of width 8.
type stepWriter struct {
	op.SpanProgram
	space    *gf.Space
	converts bool // converts says that the shards do not hold Parity's symbols.

	// short says that the program is for a few blocks, so that writing it takes as long as running it.
	short bool
	level int        // The FFTs of the current stage have 2^level points.
	free  op.Operand // free is the first slot that is not in use.
}

// temporary is a slot that a method may use while it runs. Only constants of width 16 and conversions need it.
const temporary = op.SpareSlot + 1

func (w *stepWriter) reset(c *Code, short bool) {
	w.short = short
	w.Steps, w.Slots, w.free = w.Steps[:0], 0, 0
	w.space, w.converts = c.Field.Space(), c.Transform != gf.Parity
	w.allocate(1) // This is op.SpareSlot.
	if c.Field.Width() == 16 || w.converts {
		w.allocate(1)
	}
}

// allocate returns the first of n consecutive slots, which may hold anything.
func (w *stepWriter) allocate(n int) op.Operand {
	w.free += op.Operand(n)
	w.Slots = max(w.Slots, int(w.free))
	return w.free - op.Operand(n)
}

// emit calls a routine on spans of n slots, in pieces if they are long.
func (w *stepWriter) emit(routine int, dst, src op.Operand, n int) {
	for ; n > 0; dst, src, n = dst+op.MaxSpan, src+op.MaxSpan, n-op.MaxSpan {
		if len(w.Steps) == cap(w.Steps) {
			w.grow(1)
		}
		// A composite literal would be built on the stack, and the copy would stall on store
		// forwarding.
		w.Steps = w.Steps[:len(w.Steps)+1]
		s := &w.Steps[len(w.Steps)-1]
		s.Routine, s.Count, s.Dst, s.Src, s.Ahead = uint16(routine), uint16(min(n, op.MaxSpan)), dst, src, 0
	}
}

// grow makes room for at least n more steps.
func (w *stepWriter) grow(n int) { w.SpanProgram = w.Copy(2*len(w.Steps) + n + op.MaxSpan) }

// extend adds n steps to the program, and returns them for the caller to set.
func (w *stepWriter) extend(n int) []op.Step {
	first := len(w.Steps)
	if first+n > cap(w.Steps) {
		w.grow(n)
	}
	w.Steps = w.Steps[:first+n]
	return w.Steps[first:]
}

// clear sets n slots to zero. A product by zero does not read its source.
func (w *stepWriter) clear(dst op.Operand, n int) { w.emit(op.Product, dst, dst, n) }

// product sets n slots to c times those at src.
func (w *stepWriter) product(dst, src op.Operand, n int, c uint16) {
	w.emit(op.Product+int(uint8(c)), dst, src, n)
	w.addHighProduct(dst, src, n, c)
}

// addProduct adds c times n slots at src to those at dst.
func (w *stepWriter) addProduct(dst, src op.Operand, n int, c uint16) {
	if low := uint8(c); low != 0 {
		w.emit(op.AddProduct+int(low), dst, src, n)
	}
	w.addHighProduct(dst, src, n, c)
}

// addHighProduct is addProduct for the part of c = low + high·z that has the z.
func (w *stepWriter) addHighProduct(dst, src op.Operand, n int, c uint16) {
	if high := int(c >> 8); high != 0 {
		w.emit(op.AddZProduct+high, dst, src, n)
	}
}

// factorize returns a of width 8 and b with c = a·(1 + b·z), for a c whose low half is not zero.
// A product by the second factor can be taken in place.
func factorize(c uint16) (a, b int) { return int(uint8(c)), int(gf.Div8(uint8(c>>8), uint8(c))) }

// fetch sets a slot to c times a shard, or times another slot.
func (w *stepWriter) fetch(dst, src op.Operand, c uint16) {
	switch {
	case !src.IsShard():
		w.product(dst, src, 1, c)
	case w.converts || uint8(c) == 0:
		w.emit(op.Read+1, temporary, src, 1)
		if w.converts {
			w.emit(op.Convert, temporary, temporary, 1)
		}
		w.product(dst, temporary, 1, c)
	case c > gf.Order8:
		a, b := factorize(c)
		w.emit(op.Read+a, dst, src, 1)
		w.emit(op.AddZProduct+b, dst, dst, 1)
	default:
		w.emit(op.Read+int(c), dst, src, 1)
	}
}

// deliver takes c times a slot to a shard, or adds it to another slot. If c is not of width 8, it may clobber src.
func (w *stepWriter) deliver(dst, src op.Operand, c uint16) {
	switch {
	case !dst.IsShard():
		w.addProduct(dst, src, 1, c)
	case w.converts || uint8(c) == 0:
		w.product(temporary, src, 1, c)
		if w.converts {
			w.emit(op.Convert, temporary, temporary, 1)
		}
		w.emit(op.Write+1, dst, temporary, 1)
	case c > gf.Order8:
		a, b := factorize(c)
		w.emit(op.AddZProduct+b, src, src, 1)
		w.emit(op.Write+a, dst, src, 1)
	default:
		w.emit(op.Write+int(c), dst, src, 1)
	}
}
