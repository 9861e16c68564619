package main

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// The span routines of AVX2 and NEON have a macro for each constant, and a macro for each
// family that takes the former as arguments. So a routine is one line.

func constantMacro(c int) string {
	if c == conversion {
		return "CONVERT"
	}
	return fmt.Sprint("M", c)
}

// family defines a macro for the routines first + c, and writes those for which exists is true.
func (s *section) family(first int, macro, name, body string, exists func(c uint8) bool) {
	s.printf("\n")
	s.define(macro, "(name, mul)", lines("ROUTINE(name)", body))
	for c := range 256 {
		if exists(uint8(c)) {
			s.printf("%s(%s, %s)\n", macro, s.symbol(first+c, fmt.Sprint(name, c)), constantMacro(c))
		}
	}
}

func notZero(c uint8) bool { return c != 0 }

// defineQuad defines a macro for routines that do two layers, and quad writes one of them.
func (s *section) defineQuad(macro, body string) {
	s.define(macro, "(name, outer, left, right)", lines("ROUTINE(name)", body))
}

func (s *section) quad(macro, symbol string, position int) {
	outer, left, right := op.QuadTwiddles(position)
	s.printf("%s(%s, M%d, M%d, M%d)\n", macro, symbol, outer, left, right)
}

// A pointer names one of the spans that a routine loops over.
type pointer int

// A step's Dst and Src are the first two spans. Only the quads have the others.
const (
	spanA pointer = iota
	spanB
	spanC
	spanD
	shardA // This and the next three are the shards of op.ReadQuad.

	dst, src = spanA, spanB
)

// A place is one word of the current block of a span. Its offset may be a macro's parameter.
type place struct {
	span   pointer
	offset string
}

// An inPlaceISA gives the instructions of a kernel whose slots are laid out like
// shards, and which multiplies by an [inPlaceProgram].
//
// It has two sets of eight registers. A constant's macro multiplies the set P in
// place. For each word of the product it then calls its argument, a macro, with the
// register p that holds that word, the like register q of the set Q, and the word's offset.
// An instruction set may ask for more arguments.
type inPlaceISA interface {
	reg(i int) string // The set P starts at 0, and Q at 8.
	xor(dst string, srcs ...string) string
	offset(word int) string

	load(reg int, from place) string
	save(reg int, to place) string
	xorPlace(dst, src string, with place) string

	// sum returns the register in which a macro's argument sums, given its p. saveSum
	// stores that, and saveProduct stores p itself.
	sum(p string) string
	saveSum(p string, to place) string
	saveProduct(p string, to place) string

	// extraArguments returns the names of those further arguments, and their values for word t in register p.
	extraArguments(p, t int) (names, values []string)

	// A quad holds a value of span A that it needs again, in registers if there are enough. hold sets
	// that value to p plus a word in memory, and plusHeld sets dst to p plus that value.
	hold(p string, plus place) string
	plusHeld(dst, p string) string

	// loop repeats body for each block of width 8, in two spans or in four.
	loop(spans int, body ...string) string

	// halvesLoop repeats body for each block of width 16 in two spans. See [inPlaceWriter.zProducts].
	halvesLoop(body ...string) string

	// readLoop is the loop of op.ReadQuad.
	readLoop(body string) string
}

// An inPlaceWriter writes the span routines of such a kernel.
type inPlaceWriter struct {
	inPlaceISA
	*section
}

