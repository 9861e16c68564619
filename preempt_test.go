package pyrit

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/op"
)

// inChild runs the calling test again in a process of its own, with a setting of GODEBUG. It
// returns true in that process. In the first it waits for the result, and returns false.
func inChild(t *testing.T, godebug string) bool {
	if child := os.Getenv("PYRIT_TEST_CHILD"); child != "" {
		return child == godebug
	}
	if testing.Short() {
		t.Skip("an emulator cannot start the test again")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	child := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "PYRIT_TEST_CHILD="+godebug, "GODEBUG="+godebug)
	out, err := child.CombinedOutput()
	require.NoError(t, err, "GODEBUG=%s: %s", godebug, out)
	return false
}

func TestGODEBUGIsObeyed(t *testing.T) {
	for setting, banned := range map[string][]string{
		"cpu.all=off":     {"avx512", "avx2", "neon"},
		"cpu.avx2=off":    {"avx512", "avx2"},
		"cpu.avx512f=off": {"avx512"},
	} {
		if inChild(t, setting) {
			for _, name := range banned {
				require.NotContains(t, Kernels(), name)
			}
		}
	}
}

// With signals off, a goroutine stops only at a stack check. These loops have none but the
// assembly's own, as if everything around it were inlined. Without that the collector hangs.
func TestAssemblyLetsTheWorldStop(t *testing.T) {
	if !inChild(t, "asyncpreemptoff=1") {
		return
	}
	for _, e := range onEveryKernel(t, 4, 2, 4)[:len(kernels)-1] {
		k, shards := e.kernel, e.AllocAligned(spanGrain)
		blocks := job{Program: e.encodingPlan(0).tiles.List[0].Program, Shards: shards, End: spanGrain, Block: 128, Stride: wordSize, StreamMask: op.NeverStream}
		spans := spanJob{steps: []op.Step{{Routine: op.Product, Count: 1}}, routines: k.spans, scratch: make([]column, 8), size: spanGrain, unit: spanGrain}
		var running, stop atomic.Int32
		go func() {
			for running.Add(1); stop.Load() == 0; {
				k.enterBlocks(&blocks)
			}
		}()
		go func() {
			for running.Add(1); stop.Load() == 0; {
				enterSpans(&spans)
			}
		}()
		for running.Load() < 2 {
			runtime.Gosched()
		}
		runtime.GC()
		stop.Store(1)
	}
}
