package xorpass

// Run uses the named kernel's registers. The last chunk overlaps the one before.
func Run(kernel string, in, out [][]byte) {
	routine, chunk, size := passAVX2, 128, len(in[0])
	if kernel == "avx512" {
		routine, chunk = passAVX512, 256
	}
	if size < chunk {
		Generic(in, out)
		return
	}
	routine(in, out, 0, size-size%chunk)
	if size%chunk != 0 {
		routine(in, out, size-chunk, size)
	}
}

//go:noescape
func passAVX2(in, out [][]byte, off, end int)

//go:noescape
func passAVX512(in, out [][]byte, off, end int)
