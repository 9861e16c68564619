package main

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// pointerBias is added to a span's pointer, so that each word of a block has an offset of one byte.
const pointerBias = 128

// amd64SpanEntry runs the steps of a span program.
var amd64SpanEntry = fmt.Sprintf(`
// A routine gets its first two spans in DI and SI, each plus %[1]d, and the end of the first
// in CX. AX is the number of bytes in eight registers. It may change these, BX and DX.
// It keeps the following:
//
//	R8   the step              R11  the table of routines
//	R9   scratch memory        R12  the shards
//	R10  the size of a strip   R13  the strip's offset in a shard
//	R14  the job               R15  the end of the steps

#define SHARD(reg) IMUL3Q $%[2]d, reg, reg; MOVQ (R12)(reg*1), reg; ADDQ R13, reg
#define CALL_STEP MOVWLZX (R8), BX; MOVQ (R11)(BX*8), BX; CALL BX

// The frame is only there to have a stack check, at which the goroutine can be stopped.
//
// func enterSpans(j *spanJob)
TEXT ·enterSpans(SB), 0, $256-8
	NO_LOCAL_POINTERS
	MOVQ j+0(FP), R14
	MOVQ spanJob_steps(R14), R8
	MOVQ (spanJob_steps+8)(R14), R15; SHLQ $4, R15; ADDQ R8, R15
	MOVQ spanJob_scratch(R14), R9; ADDQ $%[1]d, R9
	MOVQ spanJob_size(R14), R10
	MOVQ spanJob_routines(R14), R11
	MOVQ spanJob_shards(R14), R12
	MOVQ spanJob_off(R14), R13; ADDQ $%[1]d, R13
step:
	MOVQ spanJob_unit(R14), AX
	MOVL 12(R8), BX; TESTL spanJob_hints(R14), BX; JNE hint
operands:
	MOVLQSX 8(R8), SI; TESTQ SI, SI; JMI fromShard
	IMULQ R10, SI; ADDQ R9, SI
destination:
	MOVLQSX 4(R8), DI; TESTQ DI, DI; JMI toShard
	IMULQ R10, DI; ADDQ R9, DI
call:
	MOVWLZX 2(R8), CX; IMULQ R10, CX; ADDQ DI, CX
	CALL_STEP
next:
	ADDQ $16, R8; CMPQ R8, R15; JCS step
	CMPQ spanJob_finish(R14), $%[3]d; JNE ordered
	SFENCE
ordered:
	VZEROUPPER
	RET

fromShard:
	NOTQ SI; SHARD(SI); JMP destination

toShard:
	CMPQ spanJob_finish(R14), $const_storeDirectly; JNE bySpareSlot
	NOTQ DI; SHARD(DI); JMP call
bySpareSlot:
	MOVQ R9, DI; LEAQ (DI)(R10*1), CX
	CALL_STEP
	MOVLQSX 4(R8), DI; NOTQ DI; SHARD(DI); MOVQ R9, SI; LEAQ (DI)(R10*1), CX
	MOVQ spanJob_finish(R14), BX; MOVQ (R11)(BX*8), BX; CALL BX
	JMP next

// A prefetch never faults, so the next strip may lie past the end of the shard.
hint:
	MOVL BX, SI; SHRL $%[4]d, SI; SHARD(SI)
	LEAQ (SI)(R10*1), CX; TESTL $%[5]d, BX; CMOVQNE CX, SI
	LEAQ (SI)(R10*1), CX
lines:
	PREFETCHT0 -128(SI); PREFETCHT0 -64(SI); PREFETCHT0 (SI); PREFETCHT0 64(SI)
	ADDQ $256, SI; CMPQ SI, CX; JCS lines
	JMP operands
`, pointerBias, op.ShardStride, op.Stream, op.HintFlags, op.HintNextStrip)

func amd64Spans(programs *inPlacePrograms) []byte {
	out := bytes.NewBufferString(assemblyHeader + amd64SpanEntry)
	avx2 := x86Spans{newX86(false), newSection(out, "avx2", op.SpanRoutines)}
	inPlaceWriter{avx2, avx2.section}.write(programs)
	avx2.finishingRoutines()
	avx2.end("avx2Spans")

	avx512 := x86Spans{newX86(true), newSection(out, "avx512", op.SpanRoutines)}
	avx512.wideRoutines()
	avx512.finishingRoutines()
	avx512.end("avx512Spans")
	return out.Bytes()
}

// x86Spans gives the instructions for span routines. For AVX2 it is an [inPlaceISA].
type x86Spans struct {
	x86
	*section
}

func (x x86Spans) offset(word int) string { return fmt.Sprint(word*x.size - pointerBias) }

