package pyrit

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/testenv"
)

func TestGODEBUGIsObeyed(t *testing.T) {
	for setting, banned := range map[string][]string{
		"cpu.all=off":     {"avx512", "avx2", "neon"},
		"cpu.avx2=off":    {"avx512", "avx2"},
		"cpu.avx512f=off": {"avx512"},
		"cpu.gfni=off":    {"avx512+gfni"},
	} {
		if testenv.InChild(t, setting) {
			for _, k := range kernels {
				require.NotContains(t, banned, k.Name)
				require.NotContains(t, banned, kernelLabel(k))
			}
		}
	}
}

// With signals off, a goroutine stops only at a stack check. This loop has none but the
// assembly's own, as if everything around it were inlined. Without that the collector hangs.
func TestAssemblyLetsTheWorldStop(t *testing.T) {
	if len(kernels) == 1 {
		t.Skip("there is no assembly")
	}
	if !testenv.InChild(t, "asyncpreemptoff=1") {
		return
	}
	if kernels[0].Direct == direct.Affine {
		var m direct.Matrix
		shards := randomShards(newRandom(0), 2, 256)
		m.Reset(direct.Setting{Method: direct.Affine, Width: 8}, []int{0}, []int{1}, []uint8{7})
		testenv.CollectDuring(func(stop *atomic.Bool) {
			for !stop.Load() {
				m.RunAtOnce(shards, 256, op.Set)
			}
		})
	}
	for _, k := range kernels[:len(kernels)-1] {
		next := uint64(k.Addresses[op.NextBlock])
		j := op.Job{Program: []uint32{uint32(next), uint32(next >> 32)}, End: 1 << 12, Block: 128, Stride: layout.WordSize, StreamMask: op.NeverStream}
		testenv.CollectDuring(func(stop *atomic.Bool) {
			for !stop.Load() {
				k.RunBlocks(&j)
			}
		})
	}
}
