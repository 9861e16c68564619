package main

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

// A blockISA gives the instructions for one kernel's block routines. Its methods return
// assembly text. A routine's operands are numbered from 0, and are read once each, in order.
type blockISA interface {
	name() string
	pairs() int
	hasPasses() bool // See op.Target.HasPasses.
	reg(i int) string
	input() []string // The input has five registers.

	// xor sets dst to the XOR of srcs, or to zero. If dst is one of them, it is the first.
	xor(dst string, srcs ...string) string

	// addProduct adds up to two words to each of the four registers in acc.
	addProduct(acc []string, words [][]string) string

	next(operands int) string // This skips the operands that remain, and jumps to the next routine.
	// nextOrAgain is next, but may jump to the label "again" if the same routine follows. It needs to know
	// how many of the routine's operands have been skipped.
	nextOrAgain(operands, skipped int) string

	nextBlock() string // This is the whole of op.NextBlock.
	sumShards() string // This is the whole of op.SumShards.

	// Each of these points at a place, for the methods that follow.
	shard(word int) string      // The place is that word of the shard in operand 0.
	shardWord() string          // The same, with the word in operand 1.
	dataShard(j int) string     // The place is the first word of shard j.
	scratch(operand int) string // The place is the offset in that operand.

	read(regs []string) string
	ahead(words int, leave string) string // This prefetches those words of a later block, and then does leave.
	store(regs []string) string           // This stores as the mode says, and jumps to the next routine.

	// This is store for the mode Add, of 4 or 8 words. leave is next or nextOrAgain.
	accumulate(regs []string, leave string) string
	readScratch(regs []string, add bool) string
	writeScratch(regs []string) string

	counter() string                          // This takes operand 0 as the count.
	skip(operands int) string                 // The operand after these becomes operand 0.
	countDown(label string, zero bool) string // This subtracts 1, and jumps if the count is zero, or if it is not.

	// A kernel may have better ways to do these. If not, it calls the blockWriter's plainUnrolled and plainStubs.
	unrolled(w blockWriter, row int) string // This is the whole of op.Unrolled + row.
	stubs(w blockWriter)                    // This writes the stubs, and the routines for passes if it has those.
}

// A blockWriter writes the block routines of one kernel.
type blockWriter struct {
	blockISA
	*section
}

func blockAssembly(macros string, kernels ...blockISA) []byte {
	out := bytes.NewBufferString(assemblyHeader + macros)
	for i, k := range kernels {
		w := blockWriter{k, newSection(out, k.name(), string(rune('A'+i)), op.BlockRoutines)}
		w.defineMacros()
		w.inputRoutines()
		w.outputRoutines()
		w.embeddingRoutines()
		w.vectorRoutines()
		w.multipleRoutines()
		for row := range 16 {
			w.routine(op.Unrolled+row, fmt.Sprint("unrolled", row), k.unrolled(w, row))
		}
		k.stubs(w)
		w.end(k.name() + "Blocks")
	}
	return out.Bytes()
}

func (w blockWriter) regs(first, n int) (regs []string) {
	for i := range n {
		regs = append(regs, w.reg(first+i))
	}
	return regs
}

func (w blockWriter) defineMacros() {
	in := w.input()
	w.define("PARITY", "", w.xor(in[4], in[:4]...))
	w.define("LOAD", "", lines(w.read(in[:4]), "PARITY"))
	w.define("LOADED", "", w.ahead(4, w.next(1)))
	w.define("AHEAD", "", w.ahead(4, ""))
	w.define("LOAD_SCRATCH", "", lines(w.readScratch(in[:4], false), "PARITY"))
	for c := range uint64(16) {
		w.printf("\n// (a, b, c, d) += input · the polynomial %05b\n", ring.Lightest(c))
		var words [][]string
		for t := range 4 {
			words = append(words, pick(in, product(c, t)))
		}
		w.define(fmt.Sprintf("MUL%d", c), "(a, b, c, d)", w.addProduct([]string{"a", "b", "c", "d"}, words))
	}
}

// addTo XORs one register into each of regs.
func (w blockWriter) addTo(regs []string, src string) string {
	return each(regs, func(_ int, reg string) string { return w.xor(reg, reg, src) })
}

