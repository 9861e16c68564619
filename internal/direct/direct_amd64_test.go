//go:build !purego

package direct

import "github.com/pyrit/pyrit/internal/cpu"

func init() {
	if cpu.Detect().AVX2 {
		methods = append(methods, Lookups)
	}
	if cpu.Detect().GFNI {
		methods = append(methods, Affine)
	}
}