func (x86Spans) address(p place) string {
	return p.offset + [...]string{"(DI)", "(SI)", "(BX)", "(DX)"}[p.span]
}

func (x x86Spans) at(span pointer, word int) string { return x.address(place{span, x.offset(word)}) }

func (x x86Spans) load(reg int, from place) string { return x.xor(x.reg(reg), x.address(from)) }
func (x x86Spans) save(reg int, to place) string   { return x.saveSum(x.reg(reg), to) }

func (x x86Spans) xorPlace(dst, src string, with place) string {
	return x.xor(dst, src, x.address(with))
}

func (x86Spans) sum(p string) string                     { return p }
func (x x86Spans) saveSum(p string, to place) string     { return x.xor(x.address(to), p) }
func (x x86Spans) saveProduct(p string, to place) string { return x.saveSum(p, to) }

func (x86Spans) loop(spans, blocks int, body ...string) string {
	step := seq(slices.Repeat([]string{"ADDQ AX, DI; ADDQ AX, SI"}, blocks)...)
	return lines(when(spans == 4, "LEAQ (SI)(SI*1), BX; SUBQ DI, BX; LEAQ (BX)(SI*1), DX; SUBQ DI, DX"),
		"loop:", lines(body...), seq(step, when(spans == 4, "ADDQ AX, BX; ADDQ AX, DX"), "CMPQ DI, CX; JCS loop"), "RET")
}

// set returns the n-th set of eight registers.
func (x x86Spans) set(n int) []string { return numbered(x.prefix+"%d", 8*n, 8) }

func (x x86Spans) loadSet(n int, span pointer) string {
	return each(x.set(n), func(t int, reg string) string { return x.xor(reg, x.at(span, t)) })
}

func (x x86Spans) saveSet(n int, span pointer) string {
	return each(x.set(n), func(t int, reg string) string { return x.xor(x.at(span, t), reg) })
}

// finishingRoutines writes those that take the spare slot to a shard.
func (x x86Spans) finishingRoutines() {
	or, test := "VPOR %s, Y8, Y8", "VPTEST Y8, Y8"
	if x.wide {
		or, test = "VPORQ %s, Z8, Z8", "VPTESTMQ Z8, Z8, K1; KORTESTW K1, K1"
	}
	x.routine(op.Compare, "compare", x.loop(2, 1, x.xor(x.reg(8)), x.loadSet(0, src),
		each(x.set(0), func(t int, reg string) string { return seq(x.xor(reg, reg, x.at(dst, t)), fmt.Sprintf(or, reg)) }),
		test, "JNE differs"), "differs:", "MOVB $1, spanJob_differs(R14); RET")
	x.routine(op.Stream, "stream", fmt.Sprintf("TESTQ $%d, DI; JNE unaligned", x.size-1), x.loop(2, 1, x.loadSet(0, src),
		each(x.set(0), func(t int, reg string) string { return fmt.Sprintf("VMOVNTDQ %s, %s", reg, x.at(dst, t)) })),
		"unaligned:", fmt.Sprintf("JMP %s<>(SB)", x.table[op.Product+1]))
}

