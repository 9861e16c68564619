// Package compile turns a code's matrix into programs for a kernel. A program is threaded code: a
// list of calls of the small, pregenerated routines that package op describes. The compiler takes
// plain data, and knows of a CPU only what its [op.Target] says.
//
// [Planner.Choose] picks the strategy for a task. [Planner.Blocks] compiles the strategies that use
// block routines, which keep sums in registers and suit small matrices. [Planner.Plan] writes the
// programs of span routines, which loop over memory and suit FFTs.
//
// Programs run on a strip at a time: a few kilobytes of each shard, as in strip mining, so that
// their intermediate results stay in the cache.
package compile

import (
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// A Code is an erasure code with K data shards and M parity shards.
type Code struct {
	Field     gf.Field
	K, M      int
	Transform gf.Transform

	Cauchy    matrix.Cauchy // Cauchy is the matrix, unless General is set.
	General   matrix.Dense  // General is a matrix that has no Cauchy structure.
	IsDefault bool          // IsDefault says that the matrix is that of [matrix.Default].

	// Groups lists the local groups, whose parity shards are the last. General then has all M rows, and is not MDS.
	Groups [][]int

	// Ungrouped is the default code whose row of ones the groups split, unless the global rows are the caller's.
	Ungrouped *Code

	// SearchBudget is what the scheduler may spend on one task.
	SearchBudget int
}

// DefaultSearchBudget is a few milliseconds of the scheduler's time.
const DefaultSearchBudget = 1 << 21

// Matrix returns the code's matrix.
func (c *Code) Matrix() matrix.Matrix {
	if c.General != nil {
		return c.General
	}
	return &c.Cauchy
}

// HasSpans reports whether the code's tasks can be computed by the strategy [Spans].
func (c *Code) HasSpans() bool {
	return c.Field.IsTower() && c.Field.Width() >= 8 && c.General == nil
}

// A Task is to compute some shards from others. Its lists ascend, and none is empty.
type Task struct {
	// Basis lists the shards of which the outputs are sums. They are K shards, or
	// data shards alone, and then the other data shards count as zero. With local groups
	// they may also be any fewer that are independent and determine the outputs.
	Basis []int

	// In lists the shards of the basis that are read. If it has fewer, the program
	// computes only their share of each output.
	//
	// At width 4 there is one more form, for an update: Basis is one data shard, and In is
	// that shard followed by the index K+M, which stands for its new content.
	In []int

	// Out lists the shards that are computed.
	Out []int

	// OnlyAdds says that the program will only be run in the mode [op.Add].
	OnlyAdds bool
}

// isUpdate reports whether the inputs are the old and the new content of a data shard.
func (t *Task) isUpdate() bool { return len(t.In) > len(t.Basis) }

// encodes reports whether a task makes all parity from all data.
func encodes(c *Code, t *Task) bool {
	return len(t.In) == c.K && t.In[c.K-1] < c.K && len(t.Out) == c.M
}

// A Strategy is a way to compute a task.
type Strategy int

// The strategies. All but the last use block routines.
const (
	// Unrolled has the default matrix of width 4 built into its routines.
	Unrolled Strategy = iota

	// Scatter adds a product of one input to each output. It keeps the input in registers
	// at width 4, and its multiples in scratch memory at width 8.
	Scatter

	// Stubs keeps sums of width 4 in registers. For each input and each pair of outputs it jumps to
	// a stub: a routine of a few XORs that has those two coefficients built in.
	Stubs

	// Residuals is syndrome decoding by Stubs: the code's own matrix gives the syndromes, and a
	// small matrix that depends on the losses solves them.
	Residuals

	// Horner adds up the inputs that need the same shift, and then shifts the sum.
	Horner

	// Scheduled computes the sums that the scheduler finds, in any ring.
	Scheduled

	// Spans is plain products or an additive FFT, whichever costs less. See [Planner].
	Spans
)

// A Size is a class of shard sizes for which the same program is the best.
type Size int

// The sizes.
const (
	// Long shards take longer to code than a block program takes to compile, even in one call.
	Long Size = iota

	// Medium shards are so short that compiling a large matrix for one call would cost more than it
	// saves.
	Medium

	// Small shards are too short for the branch predictor to learn the jumps of a block program.
	Small

	// Short shards are a few blocks, so planning takes as long as coding.
	Short
)

// MaxShort is the most bytes in a [Short] shard.
const MaxShort = 2 << 10

// SizeOf returns the Size of shards that have the given number of bytes.
func SizeOf(target *op.Target, bytes int) Size {
	maxSmall, minLong := 6<<10, 24<<10
	if target.JumpsPerEntry {
		maxSmall, minLong = 2*maxSmall, 2*minLong
	}
	switch {
	case bytes >= minLong:
		return Long
	case bytes > maxSmall:
		return Medium
	case bytes > MaxShort:
		return Small
	}
	return Short
}

// Choose returns the fastest strategy for a task.
func (p *Planner) Choose(c *Code, target *op.Target, t *Task, size Size) Strategy {
	width, parity := c.Field.Width(), c.Transform == gf.Parity
	isShare, global := len(t.In) == 1 && t.OnlyAdds, globalTask(c, t)
	stubsSaveAPass := c.M > op.UnrolledRows && c.M <= 2*target.Pairs && !target.HasHorner
	switch {
	case !c.Field.IsTower():
		return Scheduled
	case width == 16:
		return Spans
	case global != nil && p.prefersSpans(c.Ungrouped, target, global, size):
		return Spans
	case prefersResiduals(c, target, t, size):
		return Residuals
	case c.HasSpans() && p.prefersSpans(c, target, t, size):
		return Spans
	case width == 4 && parity && c.IsDefault && encodes(c, t) && !stubsSaveAPass:
		return Unrolled
	case width == 4 && parity && (t.isUpdate() || isShare):
		return Scatter
	case parity && target.HasHorner:
		return Horner
	case width == 8 && parity && isShare && len(t.Out) > fewOutputs:
		return Scatter
	}
	return Stubs
}

const (
	// fewOutputs is the most outputs of width 8 for which block routines always beat an FFT. An FFT
	// makes three passes over each input before it saves any work.
	fewOutputs = 3

	// maxQuickEntries is the size of the largest matrix that is compiled for shards that are not
	// long. That takes a few microseconds.
	maxQuickEntries = 128
)

// prefersSpans reports whether span routines are faster than block routines, at width 8.
func (p *Planner) prefersSpans(c *Code, target *op.Target, t *Task, size Size) bool {
	switch {
	case len(t.In) == 1 && t.OnlyAdds && size == Short, isPlain(c, t):
		return false
	case len(t.In) == 1 && hasProducts(c) && target.SpansReadShards:
		return true
	case hasProducts(c) && cannotRepayBlocks(target, size) && !IsCommon(c, t):
		return true
	case len(t.Out) <= fewOutputs:
		return false
	case size != Long && len(t.In)*len(t.Out) > maxQuickEntries:
		return true
	}
	return p.spansCost(c, target, t, size) < blocksCost(target, t)
}

// cannotRepayBlocks reports whether one call is too short to compile a block program, and for
// the branch predictor to learn its jumps.
func cannotRepayBlocks(target *op.Target, size Size) bool {
	return size == Short || target.JumpsPerEntry && size == Small
}

// maxCommonInputs is about how many inputs the plans in a full cache have together.
const maxCommonInputs = 40_000

// AreCommon reports whether there are so few patterns of that many losses that the cache soon holds
// the plans for all. One loss among 14 shards has 14 patterns, for example. The comparison with the
// binomial coefficient is multiplied out, to avoid a division.
func AreCommon(c *Code, losses int) bool {
	// The number of patterns is a binomial coefficient. Its denominator goes to the other side, to spare a division.
	inputs, most := int64(c.K), int64(maxCommonInputs)
	for i := 0; i < losses && inputs <= most; i++ {
		inputs, most = inputs*int64(c.K+c.M-i), most*int64(i+1)
	}
	return losses == 1 || inputs <= most
}

// Losses returns how many shards must have been lost, for the task to come up.
func (t *Task) Losses(c *Code) int { return max(len(t.Out), t.Basis[len(t.Basis)-1]+1-c.K) }

// IsCommon reports whether a task's losses [AreCommon].
func IsCommon(c *Code, t *Task) bool { return AreCommon(c, t.Losses(c)) }

// isPlain reports whether a task makes one shard by the first row of the matrix, which by default is a plain XOR.
func isPlain(c *Code, t *Task) bool {
	return c.IsDefault && len(t.Out) == 1 && max(t.Out[0], t.Basis[len(t.Basis)-1]) == c.K
}