func (w blockWriter) inputRoutines() {
	in := w.input()
	w.routine(op.NextBlock, "nextBlock", w.nextBlock())
	for c := range op.LoadCopies {
		if c > 0 && w.hasPasses() { // Its stubs do most loads, so it gains nothing by copies.
			w.table[op.LowToInput+c], w.table[op.HighToInput+c] = w.table[op.LowToInput], w.table[op.HighToInput]
			continue
		}
		w.routine(op.LowToInput+c, fmt.Sprint("lowToInput", c), seq(w.shard(0), "LOAD", "LOADED"))
		w.routine(op.HighToInput+c, fmt.Sprint("highToInput", c), seq(w.shard(4), "LOAD", "LOADED"))
	}
	w.routine(op.ScratchToInput, "scratchToInput", seq(w.scratch(0), "LOAD_SCRATCH", w.next(1)))
	w.routine(op.AddShardToInput, "addShardToInput", w.shard(0), w.read(w.regs(0, 4)),
		each(in[:4], func(t int, reg string) string { return w.xor(reg, reg, w.reg(t)) }), "PARITY", "LOADED")
	w.routine(op.SumShards, "sumShards", w.sumShards())
	w.routine(op.InputToScratch, "inputToScratch", w.scratch(0), w.writeScratch(in[:4]), w.next(1))
}

func (w blockWriter) outputRoutines() {
	pair := w.regs(0, 8)
	for p := range max(w.pairs(), 2) {
		w.routine(op.ClearPairs+p, fmt.Sprint("clearPairs", p+1),
			each(w.regs(0, 8*p+8), func(_ int, reg string) string { return w.xor(reg) }), w.next(0))
	}
	for a := range max(2*w.pairs(), 3) {
		acc := w.regs(4*a, 4)
		w.routine(op.AddAccToShard+a, fmt.Sprint("addAccToShard", a), w.shardWord(), w.accumulate(acc, w.next(2)))
	}
	for c := uint64(1); c < 16; c++ {
		w.routine(op.AddProductToShard+int(c), fmt.Sprint("addProductToShard", c),
			each(pair[:4], func(t int, reg string) string {
				return w.xor(reg, pick(w.input(), product(c, t))...)
			}), w.shardWord(), w.accumulate(pair[:4], w.next(2)))
	}
	for a := range max(2*w.pairs(), op.MaxVector/4) {
		w.routine(op.AccToShard+2*a, fmt.Sprint("accToShard", a), w.shardWord(), w.store(w.regs(4*a, 4)))
	}
	for a := range op.MaxVector / 4 {
		w.routine(op.AccToShard+2*a+1, fmt.Sprint("shortAccToShard", a), w.shardWord(), w.store(w.regs(4*a, 2)))
		w.routine(op.ShardToAcc+2*a, fmt.Sprint("shardToAcc", a), w.shardWord(),
			w.read(w.regs(4*a, 4)), w.ahead(4, w.next(2)))
		w.routine(op.ShardToAcc+2*a+1, fmt.Sprint("shardToShortAcc", a), w.shardWord(),
			w.read(w.regs(4*a, 2)), w.ahead(2, w.next(2)))
	}
}

func (w blockWriter) embeddingRoutines() {
	accumulators := op.EmbeddedAccumulators(w.pairs())
	for a := range accumulators {
		acc := append(w.regs(4*a, 4), w.reg(4*accumulators+a))
		w.routine(op.ReduceAcc+a, fmt.Sprint("reduceAcc", a), w.addTo(acc[:4], acc[4]), w.next(0))
		for c := range uint64(16) {
			var body []string
			for t, reg := range acc {
				// Under Embedding the input's fifth word is zero.
				words := slices.DeleteFunc(product(c, t), func(j int) bool { return j == 4 })
				body = append(body, w.xor(reg, append([]string{reg}, pick(w.input(), words)...)...))
			}
			if c != 0 {
				w.routine(op.EmbeddedStub+4*int(c)+a, fmt.Sprintf("embedded%x_%d", c, a), seq(seq(body...), w.next(0)))
			}
			for high := 0; high < 2 && a == 0 && w.hasPasses(); high++ {
				w.routine(op.LoadingEmbeddedStub+2*int(c)+high, fmt.Sprintf("loadingEmbedded%x_%d", c, high),
					seq(w.shard(4*high), w.read(w.input()[:4]), seq(body...), "LOADED"))
			}
		}
	}
}

