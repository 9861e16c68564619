package plan

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/enter"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
	"github.com/pyrit/pyrit/internal/stride"
	"github.com/pyrit/pyrit/internal/tails"
)

// A Kernel is the routines for one instruction set, and all that is known of their speed.
type Kernel struct {
	op.Target
	Name string

	// Interpret runs a block program of a kernel in pure Go, and returns the job's Differs. It takes a copy of the
	// job, because a pointer that goes to an unknown function would move every kernel's jobs to the heap.
	Interpret func(op.Job) bool

	Spans  *span.Routines
	Tails  tails.Mover
	Direct direct.Method
	Sums   stride.Summer
	Costs  *Costs // Costs may be nil if Direct is PackedOnly.
	Tuning cpu.Tuning
}

// IsPureGo reports whether the kernel has no assembly.
func (k *Kernel) IsPureGo() bool { return k.Addresses == nil }

// RunBlocks runs a block program.
func (k *Kernel) RunBlocks(j *op.Job) {
	if k.IsPureGo() {
		j.Differs = k.Interpret(*j)
	} else {
		enter.Blocks(j, k.RegisterSize)
	}
}
