package plan

import (
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
)

// A Kernel is the routines for one instruction set. Any number of them may exist.
type Kernel struct {
	Traits

	// defaults holds the encoding plans of the default codes at width 4 by k and m,
	// since many programs make an Encoder for each call.
	defaults [maxShards4 + 1][maxShards4]atomic.Pointer[Plan]
}

// maxShards4 is the most shards at width 4.
const maxShards4 = 17

// Traits are all that a kernel has to provide.
type Traits struct {
	op.Kernel // This is what the compiler needs to know.
	Name      string

	// RunBlocks runs a block program, and reports whether Check found a difference. It takes the
	// job by value, since a pointer that is passed to an unknown function escapes to the heap.
	//
	// Assembly cannot be interrupted, so it must start with a stack check. That is where the runtime
	// stops the goroutine, whatever was inlined. This package bounds the work of each call.
	RunBlocks func(op.Job) (differs bool)

	Spans  *span.Kernel
	Tuning cpu.Tuning
}

// IsPureGo reports whether the kernel has no assembly.
func (k *Traits) IsPureGo() bool { return k.Addresses == nil }
