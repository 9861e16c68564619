package plan

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
)

// The library's tests run plans on the real kernels. These look at the plans.

// fakeKernel has the traits of AVX2, and no block routines.
func fakeKernel() *Kernel {
	return &Kernel{Spans: span.Generic, Direct: direct.LookupsInGo, Costs: LookupCosts(15), Tuning: cpu.Features{}.Tuning(), Target: op.Target{
		Addresses: new([op.BlockRoutines]uintptr), Pairs: 1, RegisterSize: 32, HasPasses: true, CarriesSums: true, JumpsPerEntry: true, SpansReadShards: true, CopyFromPasses: 4, TwoEntriesCost: 15,
	}}
}

func fakeKernels() []*Kernel {
	wide := fakeKernel()
	wide.Pairs, wide.RegisterSize, wide.HasPasses, wide.CarriesSums, wide.JumpsPerEntry = 3, 64, false, false, false
	return []*Kernel{fakeKernel(), wide}
}

func newCoder(k, m, w int, kernel *Kernel) *Coder {
	f := gf.New(w)
	code := compile.Code{Field: f, K: k, M: m, Transform: gf.Parity, Cauchy: matrix.Default(f, k, m), IsDefault: true}
	return &Coder{Config: Config{Code: code, Kernel: kernel}}
}

// rebuilding returns the plan that makes the lost shards from the first K others.
func (c *Coder) rebuilding(size int, lost ...int) *Plan {
	roles := make([]byte, c.Code.K+c.Code.M)
	for _, s := range lost {
		roles[s] = Output
	}
	for s, inputs := 0, 0; inputs < c.Code.K; s++ {
		if roles[s] == Unused {
			roles[s] = Input
			inputs++
		}
	}
	return c.For(roles, Shape{Size: size})
}

// Assembly cannot be preempted, so the work of one call has a bound, whatever the code and the size of the shards.
func TestCallsAreShort(t *testing.T) {
	for _, kernel := range fakeKernels() {
		for _, c := range [][3]int{{10, 4, 4}, {9, 8, 4}, {254, 3, 8}, {100, 200, 12}, {40, 70, 60}} {
			coder := newCoder(c[0], c[1], c[2], kernel)
			p := coder.Encoding(Shape{})
			require.NotEmpty(t, p.tiles.List, c)
			require.LessOrEqual(t, p.strip, 64<<10)
			for _, tile := range p.tiles.List {
				require.LessOrEqual(t, len(tile.Program)*p.strip/coder.blockSize(), 1<<18, c)
			}
		}
		for _, c := range [][3]int{{100, 8, 8}, {128, 128, 8}, {1000, 200, 16}} {
			steps := newCoder(c[0], c[1], c[2], kernel).Encoding(Shape{}).spans.Steps
			require.NotEmpty(t, steps, c)
			for _, s := range steps {
				require.LessOrEqual(t, int(s.Count), op.MaxSpan)
			}
		}
	}
}

// The collector empties the pool of scratch memory, so a call that used it would
// allocate now and then. In assembly, the commonest calls must do without.
func TestSmallCodesNeedNoScratch(t *testing.T) {
	for _, kernel := range fakeKernels() {
		c := newCoder(10, 4, 4, kernel)
		require.False(t, c.Encoding(Shape{}).usesPool())
		for lost := 1; lost <= 4; lost++ {
			require.False(t, c.rebuilding(256, matrix.Sequence(lost)...).usesPool(), "%d lost", lost)
		}
	}
}

func TestASpanPlanIsLentAgainOnlyForTheSameCall(t *testing.T) {
	c, other := newCoder(300, 20, 16, fakeKernel()), newCoder(299, 21, 16, fakeKernel())
	for _, coder := range []*Coder{c, c, other} {
		for _, lost := range [][]int{{1, 2}, {1, 2}, {1, 3}} {
			p := coder.rebuilding(1024, lost...)
			require.Equal(t, lost, p.Out)
			require.Len(t, p.In, coder.Code.K)
			p.Release()
		}
	}
	require.Nil(t, c.cache.last.Load())
}

func TestSchedulesShortenPrograms(t *testing.T) {
	length := func(budget int) int {
		c := newCoder(16, 32, 12, fakeKernel())
		c.Code.SearchBudget = budget
		return len(c.Encoding(Shape{}).tiles.List[0].Program)
	}
	require.Less(t, length(compile.DefaultSearchBudget), length(0))
}

func TestShardsOnTheSameSetsAreReadInBatches(t *testing.T) {
	const size = 64 << 10
	c, shards := newCoder(10, 4, 4, fakeKernel()), make([][]byte, 14)
	for step, isBatched := range map[int]bool{size: true, size + 8192: true, mem.Staggered(size): false, size + 1000: false} {
		mem.AllocateShards(shards, size, step)
		require.Equal(t, isBatched, c.Encoding(c.ShapeOf(shards, size)).tiles.ScratchStep > 0, step)
	}
	c.Kernel.Tuning = cpu.Features{L1Size: 48 << 10}.Tuning()
	mem.AllocateShards(shards, size, size)
	require.False(t, c.ShapeOf(shards, size).collide, "twelve ways have nearly room for them")
}

func TestShortShardsAreBatchedOnlyToEncode(t *testing.T) {
	roles := append([]byte{Output, Output}, slices.Repeat([]byte{Input}, 10)...)
	roles = append(roles, Unused, Unused)
	for size, rebuildsInBatches := range map[int]bool{3584: false, 8 << 10: false, 16 << 10: true} {
		c, shards := newCoder(10, 4, 4, fakeKernel()), make([][]byte, 14)
		c.Kernel.Tuning = cpu.Features{}.Tuning()
		mem.AllocateShards(shards, size, mem.RoundUp(size, mem.PageSize))
		require.True(t, c.Encoding(c.ShapeOf(shards, size)).isBatched, size)
		require.Equal(t, rebuildsInBatches, c.For(roles, c.ShapeOf(shards, size)).isBatched, size)
	}
}

func TestLossesThatStayGetACompiledPlan(t *testing.T) {
	if mem.RaceEnabled {
		t.Skip("the race detector has pools drop what they hold")
	}
	c, roles := newCoder(20, 8, 8, fakeKernel()), make([]byte, 28)
	for s := range 23 {
		roles[s] = Input + byte(OneIf(s < 3))*(Output-Input)
	}
	loans := 0
	for ; loans < 100*maxRepeats; loans++ { // The count starts again if the pool gives another builder.
		p := c.For(roles, Shape{Size: 1000})
		p.Release()
		if p.lender == nil {
			break
		}
	}
	require.GreaterOrEqual(t, loans, maxRepeats)
	require.NotNil(t, c.cache.get(roles, false))
}

func TestLookupsServeShortShardsWithNewLosses(t *testing.T) {
	for _, c := range []struct {
		k, m, w, size, lost int
		isLookedUp          bool
	}{
		{40, 10, 8, 100, 10, true}, {20, 8, 8, 1400, 8, true}, {9, 8, 4, 300, 8, true},
		{20, 8, 8, 4000, 8, false},   // The shards are long enough for a program.
		{64, 64, 8, 1024, 64, false}, // An FFT has far less to do.
		{20, 8, 8, 1400, 1, false},   // The cache soon holds all such plans.
		{300, 8, 16, 100, 8, false},
	} {
		p := newCoder(c.k, c.m, c.w, fakeKernel()).rebuilding(c.size, matrix.Sequence(c.lost)...)
		require.Equal(t, c.isLookedUp, p.isOnlyDirect(), c)
		p.Release()
	}
}
