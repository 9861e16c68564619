package plan

import (
	"math"

	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/op"
)

// A Cost estimates the cycles of one step of a call, from the shape of its matrix.
type Cost struct{ PerCall, PerInput, PerOutput, PerEntry float32 }

func (c *Cost) of(j *job) float32 {
	in, out := float32(j.inputs), float32(j.outputs)
	return c.PerCall + in*c.PerInput + out*(c.PerOutput+in*c.PerEntry)
}

// Costs are all that [Coder.chooseMethod] knows of a kernel's speed. A pair is for widths 4 and 8.
type Costs struct {
	// These skip the estimate where the answer is known, and estimating would itself cost too much.
	// Direct coding always wins up to TinySize bytes, with a matrix of up to TinyEntries. It never
	// does above MaxDirect.
	TinySize, TinyEntries, MaxDirect int

	// Direct coding.
	Register Cost // Register is for each register of symbols.
	XOR      Cost // XOR is the same for a plain XOR, if the method has a quicker way for that.
	Solve    Cost // Solve is for finding the matrix for some losses.

	// Running a program whose jumps the branch predictor knows.
	Start Cost
	Block [2]Cost // Block is for each block, by block routines.

	// EncodingBlock is that for the default matrix of width 8, whose entries are cheap, in one tile.
	EncodingBlock Cost
	XORBlock      Cost // XORBlock is for each 128 bytes of a plain XOR.

	// BestFFT is the least for each block of width 8 by span routines, before their program is known.
	BestFFT Cost
	Move    [2]Cost // Move is for taking a tail into a block, and back.

	// SpansScale turns the compiler's estimate for a span program into cycles for each block.
	SpansScale float32
	Spans      Cost // Spans is what the estimate leaves out.

	// Getting a plan for some losses.
	FindLast Cost // FindLast is for the plan that the call before had.

	// FindOther is for another in the cache, with its missed jumps. If it is zero, the cache always wins.
	FindOther  Cost
	Compile    Cost    // Compile is for a new block program.
	WriteSpans Cost    // WriteSpans is for a new span program, with its missed jumps,
	NewSpans   [2]Cost // and NewSpans for each block that it then codes.
}

// never is the cost of what a kernel does not do.
var never = Cost{PerCall: math.MaxFloat32 / (1 << 40)}

// LookupCosts returns the costs of a kernel whose direct method is [direct.Lookups], given its
// TwoEntriesCost. They were fitted on a Zen 3 and a Zen 5.
func LookupCosts(twoEntries float32) *Costs {
	return &Costs{
		MaxDirect: 2 << 10,
		Register:  Cost{0, 3, 4, 0.5}, Solve: Cost{0, 0, 0, 3},
		Start:         Cost{PerCall: 200},
		Block:         [2]Cost{{PerEntry: twoEntries / 8}, {PerEntry: twoEntries / 2}},
		EncodingBlock: Cost{PerEntry: twoEntries / 2}, XORBlock: Cost{PerInput: twoEntries / 8},
		BestFFT: Cost{0, 30, 30, 0}, SpansScale: 1,
		Move:    [2]Cost{{0, 7.5, 7.5, 0}, {0, 30, 30, 0}},
		Compile: never, WriteSpans: Cost{0, 100, 100, 0}, NewSpans: [2]Cost{{0, 145, 145, 0}, {0, 145, 145, 0}},
	}
}

// AffineCosts are those of AVX-512 with GFNI. They were fitted on a Zen 5.
var AffineCosts = Costs{
	TinySize: 256, TinyEntries: 128, MaxDirect: anySize,
	Register: Cost{0, 1.6, 1.3, 0.55}, XOR: Cost{PerInput: 1}, Solve: Cost{100, 0, 8, 0.4},
	Start:         Cost{PerCall: 70},
	Block:         [2]Cost{{0, 2.2, 1.7, 0.75}, {0, 7, 8, 2.3}},
	EncodingBlock: Cost{0, 3.5, 9, 2.05}, XORBlock: Cost{PerInput: 1.9}, BestFFT: Cost{0, 26, 26, 0},
	SpansScale: 0.75, Spans: Cost{PerInput: 6},
	Move:     [2]Cost{{200, 7.5, 7.5, 0}, {200, 30, 30, 0}},
	FindLast: Cost{100, 5, 5, 0}, FindOther: Cost{400, 10, 10, 30}, Compile: Cost{6000, 0, 0, 200},
	WriteSpans: Cost{1000, 300, 300, 0}, NewSpans: [2]Cost{never, {0, 115, 115, 0}},
}

// directCost returns the cost of coding size bytes directly, once the matrix is known.
func (c *Costs) directCost(method direct.Method, width int, j *job, size int) float32 {
	registers, cost := float32(method.Registers(width, size)), &c.Register
	switch {
	case method.IsAffine() && j.isPlain:
		cost = &c.XOR
	case !method.IsAffine() && width == 4: // Lookups take two shards of this width at a time.
		j = &job{inputs: (j.inputs + 1) / 2, outputs: (j.outputs + 1) / 2}
	}
	return registers * cost.of(j)
}

// maxUntiled is the most inputs that one tile of a block program reads.
const maxUntiled = op.LoadCopies

// maxCheapEntries is the largest matrix to which EncodingBlock applies. Beyond it, few entries lie in the subfield.
const maxCheapEntries = 128

// perBlock returns the cost of a block by block routines and by span routines, of which the plan may lack one.
func (c *Costs) perBlock(width int, j *job) (byBlocks, bySpans float32) {
	switch {
	case j.spansCost > 0:
		return never.PerCall, c.Spans.of(j) + c.SpansScale*float32(j.spansCost)
	case j.isPlain:
		return float32(width/4) * c.XORBlock.of(j), never.PerCall
	case width == 4:
		return c.Block[0].of(j), never.PerCall
	case j.isEncoding && j.inputs <= maxUntiled && j.inputs*j.outputs <= maxCheapEntries:
		byBlocks = c.EncodingBlock.of(j)
	default:
		byBlocks = c.Block[1].of(j)
	}
	if j.spansCost == noSpans {
		return byBlocks, never.PerCall
	}
	return byBlocks, c.BestFFT.of(j)
}
