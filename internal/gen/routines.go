package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/internal/op"
)

// An isa gives the instructions of one kernel. Methods return assembly text.
// Operands are numbered from 0 and are read once each, in order.
type isa interface {
	name() string
	pairs() int
	reg(i int) string
	input() []string // five registers

	// xor sets dst to the XOR of srcs, or to zero. If dst is one of them, it is the first.
	xor(dst string, srcs ...string) string

	next(operands int) string // jump to the next routine
	nextBlock() string        // op.Next

	shard(word int) string  // point at that word of the shard in operand 0
	shardWord() string      // the same, with the word in operand 1
	dataShard(j int) string // point at shard j
	read(regs []string) string
	xorShards() string                    // op.Xor
	ahead(words int, leave string) string // prefetch what was read, in a later block; then leave, if given
	store(regs []string) string           // by mode, and on to the next routine
	accumulate(regs []string) string      // the same, for the mode Add

	scratch(operand int) string // point at the offset in that operand
	readScratch(regs []string, add bool) string
	writeScratch(word int, regs []string) string
	addToScratch(regs []string) string

	counter() string                          // take operand 0 as the count
	skip(operands int) string                 // the operand after these becomes operand 0
	countDown(label string, zero bool) string // subtract 1, and jump if it is zero, or is not
}

// A writer writes the routines of one kernel.
type writer struct {
	isa
	out   *bytes.Buffer
	table [op.Mul]string
}

func assembly(entry string, kernels ...isa) []byte {
	out := bytes.NewBufferString(header + "//go:build !purego\n\n#include \"go_asm.h\"\n#include \"textflag.h\"\n" + entry)
	for _, k := range kernels {
		w := &writer{isa: k, out: out}
		w.printf("\n// The %s kernel. Package internal/op says what each routine does.\n\n", k.name())
		macros := w.macros()
		w.inputRoutines()
		w.outputRoutines()
		w.embeddingRoutines()
		w.runRoutines()
		for m := 1; m <= op.MaxUnrolled; m++ {
			w.unrolled(m)
		}
		w.tableAndStubs()
		if x, ok := k.(x86); ok && !x.wide {
			x.fusedStubs(w)
		} else {
			w.fusedStubs()
		}
		for _, name := range macros {
			w.printf("#undef %s\n", name)
		}
	}
	return out.Bytes()
}

func (w *writer) printf(format string, args ...any) { fmt.Fprintf(w.out, format, args...) }

// seq puts instructions on one line, and lines puts them on one each.
func seq(parts ...string) string   { return join(parts, "; ") }
func lines(parts ...string) string { return join(parts, "\n") }

func join(parts []string, separator string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(s string) bool { return s == "" }), separator)
}

// each returns one instruction for each register, four to a line.
func each(regs []string, instruction func(t int, reg string) string) string {
	var all, rows []string
	for t, reg := range regs {
		all = append(all, instruction(t, reg))
	}
	for row := range slices.Chunk(all, 4) {
		rows = append(rows, seq(row...))
	}
	return lines(rows...)
}

func (w *writer) regs(first, n int) (regs []string) {
	for i := range n {
		regs = append(regs, w.reg(first+i))
	}
	return regs
}

func (w *writer) routine(number int, name string, body ...string) {
	w.table[number] = w.name() + "_" + name
	w.printf("\nTEXT %s<>(SB), NOSPLIT|NOFRAME, $0-0\n%s", w.table[number], indent(lines(body...)))
}

// indent puts a tab before each line that is no label.
func indent(body string) (text string) {
	for line := range strings.SplitSeq(body, "\n") {
		if !strings.HasSuffix(line, ":") {
			text += "\t"
		}
		text += line + "\n"
	}
	return text
}

// macros defines the macros of the kernel, and returns their names.
func (w *writer) macros() (names []string) {
	define := func(name, parameters, body string) {
		names = append(names, name)
		w.printf("#define %s%s %s\n", name, parameters, strings.ReplaceAll(body, "\n", "; \\\n\t"))
	}
	in := w.input()
	define("PARITY", "", w.xor(in[4], in[:4]...))
	define("LOAD", "", lines(w.read(in[:4]), "PARITY"))
	define("LOADED", "", w.ahead(4, w.next(1)))
	define("AHEAD", "", w.ahead(4, ""))
	define("RECALL", "", lines(w.readScratch(in[:4], false), "PARITY"))
	for c := range uint64(16) {
		w.printf("\n// (a, b, c, d) += input · the polynomial %05b\n", ring.FromField(pyrit.Sparse, c))
		define(fmt.Sprintf("MUL%d", c), "(a, b, c, d)", each([]string{"a", "b", "c", "d"}, func(t int, acc string) string {
			return w.xor(acc, append([]string{acc}, pick(in, product(c, t))...)...)
		}))
	}
	w.printf("\n")
	var parameters, stubs, entries []string
	for p := range w.pairs() {
		name := fmt.Sprintf("pair%d", p)
		parameters = append(parameters, name)
		entries = append(entries, fmt.Sprintf("DATA ·%sRoutines+((%d+%d*n+%d)*8)(SB)/8, $%s<>(SB)", w.name(), op.Mul, op.Pairs, p, name))
		stubs = append(stubs, seq(fmt.Sprintf("TEXT %s<>(SB), NOSPLIT|NOFRAME, $0-0", name),
			call("first", w.regs(8*p, 4)...), call("second", w.regs(8*p+4, 4)...), w.next(0)))
	}
	define("STUBS", call("", append([]string{"n", "first", "second"}, parameters...)...), lines(append(entries, stubs...)...))
	if w.pairs() > 1 {
		define("FUSED", "(n, first, second, name)", lines(
			fmt.Sprintf("DATA ·%sRoutines+((%d+%d*n)*8)(SB)/8, $name<>(SB)", w.name(), op.Fused+op.FromScratch, op.Ways),
			seq("TEXT name<>(SB), NOSPLIT|NOFRAME, $0-0", w.scratch(0), "RECALL",
				call("first", w.regs(0, 4)...), call("second", w.regs(4, 4)...), w.next(1))))
	}
	return names
}

