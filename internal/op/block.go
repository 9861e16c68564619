package op

import "github.com/pyrit/pyrit/internal/gf"

// A block program is direct-threaded code, in a list of uint32. Each entry is a routine's 64-bit
// address, low half first, and then its operands. A routine ends by jumping to the next.
//
// The routines share registers of one word each. Registers 4a to 4a+3 are
// accumulator a, and accumulators 2p and 2p+1 are pair p. Five more registers hold
// the input, a polynomial mod x^5 + 1. On a kernel with one pair, the input may
// overlap accumulators 2 and up. The operands are:
//
//	shard   a shard's index, times ShardStride
//	word    the first word that is meant, within the shard's current block
//	offset  a place in scratch memory, in bytes
//	count   how many operands, or groups of them, follow

// The sizes of the families of block routines, and of their scratch memory.
const (
	// MaxPairs is the most pairs of accumulators that a kernel has.
	MaxPairs = 3

	// LoadCopies is the number of copies of each routine that loads a shard. If each shard has its
	// own, that load has a constant stride, which the CPU prefetches, and few jump targets, which
	// it predicts.
	LoadCopies = 32

	// MaxVector is the most registers that SumVectors and RegistersToVectors take.
	MaxVector = 16

	// UnrolledRows is the most parity shards that one Unrolled routine makes.
	UnrolledRows = 4

	// Batch is how many inputs stay in L1, beside scratch memory, even if they fall on the same sets.
	Batch = 6

	// ScratchSize bounds the offsets in a program. Most use a small part, which stays in L1.
	ScratchSize = 256 << 10

	// FrameScratch is the scratch memory that an assembly kernel has on its stack. A
	// program that needs no more takes none from a pool, and so never allocates.
	FrameScratch = 1 << 10
)

// The block routines. Where a comment starts with "+ i", i picks one of a family.
// The operands stand before the colon.
const (
	NextBlock       = iota // Go to the next block and start the program again, or return.
	AddShardToInput        // shard: Add words 0–3 and their parity to the input. This clobbers pair 0.

	// count, shards: Set accumulator 0 to the XOR of their words 0–3. The rest of
	// the program must store it, and a kernel may do that here.
	SumShards
	InputToScratch  // offset: Write the input's first four words.
	ShardsToScratch // count, and that many times shard, word, offset: Copy four words of each.
	Horner          // count, steps: Clear accumulator 0. A step adds the four words at an offset, or is Shift.

	MultiplesToScratch // offset: Write the words that Multiples lists. This clobbers accumulators 0 to 2.

	// AddVectorsToShard has four offsets and a shard of width 8. It adds the vectors at the first two to the
	// low lane, and the others to the high lane, as AddAccToShard would. It clobbers pair 0.
	AddVectorsToShard

	LowToInput                                // + copy, shard: Set the input to words 0–3 and their parity.
	HighToInput    = LowToInput + LoadCopies  // + copy, shard: Do the same for words 4–7.
	ScratchToInput = HighToInput + LoadCopies // offset: Do the same for four words of scratch memory.

	ClearPairs = ScratchToInput + 1 // + n−1: Set the first n pairs to zero.

	// Unrolled + r, with an UnrolledOperand, computes parity of the default code at width 4.
	// It does the rows from r down to a multiple of UnrolledRows, and leaves row r−a in
	// accumulator a. The rest of its program must store those to the shards k+row and
	// go to the next block, so a kernel may do that here and skip the rest.
	Unrolled = ClearPairs + MaxPairs

	// A product under Embedding has five words. With E = EmbeddedAccumulators(pairs),
	// accumulator a < E keeps its fifth word in register 4E+a.
	EmbeddedStub = Unrolled + 16       // + 4c + a: Add c times the input's first four words.
	ReduceAcc    = EmbeddedStub + 4*16 // + a: Reduce five words to four, mod p(x).

	// + 2c + high, shard: Load words 0–3 or 4–7, then do EmbeddedStub for a = 0.
	LoadingEmbeddedStub = ReduceAcc + 4

	// A kernel with HasPasses makes its outputs in passes, each with pair 0 and perhaps accumulator 2,
	// the tally. A jump costs as much as a stub, so one routine does all that lies between two passes.
	StartPass = LoadingEmbeddedStub + 2*16 // + start, offset: Set the three accumulators as the Start says.

	// + 2·start + hasTally, two offsets: Write pair 0 and any tally to the first, then do StartPass.
	NextPass = StartPass + Starts

	// + swaps, offset: Write the tally there, and then clear it or set it to what was there.
	NextTally      = NextPass + 2*Starts
	AddToTally     = NextTally + 2  // + set − 1: Add the accumulators 0 and 1 that are in the set to the tally.
	AddPairToTally = AddToTally + 3 // offset: Add the two sums there to the tally.

	// These end a program that begins with StartPass + start at the given offset. They are optional
	// shortcuts: a kernel may do the rest of the program here, go to the next block, do that
	// StartPass, and go on after it. That saves the jumps in between.
	LastPass = AddPairToTally + 1 // + 2·start + hasTally, two offsets: Write as NextPass does. The rest is NextBlock.

	// StoreAll + 3·start + n−1 has an offset, a shard and a word for each of the first n accumulators, a count,
	// and that many times offset, shard, word. It need do nothing. The rest must take those sums to those shards.
	StoreAll = LastPass + 2*Starts

	// + 2a + short, shard, word: Read accumulator a, or only its first two words.
	ShardToAcc = StoreAll + 3*Starts
	AccToShard = ShardToAcc + MaxVector/2 // + 2a + short, shard, word: Do the reverse, as the Mode says.

	// + a, shard, word: This is a quicker AccToShard, if the Mode is always Add.
	AddAccToShard = AccToShard + 4*MaxPairs

	// + c, shard, word: Set accumulator 0 to c·input, then do AddAccToShard.
	AddProductToShard = AddAccToShard + 2*MaxPairs

	// + n−1, count, offsets: Set the first n registers to the XOR of the vectors there.
	SumVectors         = AddProductToShard + 16
	RegistersToVectors = SumVectors + MaxVector // + n−1, count, offsets: Write the first n registers to each.

	// Stub + MaxPairs·(c | d<<4) + p adds c·input and d·input to the two accumulators of pair p.
	// A kernel with HasPasses has no need of it.
	Stub = RegistersToVectors + MaxVector

	// LoadingStub + Sources·(c | d<<4) + source, with a shard or an offset, loads the input
	// and then does the Stub for pair 0. It clobbers the input if there is no other pair.
	LoadingStub = Stub + 256*MaxPairs

	// WholeStub + c, with a shard, adds c times a whole block of width 8 to pair 0, the high lane to
	// accumulator 0. It clobbers the input and the tally. Only a kernel with HasPasses has it.
	WholeStub = LoadingStub + 256*Sources

	// BlockRoutines is the number of block routines.
	BlockRoutines = WholeStub + 256
)

