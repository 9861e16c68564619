//go:build !purego

package pyrit

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
)

// The assembly fills these tables.
var (
	avx2Blocks, avx512Blocks [op.BlockRoutines]uintptr
	avx2Spans, avx512Spans   [op.SpanRoutines]uintptr
)

var (
	// Where L2 is slow, both rules keep scratch memory in half of L1.
	slowL2Tuning = spanTuning{strips: []stripRule{{12, 2 << 10}, {24, 1 << 10}}}

	// Zen 3 has a small L1, out of which a far prefetch would push what is in use. Its L3 is
	// nearly as fast as its L2, so a program that is far too large for L1 takes long strips again.
	smallL1Tuning = spanTuning{strips: []stripRule{{12, 2 << 10}, {100, 1 << 10}, {2100, 2 << 10}}, ahead: blockSize8}
)

func assemblyKernels() []*kernel {
	features := cpu.Detect()
	if !features.AVX2 {
		return nil
	}
	avx2 := &kernel{name: "avx2", spans: &avx2Spans, tuning: usualTuning, prefetches: true, Kernel: op.Kernel{
		Addresses: &avx2Blocks, Pairs: 1, RegisterSize: 32, FusesLoads: true, CopyFromPasses: 4, TwoEntriesCost: 15, PacketEntries: 160,
	}}
	// These were measured on one CPU for each case: Zen 5, Zen 3 and a Xeon.
	switch {
	case features.AMD && features.AVX512:
		avx2.streamFrom = pastL3 / 2
	case features.AMD:
		avx2.tuning, avx2.prefetches, avx2.streamFrom = smallL1Tuning, false, pastL3
		// Zen 3 is slow to learn a new program's jumps. Stubs cost 15 while one pattern of losses
		// repeats, but 35 or more on shards of 32 KiB once several take turns.
		avx2.TwoEntriesCost = 26
	case features.RecentXeon:
		avx2.tuning, avx2.streamFrom = slowL2Tuning, pastL3*3/2
	}
	if !features.AVX512 {
		return []*kernel{avx2}
	}
	avx512 := &kernel{name: "avx512", spans: &avx512Spans, narrower: avx2, prefetches: true, Kernel: op.Kernel{
		Addresses: &avx512Blocks, Pairs: 3, RegisterSize: 64, CopyFromPasses: 3, TwoEntriesCost: 7, PacketEntries: 200,
	}}
	avx512.tuning, avx512.streamFrom = avx2.tuning, avx2.streamFrom
	return []*kernel{avx512, avx2}
}

func (k *kernel) enterBlocks(j *job) { enterBlocks(j, k.Addresses == &avx512Blocks) }

//go:noescape
func enterBlocks(j *job, wide bool)

//go:noescape
func enterSpans(j *spanJob)
