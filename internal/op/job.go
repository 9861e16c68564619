package op

import "github.com/pyrit/pyrit/internal/layout"

// A Job is one call of a block program. It runs on each block that starts at Off,
// Off+Block, … before End, and may touch 32 bytes at each word.
type Job struct {
	Program []uint32
	Shards  [][]byte
	Scratch *Scratch     // If this is nil, an assembly kernel uses its stack frame.
	Mask    *layout.Word // Mask has the bytes of a word that Add and Check act on.

	Off, End int
	Block    int // Block is the size of a block.
	Stride   int // Stride is the distance from one word to the next.
	Mode     Mode

	// ScratchStep is how far scratch memory moves on with each block.
	ScratchStep int

	Ahead      int // Ahead is how far on a load prefetches, or 0 for not at all.
	StreamMask int // Set bypasses the cache at an address that has none of these bits.

	Differs bool // Check sets this if it finds a difference.
}

// NeverStream is the StreamMask that no address passes.
const NeverStream = -1

// Scratch is a block program's working memory, with slack for the longest access at the last offset.
type Scratch [ScratchSize/8 + 24*8]uint64
