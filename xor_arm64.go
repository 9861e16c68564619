//go:build !purego

package pyrit

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
)

// The assembly fills these tables.
var (
	neonBlocks, eor3Blocks [op.BlockRoutines]uintptr
)

// assemblyKernels lists NEON twice where the CPU has EOR3, with the faster first. The
// name picks that one, and tests run both.
func assemblyKernels() []*kernel {
	plain := kernel{name: "neon", spans: span.NEON, tuning: cpu.Features{}.Tuning(), Kernel: op.Kernel{
		Addresses: &neonBlocks, Pairs: 3, RegisterSize: 16, CopyFromPasses: 3, TwoEntriesCost: 15, PacketEntries: 160,
	}}
	eor3 := plain
	eor3.Addresses = &eor3Blocks
	switch features := cpu.Detect(); {
	case !features.NEON:
		return nil
	case !features.EOR3:
		return []*kernel{&plain}
	case features.FastEOR3:
		return []*kernel{&eor3, &plain}
	}
	return []*kernel{&plain, &eor3}
}

func (*kernel) enterBlocks(j *job) { enterBlocks(j) }

//go:noescape
func enterBlocks(j *job)
