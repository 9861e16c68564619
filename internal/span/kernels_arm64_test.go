//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/cpu"

func usableKernels() map[string]*Routines {
	kernels, features := map[string]*Routines{"generic": Generic}, cpu.Detect()
	if features.NEON {
		kernels["neon"] = NEON
	}
	return kernels
}
