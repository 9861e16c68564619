package compile

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// This file emits a laneProduct for a kernel with HasPasses, which has only one pair of accumulators.
//
// Each pass over the inputs makes two outputs by stubs. A third accumulator, the tally, can only
// XOR inputs up, which makes one more output if its coefficients are all 0 or 1. The sums of a pass
// wait in scratch memory until the last pass has read its inputs. The reason is 4K aliasing: a load
// waits for an earlier store to the same offset in another page, and long shards all start on a
// page.
//
// Such shards also map to the same sets of L1, and cause conflict misses. So the inputs may be cut
// into batches, with a tile for each. Every block of a strip then has scratch memory of its own, in
// which its partial sums go from one tile to the next.

// none stands for an output that a pass does not have.
const none = -1

// A pass says which outputs of the product are made together.
type pass struct {
	pair [2]int // These are the outputs in accumulators 0 and 1. The second may be none.

	// The tally makes the output tallied[h] from the inputs of half h. The two are the same output or
	// both none, unless a shard of width 8 is a plain XOR, whose halves need only their own inputs.
	tallied [2]int

	// The tally's output is the sum of the inputs that it has added, and of the pair's outputs flagged here.
	addsPair    [2]bool
	addsEarlier bool // addsEarlier says that it also takes the outputs of all earlier passes.

	isWhole  bool // isWhole says that the pair is the two lanes of a shard, and is made by op.WholeStub.
	lastHalf int  // lastHalf is the half of the inputs with which the latest sweep has ended.
	place    int  // place is where the pair waits in scratch memory. The tally's outputs follow.
}

func (ps *pass) isSplit() bool { return ps.tallied[0] != ps.tallied[1] }

func (ps *pass) hasTally() bool { return ps.tallied[0] != none }

// tallyPlace returns where the tally's output for a half waits. A sweep ends with the half that follows the pair.
func (ps *pass) tallyPlace(half int) int {
	if ps.isSplit() && half != ps.lastHalf {
		return ps.place + 3*laneWords
	}
	return ps.place + 2*laneWords
}

// A passWriter emits one laneProduct.
type passWriter struct {
	*tiler
	*laneProduct
	isEmbedding bool
	passes      []pass
	size        int // size is where the places of the passes end.
}

// A sweeper remembers what the routines between passes need to know of the tile so far.
type sweeper struct {
	sweeps     int // sweeps counts those of all tiles.
	start      int // start and startPlace are those of the tile's first pass.
	startPlace uint32
	unsaved    pass // unsaved is the latest pass, whose sums are in the accumulators.
}

// newPassWriter cuts the outputs into passes. The last pass makes the first outputs, so that it can store them at once.
// The passes' places start at the given one.
func (t *tiler) newPassWriter(p *laneProduct, firstPlace int) passWriter {
	w := passWriter{tiler: t, laneProduct: p, isEmbedding: t.laneTransform() == gf.Embedding,
		passes: t.passes[:0], size: firstPlace}
	if w.out[0].half == 1 && w.mayTally() && !w.isMostlyNarrow() {
		w.addShardPasses()
	} else {
		w.addLanePasses()
	}
	t.passes = w.passes
	return w
}

func (w *passWriter) addPass(ps pass) {
	ps.place = w.size
	w.size += 2 * laneWords
	if ps.hasTally() {
		w.size += laneWords
	}
	if ps.isSplit() {
		w.size += laneWords
	}
	w.passes = append(w.passes, ps)
}

// addShardPasses adds a pass for each shard of width 8. If the first is a plain
// XOR, the tally makes it beside the second.
func (w *passWriter) addShardPasses() {
	shards := len(w.out) / 2
	for i := shards - 1; i >= 0; i-- {
		ps := pass{pair: [2]int{i, shards + i}, tallied: [2]int{none, none}, isWhole: true}
		if i == 1 && w.startsWithPlainShard() {
			ps.tallied, ps.isWhole = [2]int{shards, 0}, false
			i--
		}
		w.addPass(ps)
	}
}

// addLanePasses adds a pass for each two outputs, or for three where the tally can make one of them.
func (w *passWriter) addLanePasses() {
	for end := len(w.out); end > 0; {
		ps := pass{pair: [2]int{end - 1, none}, tallied: [2]int{none, none}}
		switch rows := w.rowsWithPlainSum(end); {
		case end == 3 && len(w.out) > 3 &&
			!slices.ContainsFunc(w.passes, func(ps pass) bool { return ps.hasTally() }) && w.sumOfAllIsPlain():
			ps, end = pass{
				pair: [2]int{1, 2}, tallied: [2]int{0, 0}, addsPair: [2]bool{true, true}, addsEarlier: true,
			}, 0
		case rows != 0:
			end -= 3
			third := bits.TrailingZeros(uint(rows))
			for acc := range ps.pair {
				row := (third + 1 + acc) % 3
				ps.pair[acc], ps.addsPair[acc] = end+row, rows>>row&1 == 1
			}
			ps.tallied = [2]int{end + third, end + third}
		case end >= 2:
			end -= 2
			ps.pair = [2]int{end, end + 1}
		default:
			end--
		}
		w.addPass(ps)
	}
}

