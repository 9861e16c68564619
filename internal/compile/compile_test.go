package compile

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// The library's tests run the programs. These look at them.

var (
	onePair    = &op.Target{Pairs: 1, RegisterSize: 32, HasPasses: true, CarriesSums: true, JumpsPerEntry: true, SpansReadShards: true, CopyFromPasses: 4, TwoEntriesCost: 15}
	threePairs = &op.Target{Pairs: 3, RegisterSize: 64, CopyFromPasses: 2, TwoEntriesCost: 7}
)

func newCode(k, m, w int) *Code {
	return &Code{Field: gf.New(w), K: k, M: m, Transform: gf.Parity, Cauchy: matrix.Default(gf.New(w), k, m), IsDefault: true}
}

// rebuilding returns the task that makes the lost shards from the first K others.
func rebuilding(c *Code, lost ...int) *Task {
	isLost := make([]bool, c.K+c.M)
	for _, s := range lost {
		isLost[s] = true
	}
	in := slices.DeleteFunc(matrix.Sequence(c.K+c.M), func(s int) bool { return isLost[s] })[:c.K]
	return &Task{Basis: in, In: in, Out: slices.Sorted(slices.Values(lost))}
}

func encoding(c *Code) *Task { return rebuilding(c, matrix.Sequence(c.K + c.M)[c.K:]...) }

func TestChoose(t *testing.T) {
	narrow, wide := newCode(9, 8, 4), newCode(20, 8, 8)
	require.Equal(t, Unrolled, new(Planner).Choose(narrow, onePair, encoding(narrow), Long))
	require.Equal(t, Stubs, new(Planner).Choose(narrow, onePair, rebuilding(narrow, 0, 1), Long))
	require.Equal(t, Horner, new(Planner).Choose(narrow, &op.Target{HasHorner: true}, rebuilding(narrow, 0, 1), Long))
	require.Equal(t, Scatter, new(Planner).Choose(narrow, onePair, &Task{Basis: []int{2}, In: []int{2}, Out: encoding(narrow).Out, OnlyAdds: true}, Long))
	require.Equal(t, Spans, new(Planner).Choose(wide, onePair, encoding(wide), Long))
	require.Equal(t, Residuals, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 1, 2), Long))
	require.Equal(t, Stubs, new(Planner).Choose(wide, threePairs, rebuilding(wide, 0, 1, 2), Long))
	require.Equal(t, Stubs, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 25), Medium))
	// The cache holds the plans for any two losses of this code, but not those for any three.
	for _, target := range []*op.Target{onePair, threePairs} {
		require.Equal(t, Stubs, new(Planner).Choose(wide, target, rebuilding(wide, 0, 25), Short))
		require.Equal(t, Spans, new(Planner).Choose(wide, target, rebuilding(wide, 0, 1, 25), Short))
	}
	require.Equal(t, Spans, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 1, 25), Small))
	require.Equal(t, Stubs, new(Planner).Choose(wide, threePairs, rebuilding(wide, 0, 1, 25), Small))
	require.Equal(t, Stubs, new(Planner).Choose(wide, onePair, rebuilding(wide, 7), Short))
	require.Equal(t, Stubs, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 25), SizeOf(onePair, 8<<10)))
	require.Equal(t, Residuals, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 1), Small))
	require.Equal(t, Spans, new(Planner).Choose(wide, onePair, rebuilding(wide, 0, 1, 2), Small))
	share := &Task{Basis: []int{2}, In: []int{2}, Out: encoding(wide).Out, OnlyAdds: true}
	require.Equal(t, Scatter, new(Planner).Choose(wide, onePair, share, Short))
	require.Equal(t, Spans, new(Planner).Choose(wide, onePair, share, Long))
	// Scattered losses among few data shards leave an FFT nothing to gain, but only long shards repay compiling.
	sparse := newCode(12, 64, 8)
	scattered := rebuilding(sparse, slices.DeleteFunc(matrix.Sequence(76), func(s int) bool { return s > 15 && s%5 == 0 })...)
	scattered.Out = scattered.Out[:12]
	require.Equal(t, Stubs, new(Planner).Choose(sparse, threePairs, scattered, Long))
	require.Equal(t, Spans, new(Planner).Choose(sparse, threePairs, scattered, Short))
	// A small matrix repays it sooner, however many outputs it has.
	tiny := newCode(5, 22, 8)
	allData := rebuilding(tiny, slices.DeleteFunc(matrix.Sequence(27), func(s int) bool { return s > 5 && s%5 == 1 })...)
	allData.Out = allData.Out[:5]
	require.Equal(t, Stubs, new(Planner).Choose(tiny, onePair, allData, Medium))
	require.Equal(t, Spans, new(Planner).Choose(tiny, onePair, allData, Small))
	require.Equal(t, Scheduled, new(Planner).Choose(newCode(9, 8, 10), onePair, encoding(narrow), Long))
	require.Equal(t, Spans, new(Planner).Choose(newCode(9, 8, 16), onePair, rebuilding(narrow, 0), Long))
}

