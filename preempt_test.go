package pyrit

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/testenv"
)

func TestGODEBUGIsObeyed(t *testing.T) {
	for setting, banned := range map[string][]string{
		"cpu.all=off":     {"avx512", "avx2", "neon"},
		"cpu.avx2=off":    {"avx512", "avx2"},
		"cpu.avx512f=off": {"avx512"},
	} {
		if testenv.InChild(t, setting) {
			for _, name := range banned {
				require.NotContains(t, Kernels(), name)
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
