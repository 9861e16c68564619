package cpu

import (
	"testing"

	"github.com/klauspost/cpuid/v2"
	"github.com/stretchr/testify/require"
)

func TestGODEBUG(t *testing.T) {
	all := Features{AVX2: true, AVX512: true, GFNI: true, NEON: true, EOR3: true}
	for godebug, want := range map[string]Features{
		"":                                   all,
		"gctrace=1,cpu.avx2=maybe,cpu.sse3":  all,
		"cpu.avx2=off,cpu.avx2=on":           all,
		"cpu.all=off":                        {},
		"cpu.all=off,cpu.avx=on,cpu.avx2=on": {AVX2: true},
		"cpu.avx512f=off,cpu.sha3=off":       {AVX2: true, NEON: true},
		"cpu.gfni=off,cpu.asimd=off":         {AVX2: true, AVX512: true},
		"cpu.avx512bw=off,cpu.asimd=off":     {AVX2: true, AVX512: true},
		"cpu.avx2=off":                       {NEON: true, EOR3: true},
		"cpu.avx=off,cpu.asimd=off":          {},
	} {
		require.Equal(t, want, all.restricted(godebug), godebug)
	}
	require.Zero(t, Features{}.restricted("cpu.all=on"), "a setting cannot add what the CPU lacks")
}

func TestEOR3IsUsedWhereItPays(t *testing.T) {
	require.Equal(t, 4, eor3Words("darwin", cpuid.VendorUnknown, 0))
	for part, words := range map[int]int{0xd0c: 0, 0xd40: 0, 0xd4f: 2, 0xd49: 4, 0xd84: 4, 0xd8e: 4, 0x001: 0} {
		require.Equal(t, words, eor3Words("linux", cpuid.ARM, part), "part %#x", part)
	}
	require.Equal(t, 4, eor3Words("linux", cpuid.Qualcomm, 0x001))
	require.Zero(t, eor3Words("linux", cpuid.Qualcomm, 0xd4f))
}
