package pyrit

import (
	"crypto/subtle"
	"slices"
	"sync"
)

// A workspace is the memory that a call borrows so as not to allocate.
//
// Nothing that is borrowed from a pool is given back in a deferred call. If there is a
// panic, it is left to the garbage collector, whatever state it is in and whoever still has it.
type workspace struct {
	shards [][]byte // These are all nil when the workspace is borrowed.
	roles  []byte
	memory []byte

	unpadded []byte // See runStaged.
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// getWorkspace returns a workspace for a code of n shards.
func getWorkspace(n int) *workspace {
	ws := workspaces.Get().(*workspace)
	ws.shards = slices.Grow(ws.shards[:0], n)[:n]
	return ws
}

// release gives the workspace back, with no pointer left to a caller's shard.
func (ws *workspace) release() {
	clear(ws.shards)
	workspaces.Put(ws)
}

// releaseAfter is a quicker release for a workspace that has held only the shards of one plan.
func (ws *workspace) releaseAfter(p *plan) {
	for _, s := range p.in {
		ws.shards[s] = nil
	}
	clear(ws.shards[p.out[0] : p.out[len(p.out)-1]+1])
	workspaces.Put(ws)
}

// newRoles returns the role unused for each shard.
func (ws *workspace) newRoles() []byte {
	ws.roles = slices.Grow(ws.roles[:0], len(ws.shards))[:len(ws.shards)]
	clear(ws.roles)
	return ws.roles
}

// reserve returns size bytes, which may hold anything.
func (ws *workspace) reserve(size int) []byte {
	if len(ws.memory) < size {
		ws.memory = alignedBytes(size)
	}
	return ws.memory[:size]
}

// buffers gives the listed shards size bytes each, which may hold anything.
func (ws *workspace) buffers(size int, lists ...[]int) {
	n, step := 0, staggered(size)
	for _, list := range lists {
		n += len(list)
	}
	free := ws.reserve(n * step)
	for _, list := range lists {
		for _, s := range list {
			ws.shards[s], free = free[:size:size], free[step:]
		}
	}
}

// chunkSize is the most bytes that are copied, cleared or XORed in one call, which takes
// a fraction of a millisecond. The runtime does these in assembly, and cannot interrupt them.
const chunkSize = 256 << 10

// inChunks applies such an operation to dst and src, of which dst is not the longer.
// It is called through a pointer, so each chunk starts with a stack check.
//
//go:noinline
func inChunks(dst, src []byte, operation func(dst, src []byte)) {
	for len(dst) > 0 {
		n := min(len(dst), chunkSize)
		operation(dst[:n], src[:n])
		dst, src = dst[n:], src[n:]
	}
}

func copyChunk(dst, src []byte) { copy(dst, src) }
func clearChunk(dst, _ []byte)  { clear(dst) }
func addChunk(dst, src []byte)  { subtle.XORBytes(dst, dst, src) }
