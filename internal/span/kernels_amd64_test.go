//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/cpu"

func usableKernels() map[string]*Kernel {
	kernels, features := map[string]*Kernel{"generic": Generic}, cpu.Detect()
	if features.AVX2 {
		kernels["avx2"] = AVX2
	}
	if features.AVX512 {
		kernels["avx512"] = AVX512
	}
	return kernels
}
