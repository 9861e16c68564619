package tails

import (
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/layout"
)

type halfWord = [HalfWord]byte

// gather and scatter are the twins of the assembly. word and packed are those of a [layout.Tail].
func gather(blocks, shards [][]byte, list []int, end, word, packed, w int) {
	for _, s := range list {
		block, shard := blocks[s], shards[s][:end]
		if w == 4 {
			for i := range w {
				short, halves := shard[end-(w*word+packed)+i*word:][:word], block[i*layout.WordSize:]
				*(*halfWord)(halves), *(*halfWord)(halves[HalfWord:]) = halfWord(short), halfWord(short[word-HalfWord:])
			}
			continue
		}
		first := end - (w*word + packed) + word - layout.WordSize
		moveFirstWord(block, 0, shard, first, word)
		for i, from := 1, first+word; i < w; i, from = i+1, from+word {
			moveWord(block, i*layout.WordSize, shard, from)
		}
		if packed == 0 {
			continue
		}
		for half := range w / 8 {
			symbols := binary.LittleEndian.Uint64(shard[end-8:])
			if w == 16 {
				symbols = everyOtherByte(binary.LittleEndian.Uint64(shard[end-16:])>>(8*half)) | everyOtherByte(symbols>>(8*half))<<32
			}
			for i, columns := 0, transpose(symbols); i < 8; i, columns = i+1, columns>>8 {
				block[(8*half+i)*layout.WordSize] = byte(columns)
			}
		}
	}
}

// everyOtherByte returns the bytes 0, 2, 4 and 6 of x.
func everyOtherByte(x uint64) uint64 {
	return x&0xff | x>>8&0xff00 | x>>16&0xff0000 | x>>24&0xff000000
}

func scatter(blocks, shards [][]byte, list []int, end, word, packed, w int) {
	for _, s := range list {
		block, shard := blocks[s], shards[s][:end]
		if w == 4 {
			for i := range w {
				short, halves := shard[end-(w*word+packed)+i*word:][:word], block[i*layout.WordSize:]
				*(*halfWord)(short), *(*halfWord)(short[word-HalfWord:]) = halfWord(halves), halfWord(halves[HalfWord:])
			}
			continue
		}
		for half := 0; half < w/8 && packed > 0; half++ {
			var columns uint64
			for i := range 8 {
				columns |= uint64(block[(8*half+i)*layout.WordSize]) << (8 * i)
			}
			for at, symbols := end-w+half, transpose(columns); at < end; at, symbols = at+w/8, symbols>>8 {
				shard[at] = byte(symbols)
			}
		}
		// Each word overwrites the stray bytes in front of the one after it.
		for i, to := w-1, end-packed-layout.WordSize; i > 0; i, to = i-1, to-word {
			moveWord(shard, to, block, i*layout.WordSize)
		}
		moveFirstWord(shard, end-packed-layout.WordSize-(w-1)*word, block, 0, word)
	}
}

// moveWord copies a word in two halves, each of which the compiler moves with one instruction.
func moveWord(dst []byte, to int, src []byte, from int) {
	d, s := (*layout.Word)(dst[to:to+layout.WordSize:to+layout.WordSize]), (*layout.Word)(src[from:from+layout.WordSize:from+layout.WordSize])
	*(*halfWord)(d[:]) = halfWord(s[:])
	*(*halfWord)(d[HalfWord:]) = halfWord(s[HalfWord:])
}

// moveFirstWord is moveWord for only the last word bytes, or the last half if that is more.
func moveFirstWord(dst []byte, to int, src []byte, from, word int) {
	for _, skip := range [...]int{min(layout.WordSize-word, HalfWord), HalfWord} {
		*(*halfWord)(dst[to+skip:]) = halfWord(src[from+skip:])
	}
}

// transpose swaps bit i of byte j with bit j of byte i, by swapping the corners
// of squares of 2, 4 and 8 bits.
func transpose(x uint64) uint64 {
	for i, corner := range [...]uint64{0x00aa00aa00aa00aa, 0x0000cccc0000cccc, 0x00000000f0f0f0f0} {
		t := (x ^ x>>(7<<i)) & corner
		x ^= t ^ t<<(7<<i)
	}
	return x
}
