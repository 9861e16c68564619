package main

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// wideSpans writes AVX-512's span routines. In its slots a register is the same word of two
// blocks of width 8. The 32 registers hold a whole quad, as a set of eight for each span.
//
// A family's members share one loop, which calls a core for each member's arithmetic. That
// takes half the code that a loop for each member would, and is as fast.
type wideSpans struct{ x86Spans }

// The table of cores has one for each constant, which sets set 0 to its product with set 1.
// Then it has one for each quad, which also stores the results.
const (
	productCores     = 0
	forwardQuadCores = 256
	inverseQuadCores = forwardQuadCores + op.Quads

	callCore = "CALL DX"
)

func (x wideSpans) write(programs *inPlacePrograms) {
	x.constants(programs)
	x.cores()
	loadSrc, saveDst := x.loadSet(1, src), x.saveSet(0, dst)
	addDst := x.addPlaces(0, dst)
	products := func(first int, name string, body ...string) {
		x.sharedLoop(first, 256, productCores, name, x.loop(2, body...))
	}
	products(op.Read, "read", x.loadSet(2, src), x.shuffleLines(1, 2), callCore, saveDst)
	product := lines(loadSrc, callCore, each(x.set(2), func(t int, reg string) string {
		return shuffleHalves(reg, x.set(0)[t%4*2], t/4, x.set(0)[t%4*2+1], t/4)
	}))
	products(op.Write, "write", product, x.saveSet(2, dst))
	// The step of an AddWrite has the number of a Write.
	x.sharedLoop(op.AddWrite, 256, productCores+op.AddWrite-op.Write, "addWrite",
		x.loop(2, product, x.addPlaces(2, dst), x.saveSet(2, dst)))
	products(op.Product, "product", loadSrc, callCore, saveDst)
	products(op.AddProduct, "addProduct", loadSrc, callCore, addDst, saveDst)
	products(op.Forward, "forward", loadSrc, callCore, addDst, saveDst, x.add(1, 0), x.saveSet(1, src))
	products(op.Inverse, "inverse", x.loadSet(2, dst), loadSrc, x.add(1, 2),
		x.saveSet(1, src), callCore, x.add(0, 2), saveDst)

	x.routine(op.Product, "clear", each(x.set(0), func(_ int, reg string) string { return x.xor(reg) }),
		x.loop(2, saveDst))
	x.routine(op.Product+1, "copy", x.loop(2, x.loadSet(0, src), saveDst))
	x.routine(op.AddProduct+1, "add", x.loop(2, x.loadSet(0, src), addDst, saveDst))
	x.routine(op.Convert, "convert", x.loop(2, loadSrc, x.apply(fmt.Sprint("SET", conversion), 0, 1), saveDst))

	// At width 16 a register's halves are low and high, and z times that is Beta·high and low + high.
	products(op.AddZProduct, "addZProduct", x.loadSet(3, src), x.apply(fmt.Sprint("SET", gf.Beta), 2, 3),
		each(x.set(1), func(t int, reg string) string {
			return seq(shuffleHalves(reg, x.set(3)[t], 1, x.set(3)[t], 0),
				x.xor(reg, reg, x.set(3)[t]), shuffleHalves(reg, x.set(2)[t], 1, reg, 0))
		}), callCore, addDst, saveDst)
	x.quadLoops()
}

func (x wideSpans) quadLoops() {
	const start = "MOVQ SI, BX; SUBQ DI, BX; ADDQ BX, BX" // See quadPlace.
	loop := func(order ...pointer) string {
		var loads []string
		for _, span := range order {
			loads = append(loads,
				each(x.set(int(span)), func(t int, reg string) string { return x.xor(reg, x.quadPlace(span, t)) }))
		}
		return lines(start, x.loop(2, lines(loads...), callCore))
	}
	x.sharedLoop(op.ForwardQuad, op.Quads, forwardQuadCores, "forwardQuad", loop(spanC, spanA, spanD, spanB))
	x.sharedLoop(op.InverseQuad, op.Quads, inverseQuadCores, "inverseQuad", loop(spanA, spanB, spanC, spanD))

	// The first three shards pass through the last set. For that set itself, half the lines are loaded twice.
	var reads []string
	for set := range 3 {
		reads = append(reads, x.loadSet(3, shardA+pointer(set)), x.shuffleLines(set, 3))
	}
	for t := 0; t < 8; t += 2 {
		even, odd, second := x.set(3)[t], x.set(3)[t+1], x.at(shardA+3, 4+t/2)
		reads = append(reads, seq(x.xor(odd, x.at(shardA+3, t/2)), shuffleHalves(even, odd, 0, second, 0),
			shuffleHalves(odd, odd, 1, second, 1)))
	}
	x.sharedLoop(op.ReadQuad, op.ReadQuads, inverseQuadCores, "readQuad",
		lines(startReadQuad, start, x.repeat(2, lines(reads...), x.nextReadQuad(), callCore), endReadQuad))
}

// quadPlace returns the address of a word. A quad's third and fourth span are BX beyond its first and second.
func (x wideSpans) quadPlace(span pointer, word int) string {
	return x.at(span%2, word) + when(span >= spanC, "(BX*1)")
}

// sharedLoop writes the routine that n members share. It finds their cores from firstCore on, and holds its own in DX.
func (x wideSpans) sharedLoop(first, n, firstCore int, name, body string) {
	x.routine(first, name,
		fmt.Sprintf("MOVWLZX (R8), DX; LEAQ cores<>(SB), BX; MOVQ %d(BX)(DX*8), DX", 8*(firstCore-first)), body)
	for member := range n {
		x.table[first+member] = x.table[first]
	}
}

