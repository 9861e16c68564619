//go:build !race

package mem

// RaceEnabled says whether the race detector is on.
const RaceEnabled = false

// RaceAccess does nothing without the race detector.
func RaceAccess([]byte, bool) {}
