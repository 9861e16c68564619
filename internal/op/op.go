// Package op numbers the routines that every kernel provides. The library
// compiles matrices to lists of them, and the generator writes their assembly.
//
// A program is a list of uint32. Each entry is a routine's 64-bit address, low
// half first, and then its operands. A routine ends by jumping to the next.
//
// The routines share registers of one word each. Registers 4a to 4a+3 are
// accumulator a, and accumulators 2p and 2p+1 are pair p. Five more hold the
// input, a polynomial mod x^5 + 1; they may overlap accumulators 2 and up on a
// kernel with one pair. The operands are:
//
//	shard   which shard: its index times ShardStride
//	word    the first word meant within the shard's current block
//	offset  a place in scratch memory, in the kernel's own units
package op

// Limits on the families of routines. A kernel may have fewer pairs.
const (
	Pairs       = 3  // of accumulators
	Copies      = 32 // of each load
	MaxRun      = 16 // registers in one Sum or Put
	MaxUnrolled = 4  // parity shards of an unrolled encoder
)

// ShardStride is the size of a slice header on the CPUs that have assembly.
const ShardStride = 24

// The routines. Where a comment starts with a sum, it picks one of a family.
const (
	Next     = iota // go to the next block and start over, or return
	LoadMore        // shard: add words 0–3 and their parity to the input; spoils pair 0
	Xor             // word, count ≤ Copies, shards: accumulator 0 = the XOR of those; spoils the input
	Stash           // offset: write the input's first four words
	Lift            // turn the input from Parity's image into Isomorphism's
	Cycle           // offset: write the input's words 0–4, 0–2, so that any shift is a run
	Cycles          // offset: Cycle of the input, of (1+x)·input and of (1+x²)·input

	Take   // offset: read pair 0 from scratch
	Leave  // offset: write it
	Spread // offset: XOR it into scratch; spoils the input

	// Only the pure Go kernel has these two, since its jumps and stores are dear.
	Gather // count, and so many of shard, word, offset: copy four words to scratch
	Horner // count, steps: accumulator 0 = 0; a step adds four words of scratch, or is Shift

	// Loads come in Copies that do the same. A copy that serves one shard sees
	// one stride, which the CPU prefetches, and jumps to few stubs, which it predicts.
	LoadLow                      // + copy, shard: input = words 0–3 and their parity
	LoadHigh = LoadLow + Copies  // + copy, shard: the same for words 4–7
	Recall   = LoadHigh + Copies // + copy, offset: the same for four words of scratch

	Clear = Recall + Copies // + n−1: zero the first n pairs

	// Unrolled + m−1, with operand k, makes accumulator m−1−i parity i of the default
	// code. It starts a program whose rest is their Stores and Next, and may do those itself.
	Unrolled = Clear + Pairs

	// Embedding's products have five words. For E = Embedded(pairs), accumulator
	// a < E keeps its fifth in register 4E+a.
	MulEmbedded = Unrolled + MaxUnrolled // + 4c + a: add c·(the input's first four words)
	Reduce      = MulEmbedded + 4*16     // + a: reduce mod p(x), to four words
	Lower       = Reduce + 4             // + a: undo Isomorphism on accumulator a

	// Only kernels with one pair have these two.
	LoadEmbedded = Lower + 2*Pairs     // + 2c + high, shard: load words 0–3 or 4–7 alone, then MulEmbedded for accumulator 0
	Absorb       = LoadEmbedded + 2*16 // + a: add accumulator a, of pair 0, to accumulator 2

	Fetch      = Absorb + 2           // + 2a + short, shard, word: read accumulator a, or its first two words
	Store      = Fetch + MaxRun/2     // + 2a + short, shard, word: the reverse, as the Mode says
	Accumulate = Store + 4*Pairs      // + a, shard, word: Store, and quicker, where the Mode is always Add
	AddProduct = Accumulate + 2*Pairs // + c, shard, word: accumulator 0 = c·input, then Accumulate
	Keep       = AddProduct + 16      // + a, offset: write accumulator a to scratch

	Sum = Keep + 2*Pairs // + n−1, count, offsets: the first n registers = the XOR of those runs
	Put = Sum + MaxRun   // + n−1, count, offsets: write the first n registers to each

	// Mul + Pairs·(c | d<<4) + p is a stub: it adds c·input and d·input to pair p.
	Mul = Put + MaxRun

	// Fused + Ways·(c | d<<4) + way is a load, and then the stub for pair 0. It
	// spoils the input if there is no other pair.
	Fused = Mul + 256*Pairs

	Count = Fused + 256*Ways
)

// The ways in which Fused loads. Kernels with more than one pair have only FromScratch.
const (
	FromLow     = iota // as LoadLow
	FromHigh           // as LoadHigh
	FromScratch        // as Recall
	TallyLow           // as LoadLow, and add the input to accumulator 2
	TallyHigh          // the same for LoadHigh
	Ways
)

// Shift, as a step of Horner, multiplies the sum so far by x, under Parity.
const Shift = 1<<32 - 1

// Embedded returns how many five-word accumulators fit in so many pairs.
func Embedded(pairs int) int { return min(4, 2*pairs) }

// A Mode is what Store does with a result.
type Mode int

// The modes.
const (
	Set   Mode = iota // write it to the shard
	Add               // XOR it into the shard
	Check             // compare it with the shard, and return at a difference
)