// shuffleLines turns a set that holds two blocks as a shard does into one that holds them as a slot
// does. Line t of the first block and of the second have the words 2t and 2t+1 of both.
func (x wideSpans) shuffleLines(to, from int) string {
	return each(x.set(to), func(t int, reg string) string {
		return shuffleHalves(reg, x.set(from)[t/2], t%2, x.set(from)[4+t/2], t%2)
	})
}

// shuffleHalves sets the low half of dst to half i of a, and its high half to half j of b.
func shuffleHalves(dst, a string, i int, b string, j int) string {
	return fmt.Sprintf("VSHUFI64X2 $%#x, %s, %s, %s", 0x44+0x0a*i+0xa0*j, b, a, dst)
}

func (x wideSpans) addPlaces(set int, span pointer) string {
	return each(x.set(set), func(t int, reg string) string { return x.xor(reg, reg, x.at(span, t)) })
}

// apply calls a constant's macro on two sets.
func (x wideSpans) apply(macro string, to, from int) string {
	return call(macro, slices.Concat(x.set(to), x.set(from))...)
}

func (x wideSpans) add(to, from int) string { return x.apply("ADD1", to, from) }

// constants defines three macros for each constant, on the words s0–s7 of a result and a–h of an operand:
//
//	SET  sets the result to the product, by the in-place program.
//	ADD  adds the product by three-way XORs, and so needs no other registers.
//	USE  adds it by the in-place program, and clobbers the operand.
//
// On Zen 5 a three-way XOR is slow beside a store, so ADD serves only where the others cannot.
func (x wideSpans) constants(programs *inPlacePrograms) {
	x.define("X", "(s, a, b)", x.xor("s", "a", "b"))
	x.define("X3", "(s, a, b)", x.xor("s", "s", "a", "b"))
	result, operand := numbered("s%d", 0, 8), numbered("%c", 'a', 8)
	for c, p := range programs {
		var set, add, use []string
		// For SET, each of the program's registers lives where its word of the result is to end up.
		now, home := slices.Clone(operand), make([]string, 8)
		for t, r := range p.output {
			home[r] = result[t]
		}
		for _, m := range p.moves {
			set, now[m.to] = append(set, call("X", home[m.to], now[m.to], now[m.from])), home[m.to]
			use = append(use, call("X", operand[m.to], operand[m.to], operand[m.from]))
		}
		for t, s := range result {
			if c == 0 {
				set = append(set, x.xor(s))
				continue
			}
			set, use = append(set, x.xor(s, now[p.output[t]])), append(use, call("X", s, s, operand[p.output[t]]))
			for words := range slices.Chunk(pick(operand, members(int(constantMatrix(c).row(t)))), 2) {
				if len(words) == 2 {
					add = append(add, call("X3", s, words[0], words[1]))
				} else {
					add = append(add, call("X", s, s, words[0]))
				}
			}
		}
		parameters := call("", slices.Concat(result, operand)...)
		x.define(fmt.Sprint("SET", c), parameters, seq(set...))
		x.define(fmt.Sprint("ADD", c), parameters, seq(add...))
		x.define(fmt.Sprint("USE", c), parameters, seq(use...))
	}
}

func (x wideSpans) cores() {
	save := func(span pointer) string {
		return each(x.set(int(span)), func(t int, reg string) string { return x.xor(x.quadPlace(span, t), reg) })
	}
	x.printf("\n")
	x.define("PRODUCT", "(name, set)", seq("ROUTINE(name)", x.apply("set", 0, 1), "RET"))
	x.define("FORWARD_QUAD", "(name, addOuter, addLeft, setRight)", lines("ROUTINE(name)",
		x.apply("addOuter", 0, 2), x.add(2, 0), x.apply("addOuter", 1, 3), x.add(3, 1),
		x.apply("addLeft", 0, 1), save(spanA), x.add(1, 0), save(spanB),
		x.apply("setRight", 0, 3), x.add(2, 0), save(spanC), x.add(3, 2), save(spanD), "RET"))
	x.define("INVERSE_QUAD", "(name, useOuter, addLeft, addRight)", lines("ROUTINE(name)",
		x.add(1, 0), x.apply("addLeft", 0, 1), x.add(3, 2), x.apply("addRight", 2, 3),
		x.add(2, 0), save(spanC), x.add(3, 1), save(spanD),
		x.apply("useOuter", 0, 2), save(spanA), x.apply("useOuter", 1, 3), save(spanB), "RET"))
	table := slices.Concat(numbered("Btimes%d", 0, 256), numbered("Bfft4_%d", 0, op.Quads),
		numbered("Bifft4_%d", 0, op.Quads))
	for c := range 256 {
		x.printf("PRODUCT(%s, SET%d)\n", table[productCores+c], c)
	}
	for position := range op.Quads {
		outer, left, right := op.QuadTwiddles(position)
		x.printf("FORWARD_QUAD(%s, ADD%d, ADD%d, SET%d)\n", table[forwardQuadCores+position], outer, left, right)
		x.printf("INVERSE_QUAD(%s, USE%d, ADD%d, ADD%d)\n", table[inverseQuadCores+position], outer, left, right)
	}
	x.writeTable("cores<>", table)
}
