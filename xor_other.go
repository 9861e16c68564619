//go:build purego || !(amd64 || arm64)

package pyrit

import "github.com/pyrit/pyrit/internal/plan"

func assemblyKernels() []*plan.Kernel { return nil }
