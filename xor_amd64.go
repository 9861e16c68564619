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
	prefetches, streamFrom := true, int64(0)
	switch {
	case cpuid.CPU.VendorID != cpuid.AMD: // not measured
	case cpuid.CPU.Supports(cpuid.AVX512F): // measured on Zen 5
		streamFrom = pastL3 / 2
	default: // measured on Zen 3
		prefetches, streamFrom = false, pastL3
	}
	if cpuid.CPU.Supports(cpuid.OSXSAVE, cpuid.AVX, cpuid.AVX512F) {
		usable = append(usable, &kernel{name: "avx512", routines: &avx512Routines, pairs: 3, regSize: 64,
			maxStubs: 1300, stashFrom: 3, foldPrice: 6, prefetches: prefetches, streamFrom: streamFrom})
	}
	if cpuid.CPU.Supports(cpuid.OSXSAVE, cpuid.AVX, cpuid.AVX2) {
		usable = append(usable, &kernel{name: "avx2", routines: &avx2Routines, pairs: 1, regSize: 32,
			maxStubs: 800, stashFrom: 4, foldPrice: 4, prefetches: prefetches, streamFrom: streamFrom})
	}
	return usable
}

func (k *kernel) execute(j *job) { enter(j, k.routines == &avx512Routines) }

//go:noescape
func enter(j *job, wide bool)
