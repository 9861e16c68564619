package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// avx2 is the [blockISA] of that kernel. It has no three-way XOR and half the registers, so its
// fastest routines turn the input's registers into each combination of words that they need.
type avx2 struct {
	x86
	programs *inPlacePrograms
}

// products adds cs[a]·input to each accumulator a, and clobbers the input.
func (x avx2) products(cs []uint64) string {
	in := x.input()
	var steps []string
	walk(cs, func(m move) {
		steps = append(steps, call("X", in[m.to], in[m.from]))
	}, func(a, t, r int) {
		steps = append(steps, call("X", x.accumulator(a)[t], in[r]))
	})
	return seq(steps...)
}

func (x avx2) stubs(w blockWriter) {
	x.passRoutines(w)
	x.loadingStubs(w.section)
	x.wholeStubs(w)
}

// wholeStubs writes the family op.WholeStub. The block takes the eight registers that pair 0 leaves.
func (x avx2) wholeStubs(w blockWriter) {
	block := w.regs(8, 8)
	load := lines(x.shard(0), highLane, x.read(block))
	w.printf("\n")
	w.define("WHOLE_STUB", "(name, steps)", lines("ROUTINE(name)", load, "steps", x.ahead(8, x.next(1))))
	for c := 1; c < 256; c++ {
		var steps []string
		for _, m := range x.programs[c].moves {
			steps = append(steps, call("X", block[m.to], block[m.from]))
		}
		for t, r := range x.programs[c].output {
			steps = append(steps, call("X", w.reg((t+4)%8), block[r]))
		}
		w.printf("%s\n", call("WHOLE_STUB", w.symbol(op.WholeStub+c, fmt.Sprint("whole", c)), seq(steps...)))
	}
}

// loadingStubs writes a line for each pair of coefficients, which makes a routine for each source.
func (x avx2) loadingStubs(s *section) {
	in := x.input()[:4]
	low, high := seq(x.shard(0), x.read(in)), seq(x.shard(4), x.read(in))
	tally := each(x.accumulator(2), func(t int, reg string) string { return call("X", reg, in[t]) })
	var names, routines []string
	for _, r := range [op.Sources]struct{ name, load, leave string }{
		op.FromLow:          {"low", low, "LOADED"},
		op.FromScratch:      {"scratch", seq(x.scratch(0), x.readScratch(in, false)), x.next(1)},
		op.FromLowAndTally:  {"lowT", seq(low, tally), "LOADED"},
		op.FromHighAndTally: {"highT", seq(high, tally), "LOADED"},
	} {
		names, routines = append(names, r.name), append(routines,
			seq(call("ROUTINE", r.name), r.load, "steps", r.leave))
	}
	s.printf("\n")
	s.define("LOADING_STUBS", "("+strings.Join(names, ", ")+", steps)", lines(routines...))
	for n := range 256 {
		var args []string
		for source, name := range names {
			args = append(args, s.symbol(op.LoadingStub+op.Sources*n+source, fmt.Sprintf("%s%02x", name, n)))
		}
		steps := cmp.Or(x.products([]uint64{uint64(n & 15), uint64(n >> 4)}), "NOP")
		s.printf("%s\n", call("LOADING_STUBS", append(args, steps)...))
	}
}

// advance goes to the next block, and compares its offset with the end.
const advance = "ADDQ job_Block(DX), R10; WORDS; ADDQ job_ScratchStep(DX), R8; CMPQ R10, job_End(DX)"

