// Package stride XORs words that lie at different strides: one source may have four words in each
// block, and another two. Repair traces are like that. So this is all that it takes to make the
// trace of a shard, and to rebuild a shard from traces.
package stride

import (
	"crypto/subtle"
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
)

// A Summer is a way to sum full blocks.
type Summer int

// The summers.
const (
	Generic  Summer = iota // Generic is in pure Go.
	Assembly               // Assembly needs AVX2 or NEON.
)

// A Term is one word that a sum takes from each block of a source. The assembly knows its fields.
type Term struct {
	Source uint16 // Source is an index into the sources.
	Word   uint8  // Word is the word's position in a block,
	Words  uint8  // and Words the number of words in a block of that source.
	IsLast bool   // IsLast says that the sum is complete, and is the next word of the output.
}

// GroupBlocks is the number of blocks that the assembly sums at once, each in registers of its own.
const GroupBlocks = 8

// wordsPerCall keeps a call of the assembly well under a millisecond.
const wordsPerCall = 1 << 16

// Sum writes the sums of the terms into dst, which has outWords words in each block. wordBytes is the
// length of one word over all blocks, of which the last may be short. dst must not overlap a source.
func (s Summer) Sum(dst []byte, outWords int, sources [][]byte, terms []Term, wordBytes int) {
	blocks := wordBytes / layout.WordSize
	if s == Generic || blocks < GroupBlocks {
		sumInGo(dst, outWords, sources, terms, 0, blocks)
	} else {
		mem.RaceAccess(dst[:outWords*wordBytes], true)
		for i := 0; mem.RaceEnabled && i < len(sources); i++ {
			mem.RaceAccess(sources[i], false)
		}
		step, whole := mem.RoundUp(wordsPerCall/len(terms)+1, GroupBlocks), blocks-blocks%GroupBlocks
		for first := 0; first < whole; first += step {
			sumAssembly(dst, outWords, sources, terms, first, min(first+step, whole))
		}
		if whole < blocks { // It does no harm to sum some blocks twice.
			sumAssembly(dst, outWords, sources, terms, blocks-GroupBlocks, blocks)
		}
	}
	if short := wordBytes % layout.WordSize; short > 0 {
		sumShortBlock(dst[blocks*outWords*layout.WordSize:][:outWords*short], sources, terms, blocks, short)
	}
}

// sumInGo is the twin of the assembly. It sums the blocks from first up to end.
func sumInGo(dst []byte, outWords int, sources [][]byte, terms []Term, first, end int) {
	order := binary.NativeEndian
	dst = dst[first*outWords*layout.WordSize:]
	for block := first; block < end; block++ {
		var a, b, c, d uint64
		for _, t := range terms {
			word := (*layout.Word)(sources[t.Source][(block*int(t.Words)+int(t.Word))*layout.WordSize:])
			a, b, c, d = a^order.Uint64(word[:]), b^order.Uint64(word[8:]), c^order.Uint64(word[16:]), d^order.Uint64(word[24:])
			if t.IsLast {
				out := (*layout.Word)(dst)
				order.PutUint64(out[:], a)
				order.PutUint64(out[8:], b)
				order.PutUint64(out[16:], c)
				order.PutUint64(out[24:], d)
				a, b, c, d, dst = 0, 0, 0, 0, dst[layout.WordSize:]
			}
		}
	}
}

// sumShortBlock sums the block that follows the full ones, whose words have short bytes.
func sumShortBlock(dst []byte, sources [][]byte, terms []Term, fullBlocks, short int) {
	clear(dst)
	for _, t := range terms {
		subtle.XORBytes(dst, dst[:short], sources[t.Source][fullBlocks*int(t.Words)*layout.WordSize+int(t.Word)*short:])
		if t.IsLast {
			dst = dst[short:]
		}
	}
}