func (w inPlaceWriter) write(programs *inPlacePrograms) {
	w.constants(programs)
	w.sums()

	load := w.loadP
	w.family(op.Product, "PRODUCT", "product", w.loop(2, load(src), "mul(TO_A)"), notZero)
	w.routine(op.Product, "clear", w.loop(2, "M0(TO_A)"))
	copy(w.table[op.Read:op.Read+256], w.table[op.Product:])
	copy(w.table[op.Write:op.Write+256], w.table[op.Product:])
	w.family(op.AddProduct, "ADD_PRODUCT", "add", w.loop(2, load(src), "mul(ADD_TO_A)"), notZero)
	copy(w.table[op.AddWrite:op.AddWrite+256], w.table[op.AddProduct:])
	w.routine(op.Convert, "convert", w.loop(2, load(src), "CONVERT(TO_A)"))
	w.zProducts()

	w.family(op.Forward, "FORWARD", "fft", w.loop(2, load(spanB), "mul(BUTTERFLY)"), op.IsTwiddle)
	w.family(op.Inverse, "INVERSE", "ifft", w.loop(2, w.words(func(t int) string {
		return seq(w.load(8+t, w.place(spanA, t)), w.xorPlace(w.reg(t), w.reg(8+t), w.place(spanB, t)),
			w.save(t, w.place(spanB, t)))
	}), "mul(PLUS_Q_TO_A)"), op.IsTwiddle)

	// After the outer layer the spans are a′, b′, c + a′ and d + b′. Only a′ is held,
	// and b′ stays in Q, which leaves at most 40 stores where four butterflies would take 64.
	w.printf("\n")
	w.defineQuad("FORWARD_QUAD", w.loop(4,
		load(spanC), "outer(HOLD_PLUS_A)",
		load(spanD), "outer(PLUS_B_TO_Q)",
		w.words(func(t int) string { return w.xorPlace(w.reg(t), w.reg(8+t), w.place(spanD, t)) }),
		"right(RIGHT_BUTTERFLY)",
		w.copyQ(), "left(LEFT_BUTTERFLY)"))
	for position := range op.Quads {
		w.quad("FORWARD_QUAD", w.symbol(op.ForwardQuad+position, fmt.Sprint("fft4_", position)), position)
	}

	// A ReadQuad can also take slots as its shards. It stands in for its InverseQuad, which saves much code.
	w.printf("\n")
	w.defineQuad("INVERSE_QUAD", w.loop(4, w.inverseQuad(spanA, "HOLD_PLUS_A", "PLUS_HELD_ADD_TO_C")))
	w.defineQuad("READ_QUAD", w.readLoop(w.inverseQuad(shardA, "HOLD_PLUS_SHARD", "PLUS_HELD_PLUS_SHARD_TO_C")))
	for position := range op.Quads {
		if position < op.ReadQuads {
			w.quad("READ_QUAD", w.symbol(op.ReadQuad+position, fmt.Sprint("read4_", position)), position)
			w.table[op.InverseQuad+position] = w.table[op.ReadQuad+position]
		} else {
			w.quad("INVERSE_QUAD", w.symbol(op.InverseQuad+position, fmt.Sprint("ifft4_", position)), position)
		}
	}
}

// inverseQuad takes its operands from the four spans from first on, and keeps a + b in Q. The
// two macros add a product to the first operand and to the third, as it reads them.
func (w inPlaceWriter) inverseQuad(first pointer, useLeft, useRight string) string {
	return lines(
		w.words(func(t int) string {
			return seq(w.load(t, w.place(first, t)), w.xorPlace(w.reg(t), w.reg(t), w.place(first+1, t)),
				w.xor(w.reg(8+t), w.reg(t)))
		}), call("left", useLeft),
		w.words(func(t int) string {
			p, q, d := w.reg(t), w.reg(8+t), w.place(spanD, t)
			text := seq(w.load(t, w.place(first+2, t)), w.xorPlace(p, p, w.place(first+3, t)))
			if t < 7 { // The next word's register is still free.
				return seq(text, w.xor(w.reg(t+1), q, p), w.save(t+1, d))
			}
			return seq(text, w.xor(q, q, p), w.save(8+t, d), w.xor(q, q, p))
		}), call("right", useRight),
		w.loadP(spanD), "outer(PLUS_Q_TO_B)",
		w.loadP(spanC), "outer(PLUS_HELD_TO_A)")
}

func (w inPlaceWriter) loadP(span pointer) string {
	return w.words(func(t int) string { return w.load(t, w.place(span, t)) })
}

func (w inPlaceWriter) place(span pointer, word int) place { return place{span, w.offset(word)} }