// passRoutines writes the routines that start and end passes.
func (x avx2) passRoutines(w blockWriter) {
	sums, tally := w.regs(0, 12), w.regs(8, 4)
	zero := func(regs []string) string { return each(regs, func(_ int, reg string) string { return x.xor(reg) }) }
	begin := func(start, operand int) string {
		read := [op.Starts]int{op.FromPair: 8, op.FromPairAndTally: 12}[start]
		return lines(when(read > 0, x.scratch(operand), x.readScratch(sums[:read], false)), zero(sums[read:]))
	}
	// again ends a block, and goes on after the program's StartPass, whose offset is in an operand.
	again := func(start, operand int) string {
		return lines(advance+"; JGE done", begin(start, operand), "MOVQ job_Program(DX), SI; ADDQ $20, SI; JMP -8(SI)",
			"done:", endJob)
	}
	for start := range op.Starts {
		w.routine(op.StartPass+start, fmt.Sprint("startPass", start), begin(start, 0), x.next(1))
		for hasTally := range 2 {
			member, save := 2*start+hasTally, lines(x.scratch(0), x.writeScratch(sums[:8+4*hasTally]))
			w.routine(op.NextPass+member, fmt.Sprint("nextPass", member), save, begin(start, 1), x.next(2))
			w.routine(op.LastPass+member, fmt.Sprint("lastPass", member), save, again(start, 1))
		}
		for n := 1; n <= 3; n++ {
			w.routine(op.StoreAll+3*start+n-1, fmt.Sprint("storeAll", 3*start+n-1), x.storeAll(n, again(start, 0)))
		}
	}
	w.routine(op.NextTally, "nextTally", x.scratch(0), x.writeScratch(tally), zero(tally), x.next(1))
	w.routine(op.NextTally+1, "swapTally", x.scratch(0), x.readScratch(x.input()[:4], false), x.writeScratch(tally),
		each(tally, func(t int, reg string) string { return x.xor(reg, x.input()[t]) }), x.next(1))
	w.routine(op.AddPairToTally, "addPairToTally", x.scratch(0),
		x.readScratch(slices.Concat(tally, tally), true), x.next(1))
	for set := 1; set <= 3; set++ {
		var adds []string
		for _, a := range members(set) {
			adds = append(adds,
				each(tally, func(t int, reg string) string { return x.xor(reg, reg, x.accumulator(a)[t]) }))
		}
		w.routine(op.AddToTally+set-1, fmt.Sprint("addToTally", set), lines(adds...), x.next(0))
	}
}

// storeAll is op.StoreAll for n accumulators. It does the stores itself if they set a full block.
func (x avx2) storeAll(n int, again string) string {
	count := 4 + 8*n
	// stores returns all of them, given the instructions that write a lane at AX.
	stores := func(loop string, write func(regs []string) string) (text string) {
		store := func(operands string, at int, regs []string) string {
			return lines(fmt.Sprintf("MOVL %d(%s), R13; MOVL %d(%[2]s), AX; SHLL $5, AX; ADDQ R10, AX; "+
				"ADDQ (DI)(R13*1), AX", at, operands, at+4), write(regs))
		}
		for a := range n {
			text = lines(text, store("SI", 4+8*a, x.accumulator(a)))
		}
		return lines(text, fmt.Sprintf("LEAQ %d(SI), BX; TESTL CX, CX; JEQ stored", count+4),
			loop+":", "MOVL (BX), AX; ADDQ R8, AX", x.readScratch(x.accumulator(0), false),
			store("BX", 4, x.accumulator(0)), "ADDQ $12, BX", x.countDown(loop, false))
	}
	streamIfAligned := func(regs []string) string {
		plain := x.writeScratch(regs)
		return lines("TESTQ R9, AX; JNE 6(PC)", strings.ReplaceAll(plain, x.mov, "VMOVNTDQ"), "JMP 5(PC)", plain)
	}
	return lines(fmt.Sprintf("MOVL %d(SI), CX", count),
		fmt.Sprintf("CMPQ job_Mode(DX), $%d; JNE leave; CMPQ R12, $32; JNE leave; TESTQ R9, R9; JPL stream", op.Set),
		stores("loop", x.writeScratch), "stored:", again,
		"stream:", stores("streamLoop", streamIfAligned), "JMP stored",
		"leave:", "LEAQ (CX)(CX*2), CX; LEAQ (SI)(CX*4), SI", x.next(count/4+1))
}

// sumShards is AVX2's op.SumShards. If the store that follows is a plain one, it
// does that itself and goes on to the next block.
func (x avx2) sumShards() string {
	const storeOperand = "8(SI)(CX*4)" // This is the shard of the next routine.
	return x.sumShardsAnd(lines(fmt.Sprintf("CMPQ job_Mode(DX), $%d; JNE leave; TESTQ R9, R9; JPL leave", op.Set),
		"MOVL "+storeOperand+", AX; MOVQ (DI)(AX*1), AX", x.writeWords(x.accumulator(0), false),
		"MOVL -4(SI), CX", advance+"; JLT block", "VZEROUPPER; RET", "leave:"))
}

