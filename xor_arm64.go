//go:build !purego

package pyrit

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
	"github.com/pyrit/pyrit/internal/span"
	"github.com/pyrit/pyrit/internal/stride"
	"github.com/pyrit/pyrit/internal/tails"
)

// The assembly fills these tables.
var neonBlocks, mixedBlocks, eor3Blocks [op.BlockRoutines]uintptr

// assemblyKernels lists NEON three times where the CPU has EOR3, with the fastest first. They differ
// in how much they use that. The name picks the first, and tests run all.
func assemblyKernels() []*plan.Kernel {
	features := cpu.Detect()
	kernel := func(addresses *[op.BlockRoutines]uintptr) *plan.Kernel {
		return &plan.Kernel{
			Name: "neon", Spans: span.NEON, Tails: tails.Assembly, Sums: stride.Assembly, Tuning: features.Tuning(),
			Target: op.Target{Addresses: addresses, Pairs: 3, RegisterSize: 16,
				SpansReadShards: true, CopyFromPasses: 3, TwoEntriesCost: 15},
		}
	}
	switch {
	case !features.NEON:
		return nil
	case !features.EOR3:
		return []*plan.Kernel{kernel(&neonBlocks)}
	}
	all, best := []*plan.Kernel{kernel(&neonBlocks), kernel(&mixedBlocks), kernel(&eor3Blocks)}, features.EOR3Words/2
	all[0], all[best] = all[best], all[0]
	return all
}

// job gives the assembly the offsets of the fields.
//
//lint:ignore U1000 Only the assembly uses it.
type job op.Job
