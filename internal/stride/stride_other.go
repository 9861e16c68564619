//go:build purego || !(amd64 || arm64)

package stride

// No kernel of this build asks for the assembly.
func sumAssembly(dst []byte, outWords int, sources [][]byte, terms []Term, first, end int) {
	sumInGo(dst, outWords, sources, terms, first, end)
}
