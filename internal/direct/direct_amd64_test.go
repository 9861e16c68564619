//go:build !purego

package direct

import "github.com/pyrit/pyrit/internal/cpu"

func init() {
	if cpu.Detect().AVX2 {
		kernels = append(kernels, AVX2)
	}
	if cpu.Detect().AVX512BW {
		kernels = append(kernels, AVX512)
	}
}
