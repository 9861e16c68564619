package layout

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/reference"
)

func TestPaddingKeepsEverySymbol(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, w := range gf.Widths[:8] {
		for size := SizeMultiple(w); size < w*WordSize; size += SizeMultiple(w) {
			piece, block, back := make([]byte, size), make([]byte, w*WordSize), make([]byte, w*WordSize)
			random.Read(piece)
			random.Read(block)
			symbols := reference.Symbols(piece, w)
			Pad(block, piece, w)
			require.Equal(t, append(symbols, make([]uint64, 8*WordSize-len(symbols))...), reference.Symbols(block, w))
			random.Read(back)
			Unpad(back[:size], block, w)
			require.True(t, bytes.Equal(piece, back[:size]), "%d bytes at width %d", size, w)
		}
	}
}

func TestSumSymbols(t *testing.T) {
	block := make([]byte, 10*WordSize)
	rand.NewChaCha8([32]byte{}).Read(block)
	symbols := reference.Symbols(block, 10)
	require.Equal(t, symbols[0]^symbols[2]^symbols[255], SumSymbols(block, &Word{0: 0b101, 31: 0x80}))
}
