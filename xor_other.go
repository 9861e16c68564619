//go:build purego || !(amd64 || arm64)

package pyrit

func assemblyKernels() []*kernel { return nil }

func (k *kernel) execute(j *job) { interpret(j, k.pairs) }
