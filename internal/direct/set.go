package direct

import "math/bits"

// MaxShards is the most shards in a [Set].
const MaxShards = 256

// A Set has a bit for each shard.
type Set [MaxShards / 64]uint64

// below returns one word of the set of the shards below n.
func below(n, word int) uint64 { return 1<<uint(max(n-64*word, 0)) - 1 }

// appendMembers writes the shards in one word of a set to list, from n on, and returns the new n.
func appendMembers(list []int, n, word int, members uint64) int {
	for ; members != 0; members &= members - 1 {
		list[n] = 64*word + bits.TrailingZeros64(members)
		n++
	}
	return n
}
