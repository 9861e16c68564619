//go:build !purego

package tails

import "github.com/pyrit/pyrit/internal/layout"

// AVX2 is the Mover of the kernels that have AVX2.
var AVX2 = Mover{
	Gather: func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int) {
		gatherAVX2(blocks, shards, list, end, t.Word, t.Packed, w, joined)
	},
	Scatter: func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w, joined int) {
		scatterAVX2(blocks, shards, list, end, t.Word, t.Packed, w, joined)
	},
}

//go:noescape
func gatherAVX2(blocks, shards [][]byte, list []int, end, word, packed, w, joined int)

//go:noescape
func scatterAVX2(blocks, shards [][]byte, list []int, end, word, packed, w, joined int)