// Compiling panics if a program outgrows scratch memory. The widest registers need the most.
func TestProgramsFitScratch(t *testing.T) {
	fits := func(c *Code, strategy Strategy) {
		var tiles Tiles
		var entries []uint8
		if strategy != Scheduled {
			entries = new(Planner).Entries(c, encoding(c))
		}
		new(Planner).Blocks(&tiles, c, threePairs, encoding(c), strategy, entries, false)
		require.NotEmpty(t, tiles.List)
	}
	for m := 1; m < 257; m += 5 {
		for _, k := range []int{257 - m, min(128, 257-m), max(1, 129-m)} {
			fits(newCode(k, m, 8), Stubs)
		}
	}
	for _, w := range gf.Widths[4:] {
		if c := newCode(64, 64, w); w != 16 {
			c.SearchBudget = 1e8
			fits(c, Scheduled)
		}
	}
}

// Ten times the shards, at the same rate, must take under twenty times the work. One loss takes a few passes.
func TestWorkGrowsAsNLogN(t *testing.T) {
	var p Planner
	passes := func(c *Code, task *Task) (n int) {
		for _, s := range p.Plan(c, threePairs, task, Long).Steps {
			n += work(s)
		}
		return n
	}
	for _, shape := range [][2]int{{3200, 3200}, {4000, 800}, {1000, 3000}, {6000, 30}} {
		var encode, decode [2]int
		for i, times := range []int{1, 10} {
			c := newCode(times*shape[0], times*shape[1], 16)
			encode[i] = passes(c, encoding(c))
			decode[i] = passes(c, rebuilding(c, rand.New(rand.NewPCG(0, 0)).Perm(c.K + c.M)[:c.M]...))
			require.Less(t, passes(c, rebuilding(c, 1)), 5*c.K, shape)
		}
		require.Less(t, encode[1], 20*encode[0], shape)
		require.Less(t, decode[1], 20*decode[0], shape)
	}
}

func TestHintsNameEveryAccessOnce(t *testing.T) {
	var p Planner
	c := newCode(40, 20, 8)
	task := rebuilding(c, 3, 4, 9, 20, 41, 55)
	program := p.Plan(c, threePairs, task, Long)
	p.AddHints()
	hinted := map[op.Hint][]int{}
	for _, s := range program.Steps {
		kind := s.Ahead & (op.HintInput | op.HintOutput)
		for i := 0; s.Routine >= op.ReadQuad && i < 4; i++ { // This routine prefetches for itself.
			hinted[op.HintInput] = append(hinted[op.HintInput], s.Src.Index()+i)
		}
		hinted[kind] = append(hinted[kind], int(s.Ahead>>op.HintFlags))
	}
	require.ElementsMatch(t, task.In, hinted[op.HintInput])
	require.ElementsMatch(t, task.Out, hinted[op.HintOutput])
}

func TestListingsInTheManualAreCurrent(t *testing.T) {
	page, err := os.ReadFile("../../docs/architecture.md")
	require.NoError(t, err)
	var tiles Tiles
	narrow, wide := newCode(3, 2, 4), newCode(8, 4, 8)
	task := rebuilding(narrow, 0, 2)
	new(Planner).Blocks(&tiles, narrow, onePair, task, Stubs, new(Planner).Entries(narrow, task), false)
	require.Contains(t, string(page), "```\n"+onePair.ListBlocks(tiles.List[0].Program)+"```")
	require.Contains(t, string(page), "```\n"+op.ListSpans(new(Planner).Plan(wide, onePair, encoding(wide), Long).Steps)+"```")
}