func (w blockWriter) vectorRoutines() {
	for n := 1; n <= op.MaxVector; n++ {
		regs := w.regs(0, n)
		w.routine(op.SumVectors+n-1, fmt.Sprint("sumVectors", n),
			seq(w.counter(), w.scratch(1), w.skip(2)), w.readScratch(regs, false), w.countDown("done", true),
			"loop:", seq(w.scratch(0), w.skip(1)), w.readScratch(regs, true), w.countDown("loop", false),
			"done:", w.next(0))
		w.routine(op.RegistersToVectors+n-1, fmt.Sprint("registersToVectors", n), seq(w.counter(), w.skip(1)),
			"loop:", seq(w.scratch(0), w.skip(1)), w.writeScratch(regs), w.countDown("loop", false), w.next(0))
	}
}

func (w blockWriter) multipleRoutines() {
	var sums, words []string
	holders := map[uint8]string{} // These are the registers that hold each sum of the input's words.
	for t, reg := range w.input() {
		holders[1<<t] = reg
	}
	for _, sum := range op.Multiples {
		if holders[sum] == "" {
			holders[sum] = w.reg(len(sums))
			sums = append(sums, w.xor(holders[sum], pick(w.input(), members(int(sum)))...))
		}
		words = append(words, holders[sum])
	}
	w.routine(op.MultiplesToScratch, "multiplesToScratch", seq(sums...), w.scratch(0), w.writeScratch(words), w.next(1))

	sum := func(lane int) string {
		acc := w.regs(4*lane, 4)
		return lines(w.scratch(2*lane), w.readScratch(acc, false), w.scratch(2*lane+1), w.readScratch(acc, true))
	}
	w.routine(op.AddVectorsToShard, "addVectorsToShard", "again:", sum(0), sum(1),
		seq(w.skip(4), w.shard(0)), w.accumulate(w.regs(0, 8), w.nextOrAgain(1, 4)))
}

// plainUnrolled returns op.Unrolled + row, around the instructions that compute its sums.
func (w blockWriter) plainUnrolled(sums string) string {
	return lines(w.counter(), sums, "done:", w.next(1))
}

// firstColumn starts the sums of op.Unrolled + row with the first input, whose coefficients are all ones.
func (w blockWriter) firstColumn(row int, ahead string) string {
	return seq(w.dataShard(0), w.read(w.regs(0, 4)), ahead,
		each(w.regs(4, 4*(row%op.UnrolledRows)), func(t int, reg string) string { return w.xor(reg, w.reg(t%4)) }),
		w.countDown("done", true))
}

// unrolledSums computes the sums of op.Unrolled + row, and jumps to "done" after
// the k-th input. ahead follows each load.
func (w blockWriter) unrolledSums(row int, ahead string) string {
	columns, text := unrolledColumns(row), w.firstColumn(row, ahead)
	for j := 1; j < len(columns); j++ {
		steps := []string{w.dataShard(j), "LOAD", ahead}
		for a, c := range columns[j] {
			steps = append(steps, call(fmt.Sprint("MUL", c), w.regs(4*a, 4)...))
		}
		text = lines(text, seq(append(steps, w.countDown("done", true))...))
	}
	return text
}

// plainStubs writes the stubs of a kernel without passes. A line for each pair of
// coefficients makes a routine for each pair of accumulators.
func (w blockWriter) plainStubs() {
	names := numbered("pair%d", 0, w.pairs())
	var routines []string
	for p, name := range names {
		routines = append(routines, seq(call("ROUTINE", name), call("first", w.regs(8*p, 4)...),
			call("second", w.regs(8*p+4, 4)...), w.next(0)))
	}
	w.printf("\n")
	w.define("STUBS", call("", append([]string{"first", "second"}, names...)...), lines(routines...))
	for n := 1; n < 256; n++ {
		args := []string{fmt.Sprint("MUL", n&15), fmt.Sprint("MUL", n>>4)}
		for p := range w.pairs() {
			args = append(args, w.symbol(op.Stub+op.MaxPairs*n+p, fmt.Sprintf("stub%02x_%d", n, p)))
		}
		w.printf("%s\n", call("STUBS", args...))
	}
	w.scratchStubs()
}

// scratchStubs writes the family op.LoadingStub of a kernel without passes.
func (w blockWriter) scratchStubs() {
	w.printf("\n")
	w.define("LOADING_STUB", "(first, second, name)", seq("ROUTINE(name)", w.scratch(0), "LOAD_SCRATCH",
		call("first", w.regs(0, 4)...), call("second", w.regs(4, 4)...), w.next(1)))
	for n := 1; n < 256; n++ {
		w.printf("LOADING_STUB(MUL%d, MUL%d, %s)\n",
			n&15, n>>4, w.symbol(op.LoadingStub+op.Sources*n+op.FromScratch, fmt.Sprintf("scratch%02x", n)))
	}
}