// placeOf returns where an output waits in scratch memory, once sum has been emitted.
func (w *passWriter) placeOf(out int) int {
	for i := range w.passes {
		ps := &w.passes[i]
		if acc := slices.Index(ps.pair[:], out); acc >= 0 {
			return ps.place + acc*laneWords
		}
		if half := slices.Index(ps.tallied[:], out); half >= 0 {
			return ps.tallyPlace(half)
		}
	}
	panic("pyrit: internal error: no pass makes an output")
}

// isMostlyNarrow reports whether the outputs are three shards of width 8, and most entries have width 4. Such
// an entry does not mix the lanes, so a pass for each lane of all three needs only half of the inputs.
func (w *passWriter) isMostlyNarrow() bool {
	const lanes = 6
	return len(w.out) == lanes && 5*bytes.Count(w.laneProduct.entries, []byte{0}) > 2*len(w.laneProduct.entries)
}

// mayTally reports whether there are stubs that add the inputs to the tally.
func (w *passWriter) mayTally() bool { return !w.isEmbedding && w.in[0].shard != inScratch }

// startsWithPlainShard reports whether the first output of width 8 is a plain XOR.
func (w *passWriter) startsWithPlainShard() bool {
	lanes := [2]int{len(w.out) / 2, 0}
	for j, l := range w.in {
		if own, other := w.entry(lanes[l.half], j), w.entry(lanes[1-l.half], j); own > 1 || other != 0 {
			return false
		}
	}
	return true
}

