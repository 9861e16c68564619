//go:build purego || !(amd64 || arm64)

package span

func usableKernels() map[string]*Kernel { return map[string]*Kernel{"generic": Generic} }