// words returns some instructions for each of a block's eight words.
func (w inPlaceWriter) words(instructions func(t int) string) string {
	return each(make([]string, 8), func(t int, _ string) string { return instructions(t) })
}

func (w inPlaceWriter) constants(programs *inPlacePrograms) {
	w.define("X", "(to, from)", w.xor("to", "to", "from"))
	for c, p := range programs {
		var steps []string
		if c == 0 {
			for t := range p.output {
				p.output[t], steps = t, append(steps, w.xor(w.reg(t)))
			}
		}
		for _, m := range p.moves {
			steps = append(steps, call("X", w.reg(m.to), w.reg(m.from)))
		}
		for t, r := range p.output {
			_, extra := w.extraArguments(r, t)
			steps = append(steps, call("use", append([]string{w.reg(r), w.reg(8 + t), w.offset(t)}, extra...)...))
		}
		w.define(constantMacro(c), "(use)", seq(steps...))
	}
}

// sums defines the macros that take a word of a product.
func (w inPlaceWriter) sums() {
	sum := w.sum("p")
	extra, _ := w.extraArguments(0, 0)
	define := func(name string, steps ...string) {
		w.define(name, call("", append([]string{"p", "q", "at"}, extra...)...), seq(steps...))
	}
	start := func(span pointer) string { return w.xorPlace(sum, "p", place{span, "at"}) }
	add := func(span pointer) string { return w.xorPlace(sum, sum, place{span, "at"}) }
	save := func(span pointer) string { return w.saveSum("p", place{span, "at"}) }
	startHeld, startQ, addQ := w.plusHeld(sum, "p"), w.xor(sum, "q", "p"), w.xor(sum, "q", sum)

	w.printf("\n")
	define("TO_A", w.saveProduct("p", place{spanA, "at"}))
	define("ADD_TO_A", start(spanA), save(spanA))
	define("ADD_TO_C", start(spanC), save(spanC))
	define("PLUS_Q_TO_A", startQ, save(spanA))
	define("PLUS_Q_TO_B", startQ, save(spanB))
	define("PLUS_B_TO_Q", w.xorPlace("q", "p", place{spanB, "at"}))
	define("HOLD_PLUS_A", w.hold("p", place{spanA, "at"}))
	define("HOLD_PLUS_SHARD", w.hold("p", place{shardA, "at"}))
	define("PLUS_HELD_TO_A", startHeld, save(spanA))
	define("PLUS_HELD_ADD_TO_C", startHeld, add(spanC), save(spanC))
	define("PLUS_HELD_PLUS_SHARD_TO_C", startHeld, add(shardA+2), save(spanC))
	define("BUTTERFLY", start(spanA), save(spanA), add(spanB), save(spanB))
	define("LEFT_BUTTERFLY", startHeld, save(spanA), addQ, save(spanB))
	define("RIGHT_BUTTERFLY", startHeld, add(spanC), save(spanC), addQ, add(spanD), save(spanD))
}

// zProducts writes the routines for c·z·(low + high·z), which is c·Beta·high + c·(low + high)·z.
// The third and the fourth span are the high blocks of the first and the second.
func (w inPlaceWriter) zProducts() {
	w.printf("\n")
	w.define("ADD_Z_PRODUCT", "(name, mul, mulBeta)", lines("ROUTINE(name)", w.halvesLoop(
		w.words(func(t int) string {
			return seq(w.load(t, w.place(spanD, t)), w.xorPlace(w.reg(8+t), w.reg(t), w.place(spanB, t)))
		}), "mulBeta(ADD_TO_A)", w.copyQ(), "mul(ADD_TO_C)")))
	for c := 1; c < 256; c++ {
		w.printf("ADD_Z_PRODUCT(%s, M%d, M%d)\n",
			w.symbol(op.AddZProduct+c, fmt.Sprint("addZ", c)), c, gf.Mul8(uint8(c), gf.Beta))
	}
}

// copyQ copies the set Q to the set P.
func (w inPlaceWriter) copyQ() string {
	return w.words(func(t int) string { return w.xor(w.reg(t), w.reg(8+t)) })
}
