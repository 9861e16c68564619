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
	MaxRun      = 16 // registers in one Sum or Put
	MaxUnrolled = 4  // parity shards of an unrolled encoder
)

// ShardStride is the size of a slice header on the CPUs that have assembly.
const ShardStride = 24

// The routines. Where a comment starts with a sum, it picks one of a family.
const (
	Next     = iota // go to the next block and start over, or return
	LoadLow         // shard: input = words 0–3 and their parity
	LoadHigh        // shard: input = words 4–7 and their parity
	Recall          // offset: input = four words of scratch and their parity
	Stash           // offset: write the input's first four words
	Embed           // turn the input from Parity's image into Embedding's
	Lift            // turn the input from Parity's image into Isomorphism's
	Cycle           // offset: write the input's words 0–4, 0–2, so that any shift is a run
	Cycles          // offset: Cycle of the input, of (1+x)·input and of (1+x²)·input

	Clear                    // + n−1: zero the first n pairs
	Unrolled = Clear + Pairs // + m−1, with operand k: accumulator m−1−i = parity i of the default code

	// Reduce + p ends an Embedding product. Pair p holds four words each of b and
	// x·b, so all five of b. Its first accumulator becomes b mod p(x).
	Reduce = Unrolled + MaxUnrolled
	Lower  = Reduce + Pairs // + a: undo Isomorphism on accumulator a

	Fetch = Lower + 2*Pairs  // + 2a + short, shard, word: read accumulator a, or its first two words
	Store = Fetch + MaxRun/2 // + 2a + short, shard, word: the reverse, as the Mode says
	Keep  = Store + 4*Pairs  // + a, offset: write accumulator a to scratch

	Sum = Keep + 2*Pairs // + n−1, count, offsets: the first n registers = the XOR of those runs
	Put = Sum + MaxRun   // + n−1, count, offsets: write the first n registers to each

	// Mul + Pairs·(c | d<<4) + p is a stub: it adds c·input and d·input to pair p.
	Mul = Put + MaxRun

	Count = Mul + 256*Pairs
)

// A Mode is what Store does with a result.
type Mode int

// The modes.
const (
	Set   Mode = iota // write it to the shard
	Add               // XOR it into the shard
	Check             // compare it with the shard, and return at a difference
)
