package plan

import (
	"math"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/tails"
)

// A method is the answer to whether a call should code directly, or run a plan's program.
type method int

const (
	byProgram       method = iota
	directly               // Direct coding is faster.
	directlyAtFirst        // It is faster for one call, but the same losses in call after call repay a plan.
)

// A job is what the choice of a method depends on, beside the code and the size of the shards.
type job struct {
	inputs, outputs int
	isPlain         bool // isPlain says that the one output is the XOR of the inputs.

	isEncoding bool // isEncoding says that the matrix is the default one.

	// losses is the number of lost shards, if the call has yet to find its matrix or its plan.
	// It is 0 where a plan has both a matrix and a program at hand.
	losses int

	// spansCost is the compiler's estimate for the plan's span program, or noSpans. It is 0 if that is not known.
	spansCost int
}

const noSpans = -1

// chooseMethod is the one place that weighs direct coding against a program. BenchmarkCrossovers
// shows how well its answers fit a CPU, and the costs that it takes are in costs.go.
func (c *Coder) chooseMethod(j *job, size int) method {
	costs, width := c.Kernel.Costs, c.width()
	switch {
	case !c.Kernel.codesDirectly(width), size > costs.MaxDirect:
		return byProgram
	case size <= costs.TinySize && j.inputs*j.outputs <= costs.TinyEntries:
		return directly
	}
	isCommon := j.losses > 0 && compile.AreCommon(&c.Code, j.losses)
	if isCommon && costs.FindOther.PerCall == 0 {
		return byProgram
	}

	// A program that has full blocks to code leaves the tail to the quicker method, so the tail
	// costs the same either way.
	blocks, hasTail := size>>(7+width/8), size&(c.blockSize()-1) != 0
	if blocks > 0 && j.losses == 0 {
		size, hasTail = blocks*c.blockSize(), false
	}
	if hasTail {
		blocks++
	}

	// A register of AVX-512 holds a word of two blocks.
	blocks += blocks & (c.Kernel.RegisterSize / (2 * layout.WordSize))

	coding := costs.directCost(c.Kernel.Direct, width, j, size)
	byBlocks, bySpans := costs.perBlock(width, j)
	program := costs.Start.of(j) + float32(blocks)*min(byBlocks, bySpans)
	if hasTail && blocks <= 2 {
		program += costs.Move[width/8].of(j)
	}
	if j.losses == 0 {
		return [...]method{byProgram, directly}[OneIf(coding <= program)]
	}

	// A plan codes directly too, where that is faster, and needs no solving.
	solved, planned := coding+costs.Solve.of(j), min(coding, program)
	var once float32
	switch {
	case solved <= costs.FindLast.of(j)+planned:
		return directly
	case isCommon:
		once = costs.FindOther.of(j) + planned
	default:
		once = min(costs.Compile.of(j)+float32(blocks)*byBlocks,
			costs.WriteSpans.of(j)+float32(blocks)*costs.NewSpans[width/8].of(j))
	}
	return [...]method{byProgram, directlyAtFirst}[OneIf(solved < once)]
}

// anySize is the longest piece that a plan with no program codes directly.
const anySize = math.MaxInt

// longestDirect returns the size up to which a compiled plan codes a piece or a tail directly.
func (c *Coder) longestDirect(j *job) (longest int) {
	const neverBeaten = 1 << 20 // What a program has not gained by this size, it never gains.
	if !c.Kernel.codesDirectly(c.width()) {
		return 0
	}
	if c.width() == 4 { // A tail is quickly gathered only if its words are longer.
		longest = 4*tails.HalfWord - 1
	}
	// The cost of direct coding rises in steps, after these lengths of a word. Then the blocks double.
	for _, word := range [...]int{0, 8, 16, layout.WordSize - 1} {
		if size := (word+1)*c.width() - 1; c.chooseMethod(j, size) == directly {
			longest = max(longest, size)
		}
	}
	for longest >= c.blockSize()-1 && c.chooseMethod(j, 2*longest+1) == directly {
		if longest = 2*longest + 1; longest >= neverBeaten {
			return anySize
		}
	}
	return longest
}

// codesDirectly reports whether the kernel has a direct method that is worth weighing, at a width.
func (k *Kernel) codesDirectly(width int) bool {
	return k.Direct != direct.PackedOnly && (width == 4 || width == 8)
}

func (c *Coder) directSetting() direct.Setting {
	return direct.Setting{
		Method: c.Kernel.Direct, Width: c.width(), Transform: c.Code.Transform, Tuning: &c.Kernel.Tuning,
	}
}
