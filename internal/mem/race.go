//go:build race

package mem

import (
	"runtime"
	"unsafe"
)

// RaceEnabled says whether the race detector is on.
const RaceEnabled = true

// RaceAccess tells the race detector what the assembly is about to touch. The
// unsafe pointer is safe: it comes from a live slice and is never dereferenced.
func RaceAccess(b []byte, write bool) {
	if p := unsafe.Pointer(unsafe.SliceData(b)); write {
		runtime.RaceWriteRange(p, len(b))
	} else {
		runtime.RaceReadRange(p, len(b))
	}
}

// RaceShards is RaceAccess for the bytes from lo to hi of some inputs and outputs.
func RaceShards(shards [][]byte, in, out []int, lo, hi int, writesOut bool) {
	for _, s := range in {
		RaceAccess(shards[s][lo:hi], false)
	}
	for _, s := range out {
		RaceAccess(shards[s][lo:hi], writesOut)
	}
}
