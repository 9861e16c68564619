package plan

import (
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/enter"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
	"github.com/pyrit/pyrit/internal/stride"
	"github.com/pyrit/pyrit/internal/tails"
)

// A Kernel is the routines for one instruction set. Any number of them may exist.
type Kernel struct {
	Traits

	// defaults holds the encoding plans of the default codes at width 4 by k, m and whether shards collide,
	// since many programs make an Encoder for each call.
	defaults [maxShards4 + 1][maxShards4][2]atomic.Pointer[Plan]
}

// maxShards4 is the most shards at width 4.
const maxShards4 = 17

// Traits are all that a kernel has to provide.
type Traits struct {
	op.Kernel // This is what the compiler needs to know.
	Name      string

	// Interpret runs a block program of a kernel in pure Go, and returns the job's Differs. It takes a copy of the
	// job, because a pointer that goes to an unknown function would move every kernel's jobs to the heap.
	Interpret func(op.Job) bool

	Spans   *span.Kernel
	Tails   tails.Mover
	Lookups direct.Kernel
	Sums    stride.Kernel
	Tuning  cpu.Tuning
}

// IsPureGo reports whether the kernel has no assembly.
func (k *Traits) IsPureGo() bool { return k.Addresses == nil }

// RunBlocks runs a block program.
func (k *Traits) RunBlocks(j *op.Job) {
	if k.IsPureGo() {
		j.Differs = k.Interpret(*j)
	} else {
		enter.Blocks(j, k.RegisterSize)
	}
}
