package plan

import (
	"sync/atomic"
	"unsafe"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/span"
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

	// RunBlocks runs a block program. It must not keep the job, which is on the caller's stack.
	//
	// Assembly cannot be interrupted, so it must start with a stack check. That is where the runtime
	// stops the goroutine, whatever was inlined. This package bounds the work of each call.
	RunBlocks func(*op.Job)

	Spans  *span.Kernel
	Tails  tails.Mover
	Tuning cpu.Tuning

	// Narrower is set if a register holds two blocks. It encodes shards of a single block, with fewer jumps.
	Narrower *Kernel
}

// IsPureGo reports whether the kernel has no assembly.
func (k *Traits) IsPureGo() bool { return k.Addresses == nil }

// runBlocks calls RunBlocks. The compiler would move a job to the heap if it saw the pointer go to
// an unknown function, and to pass the job by value costs a packet a tenth of its time. So the
// pointer is hidden. That is safe because RunBlocks does not keep it, and because it is a number
// only between two statements, where no call can move the stack.
func (k *Traits) runBlocks(j *op.Job) {
	address := uintptr(unsafe.Pointer(j))
	k.RunBlocks(*(**op.Job)(unsafe.Pointer(&address)))
}
