//go:build !race

package mem

// RaceEnabled says whether the race detector is on.
const RaceEnabled = false

// RaceAccess does nothing without the race detector.
func RaceAccess([]byte, bool) {}

// RaceShards does nothing without the race detector.
func RaceShards(shards [][]byte, in, out []int, lo, hi int, writesOut bool) {}
