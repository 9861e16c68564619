//go:build !race

package pyrit

const raceEnabled = false

func raceAccess([]byte, bool) {}
