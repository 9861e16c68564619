//go:build !purego

package tails

import "github.com/pyrit/pyrit/internal/layout"

// AVX2 is the Mover of the kernels that have AVX2.
var AVX2 = Mover{
	Gather: func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w int, joins bool) {
		gatherAVX2(blocks, shards, list, end, t.Word, t.Packed, w, joins)
	},
	Scatter: func(blocks, shards [][]byte, list []int, end int, t layout.Tail, w int, joins bool) {
		scatterAVX2(blocks, shards, list, end, t.Word, t.Packed, w, joins)
	},
}

//go:noescape
func gatherAVX2(blocks, shards [][]byte, list []int, end, word, packed, w int, joins bool)

//go:noescape
func scatterAVX2(blocks, shards [][]byte, list []int, end, word, packed, w int, joins bool)
