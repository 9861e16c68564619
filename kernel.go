package pyrit

import (
	"math"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

const wordSize = layout.WordSize

// A kernel runs programs, which are lists of the routines that package op describes.
//
// Each architecture provides three things:
//
//	assemblyKernels()            the kernels that this CPU can run, best first
//	(*kernel).enterBlocks(j)     runs a job on one of them
//	enterSpans(j)                runs a spanJob on one of them
//
// Assembly cannot be interrupted, so each call does a bounded amount of work, and starts
// with a stack check. That is where the runtime stops the goroutine, whatever was inlined.
type kernel struct {
	op.Kernel
	name string

	// spans holds the addresses of the span routines. It is nil in pure Go.
	spans *[op.SpanRoutines]uintptr

	// narrower is set if the span routines take two blocks of width 8 at a time. It is
	// the kernel that serves a single block.
	narrower *kernel

	// prefetches says that prefetching pays even for a few shards that are in L3.
	prefetches bool

	tuning spanTuning

	// streamFrom is the size of a stripe from which stores that bypass the cache
	// are faster, even if the shards are read next. 0 is never.
	streamFrom int64
}

var genericKernel = &kernel{name: "generic", tuning: usualTuning, Kernel: op.Kernel{
	Pairs: op.MaxPairs, RegisterSize: wordSize, HasHorner: true, CopyFromPasses: math.MaxInt, TwoEntriesCost: 18,
}}

var kernels = append(assemblyKernels(), genericKernel)

// Kernels returns the names of the kernels that this machine can run, best
// first, out of "avx512", "avx2", "neon" and "generic". All give the same bytes.
// The settings of GODEBUG that turn instructions off, such as cpu.avx2=off, are obeyed.
func Kernels() (names []string) {
	for i, k := range kernels {
		if i == 0 || k.name != kernels[i-1].name {
			names = append(names, k.name)
		}
	}
	return names
}

func (k *kernel) isPureGo() bool { return k.Addresses == nil }

// job gives the assembly the offsets of the fields.
type job op.Job

func (k *kernel) runBlocks(j *job) {
	if k.isPureGo() {
		interpretBlocks(j, k.Pairs)
	} else {
		k.enterBlocks(j)
	}
}

// A spanJob is one call of some steps of a span program, of which there is at least one.
type spanJob struct {
	steps     []op.Step
	routines  *[op.SpanRoutines]uintptr
	shards    [][]byte
	scratch   []column
	off, size int // These give the strip. Its size is a multiple of unit, and of the block size.
	unit      int // unit is the number of bytes that the routines take at a time.

	// finish is the routine that takes the result of each op.Write from the spare slot
	// to its shard, or it is direct. Then writeShift is added to the number
	// of the routine, which can make it an op.AddWrite.
	finish, writeShift int

	hints   op.Hint // Hints that have one of these flags are followed.
	ahead   int     // ahead is how far on op.ReadQuad prefetches, or 0 for not at all.
	differs bool    // op.Compare sets differs.
}

const direct = -1

func (k *kernel) runSpans(j *spanJob) {
	if k.isPureGo() {
		interpretSpans(j)
	} else {
		enterSpans(j)
	}
}

// The bytes of a stripe that outgrow what one core can count on.
const (
	pastL2 = 3 << 19
	pastL3 = 16 << 20
)

// streams reports whether a stripe of so many bytes is best stored past the cache.
func (k *kernel) streams(size int64) bool { return k.streamFrom > 0 && size >= k.streamFrom }
