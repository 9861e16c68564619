// Package span has the SIMD routines that loop over stretches of memory, or spans: products with a
// constant, and the butterflies of an FFT. It runs programs of them on whole blocks. Package op
// says what each routine does.
package span

import "github.com/pyrit/pyrit/internal/op"

// Routines are the span routines for one instruction set. Each architecture with assembly declares
// its Routines, and enter, which runs a job on the routines that the job names.
type Routines struct {
	// routines holds the address of each routine. It is nil in pure Go.
	routines *[op.SpanRoutines]uintptr

	// narrower is set if the routines take two blocks of width 8 at a time. It is
	// the kernel that serves a single block.
	narrower *Routines
}

// Generic is the kernel in pure Go.
var Generic = new(Routines)

// A job is one call of some steps of a program, of which there is at least one.
type job struct {
	steps     []op.Step
	routines  *[op.SpanRoutines]uintptr
	shards    [][]byte
	scratch   []uint64
	off, size int // These give the strip. Its size is a multiple of unit, and of the block size.
	unit      int // unit is the number of bytes that the routines take at a time.

	// If finish is direct, each op.Write goes straight to its shard, and writeShift is added to the
	// number of its routine, which can make it an op.AddWrite. Otherwise the result goes to the
	// spare slot, and finish is the routine that takes it from there to the shard.
	finish, writeShift int

	hints   op.Hint // Hints that have one of these flags are followed.
	ahead   int     // ahead is how far on op.ReadQuad prefetches, or 0 for not at all.
	differs bool    // op.Compare sets differs.
}

const direct = -1

func (j *job) run() {
	if j.routines == nil {
		interpret(j)
	} else {
		enter(j)
	}
}
