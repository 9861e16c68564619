package tails

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/reference"
)

// movers has the Movers that this CPU can run.
var movers = map[string]Mover{"generic": Generic}

func TestKernelMoversKeepEverySymbol(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for name, mover := range movers {
		for _, w := range []int{8, 16} {
			for size := w / 8; size < w*layout.WordSize; size += w / 8 {
				shard, block, tail := make([]byte, layout.WordSize+size), make([]byte, w*layout.WordSize), layout.TailOf(size, w)
				random.Read(shard)
				mover.Gather([][]byte{nil, block}, [][]byte{nil, shard}, []int{1}, len(shard), tail, w)
				got := reference.Symbols(block, w)
				got = append(got[len(got)-8*tail.Word:], got[8-8*tail.Packed/w:8]...)
				require.Equal(t, reference.Symbols(shard[layout.WordSize:], w), got, "%s, %d bytes at width %d", name, size, w)

				back := bytes.Repeat([]byte{0xa5}, 1+len(shard)+1)
				mover.Scatter([][]byte{block}, [][]byte{back}, []int{0}, 1+len(shard), tail, w)
				require.Equal(t, append(shard[layout.WordSize:], 0xa5), back[1+layout.WordSize:], "%s, %d bytes at width %d", name, size, w)
				require.EqualValues(t, 0xa5, back[0])
				if !NeedsMargin(tail, w) {
					require.Equal(t, bytes.Repeat([]byte{0xa5}, 1+layout.WordSize), back[:1+layout.WordSize])
				}
			}
		}
	}
}

func TestKernelMoversTakeHalvesAtWidth4(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for name, mover := range movers {
		for word := HalfWord; word < layout.WordSize; word++ {
			shard, block, tail := make([]byte, 4*word), make([]byte, 4*layout.WordSize), layout.TailOf(4*word, 4)
			random.Read(shard)
			mover.Gather([][]byte{block}, [][]byte{shard}, []int{0}, len(shard), tail, 4)
			want := reference.Symbols(shard, 4)
			require.Equal(t, append(want[:8*HalfWord:8*HalfWord], want[len(want)-8*HalfWord:]...), reference.Symbols(block, 4), "%s, words of %d", name, word)

			back := make([]byte, 1+len(shard)+1)
			mover.Scatter([][]byte{block}, [][]byte{back}, []int{0}, 1+len(shard), tail, 4)
			require.Equal(t, append(append([]byte{0}, shard...), 0), back, "%s, words of %d", name, word)
		}
	}
}
