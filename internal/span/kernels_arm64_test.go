//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/cpu"

func usableKernels() map[string]*Kernel {
	kernels, features := map[string]*Kernel{"generic": Generic}, cpu.Detect()
	if features.NEON {
		kernels["neon"] = NEON
	}
	return kernels
}
