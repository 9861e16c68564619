//go:build !purego && (amd64 || arm64)

package tails

//go:noescape
func gatherAssembly(blocks, shards [][]byte, list []int, end, word, packed, w int)

//go:noescape
func scatterAssembly(blocks, shards [][]byte, list []int, end, word, packed, w int)
