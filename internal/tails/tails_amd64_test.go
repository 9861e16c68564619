//go:build !purego

package tails

import "github.com/pyrit/pyrit/internal/cpu"

func init() {
	if cpu.Detect().AVX2 {
		movers["avx2"] = AVX2
	}
}