// wideRoutines writes AVX-512's routines. In its slots a register is the same word of two
// blocks of width 8. With three-way XORs a product needs no register beyond its operand
// and its sum, so the 32 registers hold a whole quad.
func (x x86Spans) wideRoutines() {
	x.wideConstants()
	product := func(macro string, to, from int) string {
		return call(macro, slices.Concat([]string{"MOVE", "PAIR"}, x.set(to), x.set(from))...)
	}
	addProduct := func(macro string, to, from int) string {
		return call(macro, slices.Concat([]string{"ADD1", "ADD2"}, x.set(to), x.set(from))...)
	}
	add := func(to, from int) string { return addProduct("M1", to, from) }
	forward := func(macro string, a, b int) string { return lines(addProduct(macro, a, b), add(b, a)) }
	inverse := func(macro string, a, b int) string { return lines(add(b, a), addProduct(macro, a, b)) }
	// A span's registers are the set with its number.
	load := func(span pointer) string { return x.loadSet(int(span), span) }
	save := func(span pointer) string { return x.saveSet(int(span), span) }

	// Line t of the first block and of the second hold the words 2t and 2t+1 of both.
	x.family(op.Read, "READ", "read", x.loop(2, 1, load(src), each(x.set(2), func(t int, reg string) string {
		return shuffleHalves(reg, x.set(1)[t/2], t%2, x.set(1)[4+t/2], t%2)
	}), product("mul", 0, 2), save(dst)), notZero)
	x.family(op.Write, "WRITE", "write", x.loop(2, 1, load(src), product("mul", 2, 1), each(x.set(0), func(t int, reg string) string {
		return shuffleHalves(reg, x.set(2)[t%4*2], t/4, x.set(2)[t%4*2+1], t/4)
	}), save(dst)), notZero)
	x.family(op.AddProduct, "ADD_PRODUCT", "add", x.loop(2, 1, load(src), load(dst), addProduct("mul", 0, 1), save(dst)), notZero)

	// Other plain products are rare, so they share a routine that clears Dst and then adds.
	zero := each(x.set(0), func(_ int, reg string) string { return x.xor(reg) })
	x.routine(op.Product, "clear", zero, x.loop(2, 1, save(dst)))
	x.routine(op.Product+1, "copy", x.loop(2, 1, x.loadSet(0, src), save(dst)))
	x.routine(op.Product+2, "product", zero, "MOVQ DI, DX", "loop:", x.saveSet(0, spanD), "ADDQ AX, DX; CMPQ DX, CX; JCS loop",
		fmt.Sprintf("MOVWLZX (R8), BX; MOVQ %d(R11)(BX*8), BX; JMP BX", 8*(op.AddProduct-op.Product)))
	for c := 3; c < 256; c++ {
		x.table[op.Product+c] = x.table[op.Product+2]
	}
	x.routine(op.Convert, "convert", x.loop(2, 1, load(src), product("CONVERT", 0, 1), save(dst)))

	// At width 16 a register's halves are low and high, and z times that is Beta·high and low + high.
	timesZ := lines(load(src), product(constantMacro(gf.Beta), 2, 1), each(x.set(0), func(t int, reg string) string {
		return seq(shuffleHalves(reg, x.set(1)[t], 1, x.set(1)[t], 0), x.xor(reg, reg, x.set(1)[t]), shuffleHalves(reg, x.set(2)[t], 1, reg, 0))
	}))
	x.routine(op.TimesZ, "timesZ", x.loop(2, 1, timesZ, save(dst)))
	x.routine(op.AddTimesZ, "addTimesZ", x.loop(2, 1, timesZ,
		each(x.set(0), func(t int, reg string) string { return x.xor(reg, reg, x.at(dst, t)) }), save(dst)))

	x.family(op.Forward, "FORWARD", "fft", x.loop(2, 1, load(spanA), load(spanB), forward("mul", 0, 1), save(spanA), save(spanB)), op.IsTwiddle)
	x.family(op.Inverse, "INVERSE", "ifft", x.loop(2, 1, load(spanA), load(spanB), inverse("mul", 0, 1), save(spanB), save(spanA)), op.IsTwiddle)
	x.quads(op.ForwardQuad, "FORWARD_QUAD", "fft4_", x.loop(4, 1,
		load(spanA), load(spanC), forward("outer", 0, 2), load(spanB), load(spanD), forward("outer", 1, 3),
		forward("left", 0, 1), save(spanA), save(spanB), forward("right", 2, 3), save(spanC), save(spanD)))
	x.quads(op.InverseQuad, "INVERSE_QUAD", "ifft4_", x.loop(4, 1,
		load(spanA), load(spanB), inverse("left", 0, 1), load(spanC), load(spanD), inverse("right", 2, 3),
		inverse("outer", 1, 3), save(spanD), save(spanB), inverse("outer", 0, 2), save(spanC), save(spanA)))
}

// wideConstants defines a macro for each constant, on the product's words s0–s7 and the operand's
// words a–h. Its first two arguments start a word of the product from one word or from two.
func (x x86Spans) wideConstants() {
	x.define("MOVE", "(s, a)", x.xor("s", "a"))
	x.define("PAIR", "(s, a, b)", x.xor("s", "a", "b"))
	x.define("ADD1", "(s, a)", x.xor("s", "s", "a"))
	x.define("ADD2", "(s, a, b)", x.xor("s", "s", "a", "b"))
	sums, operand := numbered("s%d", 0, 8), numbered("%c", 'a', 8)
	for c := range conversion + 1 {
		var steps []string
		for t, sum := range sums {
			words := pick(operand, members(int(constantMatrix(c).row(t))))
			if len(words) == 0 {
				continue
			}
			first := 2 - len(words)%2
			steps = append(steps, call([]string{1: "one", 2: "two"}[first], append([]string{sum}, words[:first]...)...))
			for pair := range slices.Chunk(words[first:], 2) {
				steps = append(steps, call("ADD2", sum, pair[0], pair[1]))
			}
		}
		x.define(constantMacro(c), call("", slices.Concat([]string{"one", "two"}, sums, operand)...), seq(steps...))
	}
}

// shuffleHalves sets the low half of dst to half i of a, and its high half to half j of b.
func shuffleHalves(dst, a string, i int, b string, j int) string {
	return fmt.Sprintf("VSHUFI64X2 $%#x, %s, %s, %s", 0x44+0x0a*i+0xa0*j, b, a, dst)
}
