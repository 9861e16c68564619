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

func assemblyKernels() []*kernel {
	features := cpu.Detect()
	if !features.AVX2 {
		return nil
	}
	avx2 := &kernel{name: "avx2", spans: &avx2Spans, prefetches: true, Kernel: op.Kernel{
		Addresses: &avx2Blocks, Pairs: 1, RegisterSize: 32, FusesLoads: true, CopyFromPasses: 4, TwoEntriesCost: 15, PacketEntries: 160,
	}}
	// The use of the cache was measured on Zen 5 and on Zen 3, and on no other vendor's CPU.
	if features.AMD && features.AVX512 {
		avx2.streamFrom = pastL3 / 2
	} else if features.AMD {
		avx2.prefetches, avx2.streamFrom = false, pastL3
	}
	if !features.AVX512 {
		return []*kernel{avx2}
	}
	avx512 := &kernel{name: "avx512", spans: &avx512Spans, narrower: avx2, prefetches: true, streamFrom: avx2.streamFrom, Kernel: op.Kernel{
		Addresses: &avx512Blocks, Pairs: 3, RegisterSize: 64, CopyFromPasses: 3, TwoEntriesCost: 7, PacketEntries: 200,
	}}
	return []*kernel{avx512, avx2}
}

func (k *kernel) enterBlocks(j *job) { enterBlocks(j, k.Addresses == &avx512Blocks) }

//go:noescape
func enterBlocks(j *job, wide bool)

//go:noescape
func enterSpans(j *spanJob)
