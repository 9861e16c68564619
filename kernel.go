package pyrit

import (
	"math"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
	"github.com/pyrit/pyrit/internal/span"
	"github.com/pyrit/pyrit/internal/tails"
)

// Each architecture provides assemblyKernels, which returns the kernels that this CPU can run,
// best first. See docs/architecture.md for all that a new kernel needs.
var kernels = append(assemblyKernels(), newGenericKernel("generic", op.Target{
	Pairs: op.MaxPairs, RegisterSize: layout.WordSize, HasHorner: true, CopyFromPasses: math.MaxInt, TwoEntriesCost: 18,
}))

// newGenericKernel returns a kernel in pure Go that takes the programs of one with the given description.
func newGenericKernel(name string, description op.Target) *plan.Kernel {
	return &plan.Kernel{
		Target: description, Name: name, Spans: span.Generic, Tails: tails.Generic, Tuning: cpu.Features{}.Tuning(),
		Interpret: func(j op.Job) bool {
			interpretBlocks(&j, description.Pairs)
			return j.Differs
		},
	}
}

// Kernels returns the names of the kernels that this machine can run, best first, out of "avx512",
// "avx2", "neon" and "generic". A kernel is the code for one SIMD instruction set, and "generic" is
// pure Go. All give the same bytes. "avx512" also uses GFNI where the CPU has it.
//
// GODEBUG can turn instructions off, as in cpu.avx2=off or cpu.gfni=off.
func Kernels() (names []string) {
	for i, k := range kernels {
		if i == 0 || k.Name != kernels[i-1].Name {
			names = append(names, k.Name)
		}
	}
	return names
}
