package main

import (
	"bytes"
	"fmt"

	"github.com/pyrit/pyrit/internal/op"
)

// arm64SpanEntry runs the steps of a span program. It takes no hints, because no
// prefetch has been measured on this architecture.
var arm64SpanEntry = fmt.Sprintf(`
// A routine gets its first two spans in R0 and R1, and the end of the first in R4. It
// may change R0 to R7, and R19 to R22, which point at the shards of a ReadQuad. It
// keeps the following:
//
//	R8   the step              R11  the table of routines
//	R9   scratch memory        R12  the shards
//	R10  the size of a strip   R13  the strip's offset in a shard
//	R14  the job               R15  the end of the steps

#define SHARD(reg) MVN reg, reg; MOVD $%d, R5; MUL R5, reg; MOVD (R12)(reg), reg; ADD R13, reg
#define CALL_ROUTINE MOVD (R11)(R5<<3), R5; CALL (R5)

// The frame is only there to have a stack check, at which the goroutine can be stopped.
//
// func enter(j *job)
TEXT ·enter(SB), 0, $256-8
	NO_LOCAL_POINTERS
	MOVD j+0(FP), R14
	MOVD job_steps(R14), R8
	MOVD (job_steps+8)(R14), R15; ADD R15<<4, R8, R15
	MOVD job_scratch(R14), R9
	MOVD job_size(R14), R10
	MOVD job_routines(R14), R11
	MOVD job_shards(R14), R12
	MOVD job_off(R14), R13
step:
	MOVW 8(R8), R1; TBNZ $63, R1, fromShard
	MADD R10, R9, R1, R1
destination:
	MOVW 4(R8), R0; TBNZ $63, R0, toShard
	MADD R10, R9, R0, R0
	MOVHU 2(R8), R4; MADD R10, R0, R4, R4
	MOVHU (R8), R5; CALL_ROUTINE
next:
	ADD $16, R8; CMP R15, R8; BLO step
	RET

fromShard:
	SHARD(R1); JMP destination

toShard:
	MOVD job_finish(R14), R5; CMP $const_direct, R5; BNE bySpareSlot
	SHARD(R0); ADD R10, R0, R4
	MOVHU (R8), R5; MOVD job_writeShift(R14), R6; ADD R6, R5; CALL_ROUTINE
	JMP next
bySpareSlot:
	MOVD R9, R0; ADD R10, R0, R4
	MOVHU (R8), R5; CALL_ROUTINE
	MOVW 4(R8), R0; SHARD(R0); MOVD R9, R1; ADD R10, R0, R4
	MOVD job_finish(R14), R5; CALL_ROUTINE
	JMP next
`, op.ShardStride)

// arm64Spans writes one set of routines for all NEON kernels. An in-place program
// seldom adds two registers to the same one, so EOR3 would gain little.
func arm64Spans(programs *inPlacePrograms) []byte {
	out := bytes.NewBufferString(assemblyHeader + arm64SpanEntry)
	n, s := neonSpans{}, newSection(out, "neon", "A", op.SpanRoutines)
	w := inPlaceWriter{n, s}
	w.write(programs)
	s.routine(op.Compare, "compare", n.loop(2, n.xor(n.reg(8)), w.words(func(t int) string {
		return seq(n.load(0, w.place(src, t)), n.xorPlace(n.reg(0), n.reg(0), w.place(dst, t)),
			"VORR V0.B16, V8.B16, V8.B16")
	}), "VMOV V8.D[0], R2; VMOV V8.D[1], R3; ORR R3, R2; CBNZ R2, differs"),
		"differs:", "MOVD $1, R2; MOVB R2, job_differs(R14); RET")
	s.table[op.Stream] = s.table[op.Product+1]
	s.end("neonSpans")
	return out.Bytes()
}

// neonSpans is NEON's [inPlaceISA]. A load or a store needs another name for a register
// than an XOR does, so values pass through two registers whose both names are known.
type neonSpans struct{ neon }

const neonSum, neonLoaded, neonHeld = 16, 17, 18

func (neonSpans) offset(word int) string { return fmt.Sprint(32 * word) }

func (neonSpans) load(reg int, from place) string {
	return fmt.Sprintf("FMOVQ %s(R%d), F%d", from.offset, [...]int{0, 1, 2, 3, 19, 20, 21, 22}[from.span], reg)
}

func (neonSpans) save(reg int, to place) string {
	return fmt.Sprintf("FMOVQ F%d, %s(R%d)", reg, to.offset, to.span)
}

func (n neonSpans) xorPlace(dst, src string, with place) string {
	return seq(n.load(neonLoaded, with), n.xor(dst, src, n.reg(neonLoaded)))
}

func (n neonSpans) sum(string) string                 { return n.reg(neonSum) }
func (n neonSpans) saveSum(_ string, to place) string { return n.save(neonSum, to) }

// extraArguments gives the name by which p is stored, and the register that holds word t of span A.
func (n neonSpans) extraArguments(p, t int) (names, values []string) {
	return []string{"stored", "held"}, []string{fmt.Sprint("F", p), n.reg(neonHeld + t)}
}

func (neonSpans) saveProduct(_ string, to place) string {
	return fmt.Sprintf("FMOVQ stored, %s(R%d)", to.offset, to.span)
}

func (n neonSpans) hold(p string, plus place) string { return n.xorPlace("held", p, plus) }
func (n neonSpans) plusHeld(dst, p string) string    { return n.xor(dst, p, "held") }

func (n neonSpans) loop(spans int, body ...string) string {
	return lines(when(spans == 4, "SUB R0, R1, R7; ADD R7, R1, R2; ADD R7, R2, R3"), n.repeat(spans, 256, body))
}

func (n neonSpans) halvesLoop(body ...string) string {
	return lines("ADD $256, R0, R2; ADD $256, R1, R3", n.repeat(4, 512, body))
}

// repeat runs body on the low halves of a block's words and then on the high halves. R5 is the
// next step, which is 16 bytes and the rest of the block by turns.
func (neonSpans) repeat(spans, block int, body []string) string {
	return lines(fmt.Sprintf("MOVD $16, R5; MOVD $%d, R6", block), "loop:", lines(body...),
		seq("ADD R5, R0; ADD R5, R1", when(spans == 4, "ADD R5, R2; ADD R5, R3"),
			"SUB R5, R6, R5; CMP R4, R0; BLO loop"), "RET")
}

func (n neonSpans) readLoop(body string) string {
	start := lines("MOVD R0, R19; MOVD R1, R20; SUB R0, R1, R7; ADD R7, R1, R21; ADD R7, R21, R22",
		"MOVW 8(R8), R7; TBZ $63, R7, slots",
		fmt.Sprintf("MOVD R1, R19; ADD R10, R0, R1; MVN R7, R7; MOVD $%d, R5; MADD R5, R12, R7, R7", op.ShardStride))
	for i := 1; i < 4; i++ {
		start = lines(start, fmt.Sprintf("MOVD %d(R7), R%d; ADD R13, R%[2]d", i*op.ShardStride, 19+i))
	}
	return lines(start, "slots:", n.loop(4, body, "ADD R5, R19; ADD R5, R20; ADD R5, R21; ADD R5, R22"))
}
