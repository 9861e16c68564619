//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/cpu"

func usableKernels() map[string]*Routines {
	kernels, features := map[string]*Routines{"generic": Generic}, cpu.Detect()
	if features.AVX2 {
		kernels["avx2"] = AVX2
	}
	if features.AVX512 {
		kernels["avx512"] = AVX512
	}
	return kernels
}
