//go:build !purego

package pyrit

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/pyrit/pyrit/internal/op"
)

// The assembly fills these.
var neonRoutines, eor3Routines [op.Count]uintptr

// assemblyKernels lists NEON twice where the CPU has EOR3. The name picks the
// first, and tests run both. Go requires NEON itself of every arm64 CPU.
func assemblyKernels() []*kernel {
	plain := kernel{name: "neon", routines: &neonRoutines, pairs: 3, regSize: 16, maxStubs: 800, stashFrom: 3, foldPrice: 8}
	if !cpuid.CPU.Supports(cpuid.SHA3) {
		return []*kernel{&plain}
	}
	eor3 := plain
	eor3.routines = &eor3Routines
	return []*kernel{&eor3, &plain}
}

func (*kernel) execute(j *job) { enter(j) }

//go:noescape
func enter(j *job)
