package pyrit

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/child"
	"github.com/pyrit/pyrit/internal/op"
)

func TestGODEBUGIsObeyed(t *testing.T) {
	for setting, banned := range map[string][]string{
		"cpu.all=off":     {"avx512", "avx2", "neon"},
		"cpu.avx2=off":    {"avx512", "avx2"},
		"cpu.avx512f=off": {"avx512"},
	} {
		if child.Run(t, setting) {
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
	if !child.Run(t, "asyncpreemptoff=1") {
		return
	}
	for _, e := range onEveryKernel(t, 4, 2, 4)[:len(kernels)-1] {
		j := job{Program: e.encodingPlan(0).tiles.List[0].Program, Shards: e.AllocAligned(512), End: 512, Block: 128, Stride: wordSize, StreamMask: op.NeverStream}
		child.CollectDuring(func(stop *atomic.Bool) {
			for !stop.Load() {
				e.kernel.enterBlocks(&j)
			}
		})
	}
}
