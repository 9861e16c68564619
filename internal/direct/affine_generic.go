package direct

import (
	"encoding/binary"
	"unsafe"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

// multiplyInGo is the twin of multiplyAffine. It applies each factor to whole words, and so needs no transposing.
func (m *affineMatrix) multiplyInGo(t *tile, shards [][]byte, lo, hi int, mode op.Mode) int {
	const wordLength = layout.WordSize / 8
	block := m.width * layout.WordSize
	var carried []uint64
	if t.sums != nil { // This is safe: runStrips gives each output a strip of scratch memory there.
		carried = unsafe.Slice(t.sums, len(t.out)*(hi-lo)/8)
	}
	for end := 0; lo < hi; lo = end {
		end = lo + min(block, hi-lo)
		for i, out := range t.out {
			var padded, result [maxBlock]byte
			sum := make([]uint64, maxBlock/8)[:block/8]
			if t.resumesSums {
				copy(sum, carried)
			}
			for j, in := range t.in {
				layout.Pad(padded[:], shards[in][lo:end], m.width)
				factor := uint64(identity)
				if !t.isPlain {
					factor = t.factors[i*t.rowSize/8+j]
				}
				for n := range sum {
					for from := range m.width {
						isTaken := factor >> (8*(7-n/wordLength) + from) & 1
						sum[n] ^= isTaken * binary.LittleEndian.Uint64(padded[from*layout.WordSize+n%wordLength*8:])
					}
				}
			}
			if mode == carry {
				copy(carried, sum)
			}
			if carried != nil {
				carried = carried[len(sum):]
			}
			for n, word := range sum {
				binary.LittleEndian.PutUint64(padded[8*n:], word)
			}
			layout.Unpad(result[:end-lo], padded[:], m.width)
			if mode == stream {
				mode = op.Set
			}
			if mode != carry && mode.Finish(shards[out][lo:end], result[:end-lo]) {
				return lo
			}
		}
	}
	return op.Same
}

// identity is the factor of the entry 1.
const identity = 0x0102040810204080

// expandInGo is the twin of expandAffine.
func (t *factorTable) expandInGo(factors []uint64, entries []uint8) {
	for i, entry := range entries {
		factors[i] = t.ofEntry[entry]
	}
}
