package compile

import (
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// A stubWriter emits a laneProduct as passes over its inputs. Each pass fills the
// accumulators with some outputs, by a stub for each input and each pair of them.
type stubWriter struct {
	*assembler
	*laneProduct
	transform gf.Transform
	passes    int // passes counts those that have been started.

	copies bool   // copies says that the first pass to read an input copies it to scratch memory.
	copied uint64 // copied has a bit for each input that is there.
}

func (a *assembler) stubs(p *laneProduct, t gf.Transform) {
	w := stubWriter{assembler: a, laneProduct: p, transform: t}
	perPass := 2 * a.target.Pairs
	if t == gf.Embedding {
		perPass = op.EmbeddedAccumulators(a.target.Pairs)
	}
	passes := ceilDiv(len(p.out), perPass)
	w.copies = passes >= a.target.CopyFromPasses
	perPass = min(perPass, 2*ceilDiv(len(p.out), 2*passes)) // This makes the passes even.
	for first := 0; first < len(p.out); first += perPass {
		out := p.out[first:min(first+perPass, len(p.out))]
		w.pass(first, len(out))
		for acc, l := range out {
			a.store(acc, l)
		}
	}
}

// nextPass clears the given number of pairs, and returns the index of the input that the pass
// takes first and the step to the next. Every other pass goes backward, to start
// with what is still in L1.
func (w *stubWriter) nextPass(pairs int) (j, step int) {
	w.emit(op.ClearPairs + pairs - 1)
	w.passes++
	if w.passes%2 == 0 {
		return len(w.in) - 1, -1
	}
	return 0, 1
}

// pass leaves n outputs, from first on, in the accumulators.
func (w *stubWriter) pass(first, n int) {
	pairs := ceilDiv(n, 2)
	if w.transform == gf.Embedding {
		pairs = ceilDiv(5*op.EmbeddedAccumulators(w.target.Pairs), 2*laneWords)
	}
	for j, step := w.nextPass(pairs); j >= 0 && j < len(w.in); j += step {
		switch column := w.column(j, first, n); {
		case column == 0:
		case !w.copies:
			w.load(w.in[j])
			w.addFromInput(column)
		case w.copied>>j&1 == 1:
			w.addFromCopy(j, column)
		default:
			w.copied |= 1 << j
			w.load(w.in[j])
			w.emit(op.InputToScratch, w.offset(laneWords*j, laneWords))
			w.addFromInput(column)
		}
	}
	for acc := 0; acc < n && w.transform == gf.Embedding; acc++ {
		w.emit(op.ReduceAcc + acc)
	}
}

// addFromInput adds the input, times nibble a of column, to each accumulator a.
func (w *stubWriter) addFromInput(column uint32) {
	if w.transform == gf.Embedding {
		for acc := 0; column != 0; acc, column = acc+1, column>>4 {
			if c := int(column & 15); c != 0 {
				w.emit(op.EmbeddedStub + 4*c + acc)
			}
		}
		return
	}
	for pair := 0; column != 0; pair, column = pair+1, column>>8 {
		if stub := int(column & 0xff); stub != 0 {
			w.emit(op.Stub + op.MaxPairs*stub + pair)
		}
	}
}

// addFromCopy is addFromInput for the copy of input j.
func (w *stubWriter) addFromCopy(j int, column uint32) {
	offset := w.offset(laneWords*j, laneWords)
	if stub := int(column & 0xff); w.transform == gf.Parity && stub != 0 {
		w.emit(op.LoadingStub+op.Sources*stub+op.FromScratch, offset)
		column &^= 0xff
	} else {
		w.emit(op.ScratchToInput, offset)
	}
	w.addFromInput(column)
}