// unrolled is AVX2's op.Unrolled. If its stores are plain ones, it does them itself
// and goes on to the next block.
func (x avx2) unrolled(_ blockWriter, row int) string {
	columns := unrolledColumns(row)
	held := numbered("Y%d", 0, 4*len(columns[0]))
	carried := func(format string) string { // The fourth sum goes first, where sums keeps it.
		return each(held, func(t int, reg string) string { return fmt.Sprintf(format, reg, 32*((t+4)%16)) })
	}
	const nextBlock = advance + "; JLT block"
	text := lines("block:", "MOVBLZX (SI), CX",
		x.unrolledBody(row, func(ahead, suffix string) string {
			resume := []string{"resume" + suffix + ":", carried("VMOVDQU %[2]d(R8), %[1]s")}
			for first := op.Batch; first < len(columns); first += op.Batch {
				resume = append(resume, fmt.Sprintf("CMPB 1(SI), $%d; JEQ from%[1]d%s", first, suffix))
			}
			canResume := len(columns) > op.Batch
			return lines(when(canResume, "CMPB 1(SI), $0; JNE resume"+suffix),
				x.sums(columns, ahead, suffix), when(canResume, resume...))
		}),
		"carry:", carried("VMOVDQU %s, %d(R8)"), nextBlock, "VZEROUPPER; RET",
		"done:", "MOVWQSX 2(SI), BX; TESTQ BX, BX; JMI carry",
		fmt.Sprintf("CMPQ job_Mode(DX), $%d; JNE leave; TESTQ R9, R9; JPL leave", op.Set))
	for a := len(columns[0]) - 1; a >= 0; a-- {
		stores := []string{fmt.Sprintf("MOVQ %d(DI)(BX*1), AX", op.ShardStride*(row-a))}
		for t := 3; t >= 0; t-- {
			stores = append(stores, fmt.Sprintf("VMOVDQU %s, %s", x.accumulator(a)[t], x.word("AX", t)))
		}
		text = lines(text, seq(stores...))
	}
	return lines(text, nextBlock, "VZEROUPPER; RET", "leave:", x.next(1))
}

// sums computes the product of some columns and the inputs. Sixteen registers hold
// three sums and an input, so a fourth sum is made apart: from each batch of inputs
// while they are in L1, through scratch memory, into the input's registers.
func (x avx2) sums(columns [][]uint64, ahead, suffix string) string {
	in, held := x.input()[:4], min(len(columns[0]), 3)
	spill := func(t int) string { return fmt.Sprintf("%d(R8)", 32*t) }
	fourth := func(last int) (text []string) {
		first := last - last%op.Batch
		for j := first; j <= last; j++ {
			text = append(text, seq(x.dataShard(j), each(in, func(t int, reg string) string {
				var steps []string
				for i, word := range members(combination(columns[j][3], t)) {
					if i == 0 && j == first {
						steps = append(steps, x.xor(reg, x.word("AX", word)))
					} else {
						steps = append(steps, x.xor(reg, reg, x.word("AX", word)))
					}
				}
				return seq(steps...)
			})))
		}
		if first > 0 {
			text = append(text, each(in, func(t int, reg string) string { return x.xor(reg, reg, spill(t)) }))
		}
		return text
	}
	var body, exits []string
	for j, column := range columns {
		to, steps := in, x.products(column[:held])
		if j == 0 { // The first column is all ones.
			to = x.accumulator(0)
			steps = each(numbered("Y%d", 4, 4*held-4), func(t int, reg string) string { return x.xor(reg, to[t%4]) })
		}
		if j > 0 && j%op.Batch == 0 {
			body = append(body, fmt.Sprint("from", j, suffix, ":"))
		}
		body = append(body, seq(x.dataShard(j), x.read(to), ahead), steps)
		switch {
		case len(column) == held:
			body = append(body, x.countDown("done", true))
		case (j+1)%op.Batch == 0:
			body = slices.Concat(body, fourth(j), []string{x.countDown("done", true),
				each(in, func(t int, reg string) string { return fmt.Sprintf("VMOVDQU %s, %s", reg, spill(t)) })})
		default:
			label := fmt.Sprint("after", j+1, suffix)
			body = append(body, x.countDown(label, true))
			exits = slices.Concat(exits, []string{label + ":"}, fourth(j), []string{"JMP done"})
		}
	}
	return lines(append(body, exits...)...)
}