// rowsWithPlainSum returns a subset of the three rows before end whose sum has only zeros and ones,
// as a bit mask, or 0. The tally can compute such a sum, and one of its rows then follows from the
// others. The row of ones is such a subset, and so are the rows that rebuild data with its help.
// Four rows take two passes either way, so they get 0.
func (w *passWriter) rowsWithPlainSum(end int) (rows int) {
	if end < 3 || end == 4 || !w.mayTally() {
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

// sumOfAllIsPlain reports whether the sum of all rows has only zeros and ones, as it has if they
// rebuild data with the help of the row of ones.
func (w *passWriter) sumOfAllIsPlain() bool {
	for j := range w.in {
		if w.sumOfColumn(j) > 1 {
			return false
		}
	}
	return w.mayTally()
}

func (w *passWriter) sumOfColumn(j int) (sum uint8) {
	for i := range w.out {
		sum ^= w.entry(i, j)
	}
	return sum
}

// sumOfRows returns the sum of a set of the first three nibbles of a column.
func sumOfRows(column uint32, rows int) uint32 {
	column &= [8]uint32{0, 0xf, 0xf0, 0xff, 0xf00, 0xf0f, 0xff0, 0xfff}[rows]
	return (column ^ column>>4 ^ column>>8) & 15
}

// sum emits all passes over all inputs, in batches of up to batch shards, and leaves the last tile
// open. The last pass's sums are in the accumulators, and the others are in scratch memory.
func (w *passWriter) sum(batch int) {
	halves := 1 + w.in[0].half
	shards := len(w.in) / halves
	const outputs = 2 // The last batch shares L1 with the outputs, so it is cut as if it had two more inputs.
	size := ceilDiv(shards+outputs, ceilDiv(shards, batch))
	batches := ceilDiv(shards, size)
	for left := 0; left < shards; left, batches = left+size, batches-1 {
		right := min(left+size, shards)
		for i := range w.passes {
			w.sweep(&w.passes[i], left, right, halves, batches)
			w.finish(&w.passes[i], right == shards)
		}
		if right < shards {
			w.emit(op.LastPass+2*w.start+w.savedTallies(), w.savedPlace(), w.startPlace)
			w.tiles.ScratchStep = max(w.tiles.ScratchStep, w.size*w.target.RegisterSize)
			w.endTile(false)
		}
	}
}

// savedTallies and savedPlace give the member and the operand of a routine that saves the latest pass.
func (t *tiler) savedTallies() int {
	if t.unsaved.hasTally() {
		return 1
	}
	return 0
}

func (t *tiler) savedPlace() uint32 { return t.offset(t.unsaved.place, (2+t.savedTallies())*laneWords) }

// begin saves the latest pass of the tile, if there is one, and starts the next.
func (w *passWriter) begin(ps *pass, isFirstBatch bool) {
	start, place := op.FromPair, w.offset(ps.place, 2*laneWords)
	switch {
	case isFirstBatch:
		start, place = op.FromNothing, 0
	case ps.hasTally():
		start = op.FromPairAndTally
	}
	if len(w.program) == 0 {
		w.emit(op.StartPass+start, place)
		w.start, w.startPlace = start, place
	} else {
		w.emit(op.NextPass+2*start+w.savedTallies(), w.savedPlace(), place)
	}
	w.unsaved = *ps
}

// sweep emits a pass over the shards from left up to right. batches counts this batch and those
// after it. Every other sweep goes backward, to start with what is still in L1. A tally that makes
// both halves of a shard first goes on with the half that it holds. It must end the last batch with
// the high half, which is stored first.
func (w *passWriter) sweep(ps *pass, left, right, halves, batches int) {
	w.begin(ps, left == 0)
	// Every other sweep goes backward, to start with what is still in L1. A split tally goes on with the
	// half that it holds, and must end the last batch with the high one, which is stored first.
	isBackward := w.sweeps%2 == 1
	if ps.isSplit() {
		isBackward = batches%2 == 0
	}
	w.sweeps++
	for part := range halves {
		half := part
		if isBackward {
			half = halves - 1 - part
		}
		if part > 0 && ps.isSplit() {
			w.emit(op.NextTally+min(left, 1), w.offset(ps.place+3*laneWords, laneWords))
		}
		ps.lastHalf = half
		start := (halves - 1 - half) * len(w.in) / halves
		for n := left; n < right; n++ {
			if isBackward {
				w.add(ps, start+left+right-1-n)
			} else {
				w.add(ps, start+n)
			}
		}
	}
}

// tallyFactor returns 1 if the tally of a pass must add input j, whose factors for
// the pair are c and d, and otherwise 0.
func (w *passWriter) tallyFactor(ps *pass, j int, c, d uint8) uint8 {
	switch out := ps.tallied[w.in[j].half]; {
	case ps.addsEarlier:
		return w.sumOfColumn(j)
	case out != none:
		return w.entry(out, j) ^ c*oneIf(ps.addsPair[0]) ^ d*oneIf(ps.addsPair[1])
	}
	return 0
}

// add emits the stub that adds input j to the sums of a pass.
func (w *passWriter) add(ps *pass, j int) {
	l, c, d := w.in[j], w.entry(ps.pair[0], j), uint8(0)
	if ps.pair[1] != none {
		d = w.entry(ps.pair[1], j)
	}
	stub, plain := int(c|d<<4), w.tallyFactor(ps, j, c, d)
	switch {
	case stub == 0 && plain == 0:
	case ps.isWhole: // The low lane's factors are the halves of the constant.
		if l.half == 0 {
			w.emit(op.WholeStub+int(d|c<<4), shardOperand(l.shard))
		}
	case l.shard == inScratch:
		w.emit(op.LoadingStub+op.Sources*stub+op.FromScratch, w.offset(l.place, laneWords))
	case w.isEmbedding:
		w.emit(op.LoadingEmbeddedStub+2*int(c)+l.half, shardOperand(l.shard))
		if d != 0 {
			w.emit(op.EmbeddedStub + 4*int(d) + 1)
		}
	case plain == 0 && l.half == 0:
		w.emit(op.LoadingStub+op.Sources*stub+op.FromLow, shardOperand(l.shard))
	default:
		w.emit(op.LoadingStub+op.Sources*stub+op.FromLowAndTally+l.half, shardOperand(l.shard))
		if plain == 0 && ps.hasTally() {
			// A high lane always goes to the tally, and the second time takes it out again.
			w.emit(op.LoadingStub+op.FromHighAndTally, shardOperand(l.shard))
		}
	}
}

// finish makes the sums of a sweep fit to be saved. After the last batch, they are then the outputs.
func (w *passWriter) finish(ps *pass, isLastBatch bool) {
	adds := 0
	for acc, out := range ps.pair {
		if w.isEmbedding && out != none {
			w.emit(op.ReduceAcc + acc)
		}
		if ps.addsPair[acc] && isLastBatch {
			adds |= 1 << acc
		}
	}
	if adds != 0 {
		w.emit(op.AddToTally + adds - 1)
	}
	if ps.addsEarlier && isLastBatch {
		for _, earlier := range w.passes[:len(w.passes)-1] {
			w.emit(op.AddPairToTally, w.offset(earlier.place, 2*laneWords))
		}
	}
}

// storeAll takes the outputs to their shards, after sum. Those in the accumulators go first. They
// have no low lane without its high lane, which keeps the order that [laneProduct] needs.
func (w *passWriter) storeAll() {
	last := &w.passes[len(w.passes)-1]
	accumulators := [3]int{last.pair[0], last.pair[1], last.tallied[1]}
	held := slices.DeleteFunc(accumulators[:], func(out int) bool { return out == none })
	if !w.alwaysAdds {
		w.emit(op.StoreAll+3*w.start+len(held)-1, w.startPlace)
		for _, i := range held {
			w.program = append(w.program, shardOperand(w.out[i].shard), w.out[i].word())
		}
		w.program = append(w.program, uint32(len(w.out)-len(held)))
		for i, l := range w.out {
			if !slices.Contains(held, i) {
				w.program = append(w.program, w.offset(w.placeOf(i), laneWords), shardOperand(l.shard), l.word())
			}
		}
	}
	for i, l := range w.out {
		if acc := slices.Index(held, i); acc >= 0 {
			w.store(acc, l)
		}
	}
	next := none // next is the place that accumulator 1 holds.
	for i, l := range w.out {
		switch place := w.placeOf(i); {
		case slices.Contains(held, i):
		case place == next:
			w.store(1, l)
		default:
			w.emit(op.StartPass+op.FromPair, w.offset(place, 2*laneWords))
			w.store(0, l)
			next = place + laneWords
		}
	}
}
