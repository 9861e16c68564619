//go:build !race

package mem

const RaceEnabled = false

func RaceAccess([]byte, bool) {}
