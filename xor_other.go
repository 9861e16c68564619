//go:build purego || !(amd64 || arm64)

package pyrit

func assemblyKernels() []*kernel { return nil }

func execute(j *job) { interpret(j) }
