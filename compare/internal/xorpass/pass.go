// Package xorpass XORs some shards together and stores the result to each of
// some others. That is no code, but it estimates what memory allows one.
package xorpass

import "crypto/subtle"

// Generic is the twin of the assembly, and stands in for it on other CPUs.
func Generic(in, out [][]byte) {
	const strip = 2 << 10
	for lo := 0; lo < len(in[0]); lo += strip {
		hi := min(lo+strip, len(in[0]))
		sum := out[0][lo:hi]
		copy(sum, in[0][lo:])
		for _, shard := range in[1:] {
			subtle.XORBytes(sum, sum, shard[lo:hi])
		}
		for _, shard := range out[1:] {
			copy(shard[lo:], sum)
		}
	}
}
