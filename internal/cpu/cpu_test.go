package cpu

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGODEBUG(t *testing.T) {
	all := Features{AVX2: true, AVX512: true, NEON: true, EOR3: true}
	for godebug, want := range map[string]Features{
		"":                                   all,
		"gctrace=1,cpu.avx2=maybe,cpu.sse3":  all,
		"cpu.avx2=off,cpu.avx2=on":           all,
		"cpu.all=off":                        {},
		"cpu.all=off,cpu.avx=on,cpu.avx2=on": {AVX2: true},
		"cpu.avx512f=off,cpu.sha3=off":       {AVX2: true, NEON: true},
		"cpu.avx2=off":                       {NEON: true, EOR3: true},
		"cpu.avx=off,cpu.asimd=off":          {},
	} {
		require.Equal(t, want, all.restricted(godebug), godebug)
	}
	require.Zero(t, Features{}.restricted("cpu.all=on"), "a setting cannot add what the CPU lacks")
}
