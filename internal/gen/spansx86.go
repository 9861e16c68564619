package main

import (
	"bytes"
	"fmt"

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
#define LOAD_JOB MOVQ job_scratch(R14), R9; ADDQ $%[1]d, R9; MOVQ job_size(R14), R10; \
	MOVQ job_routines(R14), R11; MOVQ job_shards(R14), R12; MOVQ job_off(R14), R13; ADDQ $%[1]d, R13
#define CALL_STEP MOVWLZX (R8), BX; MOVQ (R11)(BX*8), BX; CALL BX

// The frame is only there to have a stack check, at which the goroutine can be stopped.
//
// func enter(j *job)
TEXT ·enter(SB), 0, $256-8
	NO_LOCAL_POINTERS
	MOVQ j+0(FP), R14
	MOVQ job_steps(R14), R8
	MOVQ (job_steps+8)(R14), R15; SHLQ $4, R15; ADDQ R8, R15
	LOAD_JOB
step:
	MOVQ job_unit(R14), AX
	MOVL 12(R8), BX; TESTL job_hints(R14), BX; JNE hint
operands:
	MOVLQSX 8(R8), SI; TESTQ SI, SI; JMI fromShard
	IMULQ R10, SI; ADDQ R9, SI
destination:
	MOVLQSX 4(R8), DI; TESTQ DI, DI; JMI toShard
	IMULQ R10, DI; ADDQ R9, DI
	MOVWLZX 2(R8), CX; IMULQ R10, CX; ADDQ DI, CX
	CALL_STEP
next:
	ADDQ $16, R8; CMPQ R8, R15; JCS step
	CMPQ job_finish(R14), $%[3]d; JNE ordered
	SFENCE
ordered:
	VZEROUPPER
	RET

fromShard:
	NOTQ SI; SHARD(SI); JMP destination

toShard:
	CMPQ job_finish(R14), $const_direct; JNE bySpareSlot
	NOTQ DI; SHARD(DI); LEAQ (DI)(R10*1), CX
	MOVWLZX (R8), BX; ADDQ job_writeShift(R14), BX; MOVQ (R11)(BX*8), BX; CALL BX
	JMP next
bySpareSlot:
	MOVQ R9, DI; LEAQ (DI)(R10*1), CX
	CALL_STEP
	MOVLQSX 4(R8), DI; NOTQ DI; SHARD(DI); MOVQ R9, SI; LEAQ (DI)(R10*1), CX
	MOVQ job_finish(R14), BX; MOVQ (R11)(BX*8), BX; CALL BX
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

// This points R9, R10, R12 and R13 at the shards of a ReadQuad, and SI at its second slot.
// R11 becomes the distance to prefetch at. For an InverseQuad, the four point at its spans.
ROUTINE(startReadQuad)
	MOVLQSX 8(R8), R11; TESTQ R11, R11; JPL slots
	NOTQ R11; IMUL3Q $%[2]d, R11, R11; ADDQ R12, R11
	MOVQ SI, R9; LEAQ (DI)(R10*1), SI
	MOVQ (1*%[2]d)(R11), R10; ADDQ R13, R10
	MOVQ (2*%[2]d)(R11), R12; ADDQ R13, R12
	ADDQ (3*%[2]d)(R11), R13
	MOVQ job_ahead(R14), R11
	RET
slots:
	MOVQ DI, R9; MOVQ SI, R10; LEAQ (SI)(SI*1), R12; SUBQ DI, R12; LEAQ (R12)(SI*1), R13; SUBQ DI, R13
	XORL R11, R11
	RET

ROUTINE(endReadQuad)
	LOAD_JOB
	RET
`, pointerBias, op.ShardStride, op.Stream, op.HintFlags, op.HintNextStrip)

func amd64Spans(programs *inPlacePrograms) []byte {
	out := bytes.NewBufferString(assemblyHeader + amd64SpanEntry)
	avx2 := x86Spans{newX86(false), newSection(out, "avx2", "A", op.SpanRoutines)}
	inPlaceWriter{avx2, avx2.section}.write(programs)
	avx2.finishingRoutines()
	avx2.end("avx2Spans")

	avx512 := wideSpans{x86Spans{newX86(true), newSection(out, "avx512", "B", op.SpanRoutines)}}
	avx512.write(programs)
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
	return p.offset + [...]string{"(DI)", "(SI)", "(BX)", "(DX)", "(R9)", "(R10)", "(R12)", "(R13)"}[p.span]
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

func (x86Spans) extraArguments(_, _ int) (names, values []string) { return nil, nil }

// hold and plusHeld keep the value in span A itself, since the two sets take all of AVX2's registers.
func (x x86Spans) hold(p string, plus place) string {
	return seq(x.xorPlace(p, p, plus), x.saveSum(p, place{spanA, plus.offset}))
}

func (x x86Spans) plusHeld(dst, p string) string { return x.xorPlace(dst, p, place{spanA, "at"}) }

func (x x86Spans) loop(spans int, body ...string) string {
	return lines(x.repeat(spans, body...), "RET")
}

// repeat is loop without the return.
func (x86Spans) repeat(spans int, body ...string) string {
	return lines(when(spans == 4, "LEAQ (SI)(SI*1), BX; SUBQ DI, BX; LEAQ (BX)(SI*1), DX; SUBQ DI, DX"),
		"loop:", lines(body...),
		seq("ADDQ AX, DI; ADDQ AX, SI", when(spans == 4, "ADDQ AX, BX; ADDQ AX, DX"), "CMPQ DI, CX; JCS loop"))
}

func (x86Spans) halvesLoop(body ...string) string {
	return lines("loop:", "LEAQ (DI)(AX*1), BX; LEAQ (SI)(AX*1), DX",
		lines(body...), "LEAQ (BX)(AX*1), DI; LEAQ (DX)(AX*1), SI; CMPQ DI, CX; JCS loop", "RET")
}

const startReadQuad, endReadQuad = "CALL startReadQuad<>(SB)", "JMP endReadQuad<>(SB)"

func (x x86Spans) readLoop(body string) string {
	return lines(startReadQuad, x.repeat(4, body, x.nextReadQuad()), endReadQuad)
}

// nextReadQuad prefetches from the shards of a ReadQuad, and advances their pointers.
func (x x86Spans) nextReadQuad() string {
	var fetches, steps []string
	for _, shard := range []string{"R9", "R10", "R12", "R13"} {
		for line := range 8 * x.size / 64 {
			fetches = append(fetches, fmt.Sprintf("PREFETCHT0 %d(%s)(R11*1)", 64*line-pointerBias, shard))
		}
		steps = append(steps, "ADDQ AX, "+shard)
	}
	return lines(fmt.Sprintf("TESTQ R11, R11; JEQ %d(PC)", len(fetches)+1),
		each(fetches, func(_ int, fetch string) string { return fetch }), seq(steps...))
}

// set returns the n-th set of eight registers.
func (x x86Spans) set(n int) []string { return numbered(x.letter+"%d", 8*n, 8) }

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
	x.routine(op.Compare, "compare", x.loop(2, x.xor(x.reg(8)), x.loadSet(0, src),
		each(x.set(0), func(t int, reg string) string {
			return seq(x.xor(reg, reg, x.at(dst, t)), fmt.Sprintf(or, reg))
		}),
		test, "JNE differs"), "differs:", "MOVB $1, job_differs(R14); RET")
	x.routine(op.Stream, "stream", fmt.Sprintf("TESTQ $%d, DI; JNE unaligned", x.size-1), x.loop(2, x.loadSet(0, src),
		each(x.set(0), func(t int, reg string) string { return fmt.Sprintf("VMOVNTDQ %s, %s", reg, x.at(dst, t)) })),
		"unaligned:", fmt.Sprintf("JMP %s<>(SB)", x.table[op.Product+1]))
}
