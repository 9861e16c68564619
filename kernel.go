package pyrit

import (
	"math"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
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

	spans  *span.Kernel
	tuning cpu.Tuning
}

var genericKernel = &kernel{name: "generic", spans: span.Generic, tuning: cpu.Features{}.Tuning(), Kernel: op.Kernel{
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