func call(macro string, args ...string) string { return macro + "(" + strings.Join(args, ", ") + ")" }

func pick(regs []string, indexes []int) (picked []string) {
	for _, i := range indexes {
		picked = append(picked, regs[i])
	}
	return picked
}

// addTo XORs one register into each of regs.
func (w *writer) addTo(regs []string, src string) string {
	return each(regs, func(_ int, reg string) string { return w.xor(reg, reg, src) })
}

func (w *writer) inputRoutines() {
	in := w.input()
	w.routine(op.Next, "next", w.nextBlock())
	for c := range op.Copies {
		w.routine(op.LoadLow+c, fmt.Sprint("loadLow", c), seq(w.shard(0), "LOAD", "LOADED"))
		w.routine(op.LoadHigh+c, fmt.Sprint("loadHigh", c), seq(w.shard(4), "LOAD", "LOADED"))
		w.routine(op.Recall+c, fmt.Sprint("recall", c), seq(w.scratch(0), "RECALL", w.next(1)))
	}
	w.routine(op.LoadMore, "loadMore", w.shard(0), w.read(w.regs(0, 4)),
		each(in[:4], func(t int, reg string) string { return w.xor(reg, reg, w.reg(t)) }), "PARITY", "LOADED")
	w.routine(op.Xor, "xor", w.xorShards())
	w.routine(op.Stash, "stash", w.scratch(0), w.writeScratch(0, in[:4]), w.next(1))
	w.routine(op.Lift, "lift", w.addTo(in[:4], in[4]), w.next(0))

	cycle := func(word int, five []string) string {
		return w.writeScratch(word, slices.Concat(five[:5], five[:3]))
	}
	w.routine(op.Cycle, "cycle", w.scratch(0), cycle(0, in), w.next(1))
	body, sums := []string{w.scratch(0), cycle(0, in)}, w.regs(0, 5)
	for d := 1; d <= 2; d++ {
		body = append(body, each(sums, func(t int, reg string) string {
			return w.xor(reg, pick(in, product(1|1<<d, t))...)
		}), cycle(8*d, sums))
	}
	w.routine(op.Cycles, "cycles", append(body, w.next(1))...)
}

func (w *writer) outputRoutines() {
	spare, pair := w.input()[4], w.regs(0, 8)
	w.routine(op.Take, "take", w.scratch(0), w.readScratch(pair, false), w.next(1))
	w.routine(op.Leave, "leave", w.scratch(0), w.writeScratch(0, pair), w.next(1))
	w.routine(op.Spread, "spread", w.scratch(0), w.addToScratch(pair), w.next(1))
	for p := range max(w.pairs(), 2) {
		w.routine(op.Clear+p, fmt.Sprint("clear", p+1), each(w.regs(0, 8*p+8), func(_ int, reg string) string { return w.xor(reg) }), w.next(0))
	}
	for a := range 2 * w.pairs() {
		acc := w.regs(4*a, 4)
		w.routine(op.Lower+a, fmt.Sprint("lower", a), w.xor(spare, acc...), w.addTo(acc, spare), w.next(0))
		if w.pairs() == 1 {
			w.routine(op.Absorb+a, fmt.Sprint("absorb", a), each(w.regs(8, 4), func(t int, reg string) string { return w.xor(reg, reg, acc[t]) }), w.next(0))
		}
	}
	for a := range max(2*w.pairs(), 3) {
		acc := w.regs(4*a, 4)
		w.routine(op.Accumulate+a, fmt.Sprint("accumulate", a), w.shardWord(), w.accumulate(acc))
		w.routine(op.Keep+a, fmt.Sprint("keep", a), w.scratch(0), w.writeScratch(0, acc), w.next(1))
	}
	for c := uint64(1); c < 16; c++ {
		w.routine(op.AddProduct+int(c), fmt.Sprint("addProduct", c), each(pair[:4], func(t int, reg string) string {
			return w.xor(reg, pick(w.input(), product(c, t))...)
		}), w.shardWord(), w.accumulate(pair[:4]))
	}
	for a := range max(2*w.pairs(), op.MaxRun/4) {
		w.routine(op.Store+2*a, fmt.Sprint("store", a), w.shardWord(), w.store(w.regs(4*a, 4)))
	}
	for a := range op.MaxRun / 4 {
		w.routine(op.Store+2*a+1, fmt.Sprint("storeShort", a), w.shardWord(), w.store(w.regs(4*a, 2)))
		w.routine(op.Fetch+2*a, fmt.Sprint("fetch", a), w.shardWord(), w.read(w.regs(4*a, 4)), w.ahead(4, w.next(2)))
		w.routine(op.Fetch+2*a+1, fmt.Sprint("fetchShort", a), w.shardWord(), w.read(w.regs(4*a, 2)), w.ahead(2, w.next(2)))
	}
}

