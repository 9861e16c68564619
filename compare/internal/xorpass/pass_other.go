//go:build !amd64

package xorpass

// Run is Generic on this CPU.
func Run(_ string, in, out [][]byte) { Generic(in, out) }
