//go:build !purego && (amd64 || arm64)

package enter

import "github.com/pyrit/pyrit/internal/op"

// Blocks runs a job on the kernel whose registers have registerSize bytes.
//
// Assembly cannot be interrupted, so Blocks starts with a stack check. That is where the runtime
// stops the goroutine, whatever was inlined. The caller must bound the work of each job.
func Blocks(j *op.Job, registerSize int) { blocks((*job)(j), registerSize) }

// job gives the assembly the offsets of the fields.
type job op.Job

//go:noescape
func blocks(j *job, registerSize int)
