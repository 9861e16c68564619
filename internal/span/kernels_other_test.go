//go:build purego || !(amd64 || arm64)

package span

func usableKernels() map[string]*Routines { return map[string]*Routines{"generic": Generic} }
