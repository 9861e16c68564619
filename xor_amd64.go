//go:build !purego

package pyrit

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
	"github.com/pyrit/pyrit/internal/span"
	"github.com/pyrit/pyrit/internal/stride"
	"github.com/pyrit/pyrit/internal/tails"
)

// The assembly fills these tables.
var avx2Blocks, avx512Blocks [op.BlockRoutines]uintptr

func assemblyKernels() []*plan.Kernel {
	features := cpu.Detect()
	if !features.AVX2 {
		return nil
	}
	avx2 := &plan.Kernel{
		Name: "avx2", Spans: span.AVX2, Tails: tails.Assembly, Sums: stride.Assembly,
		Direct: direct.Lookups, Tuning: features.Tuning(),
		Target: op.Target{Addresses: &avx2Blocks, Pairs: 1, RegisterSize: 32, HasPasses: true, CarriesSums: true,
			JumpsPerEntry: true, SpansReadShards: true, CopyFromPasses: 4, TwoEntriesCost: 20},
	}
	avx2.Costs = plan.LookupCosts(20)
	if !features.AVX512 {
		return []*plan.Kernel{avx2}
	}
	avx512 := &plan.Kernel{
		Name: "avx512", Spans: span.AVX512, Tails: tails.Assembly, Sums: stride.Assembly,
		Direct: direct.Lookups, Tuning: features.Tuning(),
		Target: op.Target{Addresses: &avx512Blocks, Pairs: 3, RegisterSize: 64, CopyFromPasses: 3, TwoEntriesCost: 7},
	}
	avx512.Costs = plan.LookupCosts(7)
	if !features.GFNI {
		return []*plan.Kernel{avx512, avx2}
	}
	gfni := *avx512
	gfni.Direct, gfni.Costs = direct.Affine, &plan.AffineCosts
	return []*plan.Kernel{&gfni, avx512, avx2}
}

// job gives the assembly the offsets of the fields.
//
//lint:ignore U1000 Only the assembly uses it.
type job op.Job
