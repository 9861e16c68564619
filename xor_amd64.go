//go:build !purego

package pyrit

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
)

// The assembly fills these tables.
var avx2Blocks, avx512Blocks [op.BlockRoutines]uintptr

func assemblyKernels() []*kernel {
	features := cpu.Detect()
	if !features.AVX2 {
		return nil
	}
	avx2 := &kernel{name: "avx2", spans: span.AVX2, tuning: features.Tuning(), Kernel: op.Kernel{
		Addresses: &avx2Blocks, Pairs: 1, RegisterSize: 32, FusesLoads: true, CopyFromPasses: 4, TwoEntriesCost: 15, PacketEntries: 160,
	}}
	if !features.AVX512 {
		if features.AMD {
			// Zen 3 is slow to learn a new program's jumps. Stubs cost 15 while one pattern of losses
			// repeats, but 35 or more on shards of 32 KiB once several take turns.
			avx2.TwoEntriesCost = 26
		}
		return []*kernel{avx2}
	}
	avx512 := &kernel{name: "avx512", spans: span.AVX512, tuning: features.Tuning(), Kernel: op.Kernel{
		Addresses: &avx512Blocks, Pairs: 3, RegisterSize: 64, CopyFromPasses: 3, TwoEntriesCost: 7, PacketEntries: 200,
	}}
	return []*kernel{avx512, avx2}
}

func (k *kernel) enterBlocks(j *job) { enterBlocks(j, k.Addresses == &avx512Blocks) }

//go:noescape
func enterBlocks(j *job, wide bool)