// The starts of a pass. The accumulators that are not read from scratch memory are cleared.
const (
	FromNothing = iota
	FromPair
	FromPairAndTally
	Starts
)

// UnrolledOperand is for a kernel with CarriesSums. The others take all k inputs at once, and k as their operand.
//
// It says that Unrolled takes count inputs from first on, which is a multiple of Batch. Unless that
// is 0, the sums start from the first 16 places of scratch memory. If carries is set they end there, and
// the next routine must be NextBlock. The kernel chooses their order in scratch memory.
func UnrolledOperand(first, count int, carries bool) uint32 {
	if carries {
		return uint32(count|first<<8) | UnrolledCarries
	}
	return uint32(count | first<<8 | (first+count)*ShardStride<<16) // The high half is the first parity shard.
}

// UnrolledCarries is the bit of an UnrolledOperand that says so.
const UnrolledCarries = 1 << 31

// The sources of a LoadingStub. A kernel without HasPasses has only FromScratch. There is none
// for a high lane without the tally, which is seldom needed and would take 55 KB of code.
const (
	FromLow          = iota // Load as LowToInput does.
	FromScratch             // Load as ScratchToInput does.
	FromLowAndTally         // Load as LowToInput does, and add the input to accumulator 2.
	FromHighAndTally        // Do the same for HighToInput.
	Sources
)

// Multiples lists the words that MultiplesToScratch writes. Each is the sum of those words of the
// input whose bits it has. Every product at width 4 is four consecutive ones: it is zero, or a
// cyclic shift of the input times 1, 1+x or 1+x², and each of those has its first three words again.
var Multiples = [...]uint8{
	0b00001, 0b00010, 0b00100, 0b01000, 0b10000, 0b00001, 0b00010, 0b00100,
	0b10001, 0b00011, 0b00110, 0b01100, 0b11000, 0b10001, 0b00011, 0b00110,
	0b01001, 0b10010, 0b00101, 0b01010, 0b10100, 0b01001, 0b10010, 0b00101,
	0, 0, 0, 0,
}

// Shift, as a step of Horner, multiplies the sum so far by x, under Parity.
const Shift = 1<<32 - 1

// EmbeddedAccumulators returns how many accumulators of five words fit in the given number of pairs.
func EmbeddedAccumulators(pairs int) int { return min(4, 2*pairs) }

// LaneFactors returns a constant of width 8 as four of width 4. Entry [from][to] is the factor by which
// the lane from of an operand adds to the lane to of the product, where 0 is the low lane and 1 the high.
func LaneFactors(c uint8) [2][2]uint8 {
	const x = 2
	c0, c1 := c&15, c>>4
	return [2][2]uint8{{c0, c1}, {gf.Mul8(x, c1), c0 ^ c1}}
}
