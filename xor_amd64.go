//go:build !purego

package pyrit

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/pyrit/pyrit/internal/op"
)

// The assembly fills these.
var avx2Routines, avx512Routines [op.Count]uintptr

// assemblyKernels names every extension that each kernel uses. Package cpuid
// reports one only if the operating system saves its registers.
func assemblyKernels() (usable []*kernel) {
	streams := cpuid.CPU.VendorID == cpuid.AMD // the only kind that it was measured on
	if cpuid.CPU.Supports(cpuid.OSXSAVE, cpuid.AVX, cpuid.AVX512F) {
		usable = append(usable, &kernel{name: "avx512", routines: &avx512Routines, pairs: 3, regSize: 64,
			maxStubs: 1300, stashFrom: 3, foldPrice: 6, streams: streams})
	}
	if cpuid.CPU.Supports(cpuid.OSXSAVE, cpuid.AVX, cpuid.AVX2) {
		usable = append(usable, &kernel{name: "avx2", routines: &avx2Routines, pairs: 1, regSize: 32,
			maxStubs: 800, stashFrom: 4, foldPrice: 4, streams: streams})
	}
	return usable
}

//go:noescape
func execute(j *job)
