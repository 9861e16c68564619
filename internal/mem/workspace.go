package mem

import (
	"slices"
	"sync"
)

// A Workspace is the memory that a call borrows so as not to allocate.
//
// Pooled memory is never given back in a deferred call. After a panic it may be dirty, or still
// in the hands of a caller's reader, so it is left to the garbage collector.
type Workspace struct {
	Shards [][]byte // These are all nil when the workspace is borrowed.
	roles  []byte
	memory []byte
}

var workspaces = sync.Pool{New: func() any { return new(Workspace) }}

// GetWorkspace returns a workspace for a code of n shards.
func GetWorkspace(n int) *Workspace {
	ws := workspaces.Get().(*Workspace)
	ws.Shards = slices.Grow(ws.Shards[:0], n)[:n]
	return ws
}

// Release gives the workspace back, with no pointer left to a caller's shard.
func (ws *Workspace) Release() {
	clear(ws.Shards)
	workspaces.Put(ws)
}

// ReleaseOnly is a quicker Release for a workspace that has held only the shards in and out. The latter ascend.
func (ws *Workspace) ReleaseOnly(in, out []int) {
	for _, s := range in {
		ws.Shards[s] = nil
	}
	clear(ws.Shards[out[0] : out[len(out)-1]+1])
	workspaces.Put(ws)
}

// NewRoles returns a zero byte for each shard.
func (ws *Workspace) NewRoles() []byte {
	ws.roles = slices.Grow(ws.roles[:0], len(ws.Shards))[:len(ws.Shards)]
	clear(ws.roles)
	return ws.roles
}

// Reserve returns size bytes, which may hold anything.
func (ws *Workspace) Reserve(size int) []byte {
	if len(ws.memory) < size {
		ws.memory = alignedBytes(size)
	}
	return ws.memory[:size]
}

// Buffers gives the listed shards size bytes each, which may hold anything.
func (ws *Workspace) Buffers(size int, lists ...[]int) {
	n, step := 0, Staggered(size)
	for _, list := range lists {
		n += len(list)
	}
	free := ws.Reserve(n * step)
	for _, list := range lists {
		for _, s := range list {
			ws.Shards[s], free = free[:size:size], free[step:]
		}
	}
}
