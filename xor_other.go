//go:build purego || !(amd64 || arm64)

package pyrit

func assemblyKernels() []*kernel { return nil }

func (k *kernel) enterBlocks(j *job) { interpretBlocks(j, k.Pairs) }
