//go:build purego || !(amd64 || arm64)

package enter

import "github.com/pyrit/pyrit/internal/op"

// Blocks is never called in this build, where every kernel is in pure Go.
func Blocks(*op.Job, int) { panic("pyrit: internal error: this build has no assembly") }
