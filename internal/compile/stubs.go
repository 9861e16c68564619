package compile

import (
	"math/bits"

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
	perPass := 2 * a.kernel.Pairs
	if t == gf.Embedding {
		perPass = op.EmbeddedAccumulators(a.kernel.Pairs)
	}
	passes := ceilDiv(len(p.out), perPass)
	if a.kernel.FusesLoads && (passes < a.kernel.CopyFromPasses || w.passesWithTallies() < a.kernel.CopyFromPasses) {
		w.passesOverShards()
		return
	}
	w.copies = passes >= a.kernel.CopyFromPasses
	perPass = min(perPass, 2*ceilDiv(len(p.out), 2*passes)) // This makes the passes even.
	for first := 0; first < len(p.out); first += perPass {
		out := p.out[first:min(first+perPass, len(p.out))]
		w.pass(first, len(out))
		for acc, l := range out {
			a.store(acc, l)
		}
	}
}

// nextPass clears so many pairs, and returns the index of the input that the pass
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
		pairs = ceilDiv(5*op.EmbeddedAccumulators(w.kernel.Pairs), 2*laneWords)
	}
	for j, step := w.nextPass(pairs); j >= 0 && j < len(w.in); j += step {
		switch column := w.column(j, first, n); {
		case column == 0:
		case !w.copies:
			w.addFromShard(w.in[j], column)
		case w.copied>>j&1 == 1:
			w.addFromCopy(j, column)
		default:
			w.copied |= 1 << j
			w.load(w.in[j])
			w.emit(op.InputToScratch, w.offset(laneWords*j, laneWords))
			w.addFromInput(column)
		}
	}
	for acc := range n {
		switch w.transform {
		case gf.Embedding:
			w.emit(op.ReduceAcc + acc)
		case gf.Isomorphism:
			w.emit(op.LowerAcc + acc)
		}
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
	if w.transform == gf.Isomorphism {
		w.emit(op.LiftInput)
	}
	for pair := 0; column != 0; pair, column = pair+1, column>>8 {
		if stub := int(column & 0xff); stub != 0 {
			w.emit(op.Stub + op.MaxPairs*stub + pair)
		}
	}
}

// addFromShard is addFromInput for a lane that has yet to be loaded.
func (w *stubWriter) addFromShard(l lane, column uint32) {
	switch {
	case w.kernel.FusesLoads && w.transform == gf.Parity:
		w.emit(op.LoadingStub+op.Sources*int(column)+op.FromLow+l.half, shardOperand(l.shard))
	case w.kernel.FusesLoads && w.transform == gf.Embedding:
		w.emit(op.LoadingEmbeddedStub+2*int(column&15)+l.half, shardOperand(l.shard))
		w.addFromInput(column &^ 15)
	default:
		w.load(l)
		w.addFromInput(column)
	}
}

// addFromCopy is addFromInput for the copy of input j.
func (w *stubWriter) addFromCopy(j int, column uint32) {
	offset := w.offset(laneWords*j, laneWords)
	if stub := int(column & 0xff); w.transform == gf.Parity && stub != 0 {
		w.emit(op.LoadingStub+op.Sources*stub+op.FromScratch, offset)
		column &^= 0xff
	} else {
		w.emit(op.ScratchToInput+j%op.LoadCopies, offset)
	}
	w.addFromInput(column)
}

// passesOverShards emits a few passes that each read the shards themselves, for a
// kernel that fuses loads. A pass makes two outputs, or three with a tally.
//
// A load waits for an earlier store to the same offset in another page, and long shards
// all start on a page. So results wait in scratch memory until the last pass has read
// its inputs. That pass makes the first outputs, which keeps the stores in order.
func (w *stubWriter) passesOverShards() {
	var accs [3]int // These accumulators hold the n outputs of the latest pass.
	var n int
	for first := len(w.out); first > 0; {
		if rows := w.rowsWithPlainSum(first); rows != 0 {
			first, n, accs = first-3, 3, w.tallyPass(first-3, rows)
			for i := 0; i < 3 && first > 0; i++ {
				w.emit(op.AccToScratch+accs[i], w.offset(laneWords*(first+i), laneWords))
			}
			continue
		}
		n, accs = min(first, 2), [3]int{0, 1}
		first -= n
		w.pass(first, n)
		if first > 0 {
			w.emit(op.PairToScratch, w.offset(laneWords*first, 2*laneWords))
		}
	}
	for i, acc := range accs[:n] {
		w.store(acc, w.out[i])
	}
	for i, l := range w.out[n:] {
		if i%2 == 0 {
			w.emit(op.ScratchToPair, w.offset(laneWords*(n+i), 2*laneWords))
		}
		w.store(i%2, l)
	}
}

// passesWithTallies returns the number of passes that passesOverShards would make.
func (w *stubWriter) passesWithTallies() (passes int) {
	for end := len(w.out); end > 0; end, passes = end-2, passes+1 {
		if w.rowsWithPlainSum(end) != 0 {
			end--
		}
	}
	return passes
}

// rowsWithPlainSum returns a set of the three rows before end whose sum has only zeros
// and ones, or 0. The row of ones is such a set, and so are the rows that rebuild data
// with its help. Four rows take two passes either way, so they get 0.
func (w *stubWriter) rowsWithPlainSum(end int) (rows int) {
	if end < 3 || end == 4 || w.transform != gf.Parity {
		return 0
	}
	for rows = 1; rows < 1<<3; rows++ {
		j := 0
		for j < len(w.in) && sumOfRows(w.column(j, end-3, 3), rows) <= 1 {
			j++
		}
		if j == len(w.in) {
			return rows
		}
	}
	return 0
}

// sumOfRows returns the sum of a set of the first three nibbles of a column.
func sumOfRows(column uint32, rows int) uint32 {
	column &= [8]uint32{0, 0xf, 0xf0, 0xff, 0xf00, 0xf0f, 0xff0, 0xfff}[rows]
	return (column ^ column>>4 ^ column>>8) & 15
}

// tallyPass makes the three outputs from first on. Stubs make two of them, and the tally
// gathers the sum of the given rows, which takes no products. Adding the other rows of
// that sum to the tally leaves the third output. It returns the accumulator of each.
func (w *stubWriter) tallyPass(first, rows int) (accs [3]int) {
	third := bits.TrailingZeros(uint(rows))
	pair := [2]int{(third + 1) % 3, (third + 2) % 3}
	for j, step := w.nextPass(2); j >= 0 && j < len(w.in); j += step {
		column, l := w.column(j, first, 3), w.in[j]
		stub := column>>(4*pair[0])&15 | column>>(4*pair[1])&15<<4
		if sumOfRows(column, rows) == 1 {
			w.emit(op.LoadingStub+op.Sources*int(stub)+op.FromLowAndTally+l.half, shardOperand(l.shard))
		} else if stub != 0 {
			w.addFromShard(l, stub)
		}
	}
	accs[third] = 2
	for acc, row := range pair {
		accs[row] = acc
		if rows>>row&1 == 1 {
			w.emit(op.AddAccToTally + acc)
		}
	}
	return accs
}
