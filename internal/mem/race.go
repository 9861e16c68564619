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
