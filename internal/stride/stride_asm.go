//go:build !purego && (amd64 || arm64)

package stride

// sumAssembly is sumInGo for a positive multiple of GroupBlocks.
//
//go:noescape
func sumAssembly(dst []byte, outWords int, sources [][]byte, terms []Term, first, end int)
