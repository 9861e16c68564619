package mem

import "crypto/subtle"

// chunkSize is the most bytes that are copied, cleared or XORed in one call, which takes a fraction
// of a millisecond. The runtime does these in assembly, and cannot stop the goroutine meanwhile.
const chunkSize = 256 << 10

// Copy is the built-in copy for a dst that is not longer than src. The goroutine can be stopped during it.
func Copy(dst, src []byte) { inChunks(dst, src, func(dst, src []byte) { copy(dst, src) }) }

// Clear is the built-in clear. The goroutine can be stopped during it.
func Clear(b []byte) { inChunks(b, b, func(dst, _ []byte) { clear(dst) }) }

// Add XORs src into dst, which is not the longer. The goroutine can be stopped during it.
func Add(dst, src []byte) {
	inChunks(dst, src, func(dst, src []byte) { subtle.XORBytes(dst, dst, src) })
}

// inChunks calls the operation through a pointer, so that each chunk starts with a stack check.
//
//go:noinline
func inChunks(dst, src []byte, operation func(dst, src []byte)) {
	for len(dst) > 0 {
		n := min(len(dst), chunkSize)
		operation(dst[:n], src[:n])
		dst, src = dst[n:], src[n:]
	}
}
