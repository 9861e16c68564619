//go:build !purego

package tails

import "github.com/pyrit/pyrit/internal/cpu"

func init() {
	if features := cpu.Detect(); features.AVX2 || features.NEON {
		movers["assembly"] = Assembly
	}
}