func (w *writer) embeddingRoutines() {
	accumulators := op.Embedded(w.pairs())
	for a := range accumulators {
		acc := append(w.regs(4*a, 4), w.reg(4*accumulators+a))
		w.routine(op.Reduce+a, fmt.Sprint("reduce", a), w.addTo(acc[:4], acc[4]), w.next(0))
		for c := range uint64(16) {
			var body []string
			for t, reg := range acc {
				words := slices.DeleteFunc(product(c, t), func(j int) bool { return j == 4 }) // which is zero
				body = append(body, w.xor(reg, append([]string{reg}, pick(w.input(), words)...)...))
			}
			if c != 0 {
				w.routine(op.MulEmbedded+4*int(c)+a, fmt.Sprintf("embedded%x_%d", c, a), seq(seq(body...), w.next(0)))
			}
			for high := 0; high < 2 && a == 0 && w.pairs() == 1; high++ {
				w.routine(op.LoadEmbedded+2*int(c)+high, fmt.Sprintf("loadEmbedded%x_%d", c, high),
					seq(w.shard(4*high), w.read(w.input()[:4]), seq(body...), "LOADED"))
			}
		}
	}
}

func (w *writer) runRoutines() {
	for n := 1; n <= op.MaxRun; n++ {
		regs := w.regs(0, n)
		w.routine(op.Sum+n-1, fmt.Sprint("sum", n),
			seq(w.counter(), w.scratch(1), w.skip(2)), w.readScratch(regs, false), w.countDown("done", true),
			"loop:", seq(w.scratch(0), w.skip(1)), w.readScratch(regs, true), w.countDown("loop", false),
			"done:", w.next(0))
		w.routine(op.Put+n-1, fmt.Sprint("put", n), seq(w.counter(), w.skip(1)),
			"loop:", seq(w.scratch(0), w.skip(1)), w.writeScratch(0, regs), w.countDown("loop", false), w.next(0))
	}
}

// unrolled writes the encoder for m parity shards. It leaves after the k-th input.
func (w *writer) unrolled(m int) {
	body := func(ahead, _ string) (text string) {
		g := defaultMatrix(m)
		for j := range g[0] {
			steps := []string{w.dataShard(j), "LOAD", ahead}
			for a, c := range column(g, j) {
				steps = append(steps, call(fmt.Sprint("MUL", c), w.regs(4*a, 4)...))
			}
			if j == 0 { // a column of ones
				steps = []string{w.dataShard(0), w.read(w.regs(0, 4)), ahead,
					each(w.regs(4, 4*m-4), func(t int, reg string) string { return w.xor(reg, w.reg(t%4)) })}
			}
			text = lines(text, seq(append(steps, w.countDown("done", true))...))
		}
		return text
	}
	whole := func(text string) string { return lines(w.counter(), text, "done:", w.next(1)) }
	text := whole(body("", ""))
	if x, ok := w.isa.(x86); ok && x.wide {
		text = whole(x.twice(body))
	} else if ok {
		text = x.unrolled(m)
	}
	w.routine(op.Unrolled+m-1, fmt.Sprint("unrolled", m), text)
}

// tableAndStubs writes the table of addresses. Each stub adds its own entry.
func (w *writer) tableAndStubs() {
	w.printf("\nGLOBL ·%sRoutines(SB), RODATA|NOPTR, $%d\n", w.name(), 8*op.Count)
	for number, name := range w.table {
		if name != "" {
			w.printf("DATA ·%sRoutines+%d(SB)/8, $%s<>(SB)\n", w.name(), 8*number, name)
		}
	}
	w.printf("\n")
	for n := range 256 {
		args := []string{fmt.Sprintf("0x%02x", n), fmt.Sprint("MUL", n&15), fmt.Sprint("MUL", n>>4)}
		for p := range w.pairs() {
			args = append(args, fmt.Sprintf("%s_mul%02x_%d", w.name(), n, p))
		}
		w.printf("%s\n", call("STUBS", args...))
	}
	w.printf("\n")
}

func (w *writer) fusedStubs() {
	for n := 1; n < 256; n++ {
		w.printf("FUSED(0x%02x, MUL%d, MUL%d, %s_mul%02[1]x_recall)\n", n, n&15, n>>4, w.name())
	}
	w.printf("\n")
}
