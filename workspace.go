package pyrit

import (
	"slices"
	"sync"
)

// A workspace is the memory that a call borrows so as not to allocate.
type workspace struct {
	shards [][]byte // nil at first
	roles  []byte   // unused at first
	memory []byte
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// getWorkspace returns a workspace for a code of n shards.
func getWorkspace(n int) *workspace {
	ws := workspaces.Get().(*workspace)
	ws.shards, ws.roles = slices.Grow(ws.shards[:0], n)[:n], slices.Grow(ws.roles[:0], n)[:n]
	clear(ws.roles)
	return ws
}

func (ws *workspace) release() {
	clear(ws.shards) // they may be the caller's
	workspaces.Put(ws)
}

// buffers gives the listed shards size bytes each, which may hold anything.
func (ws *workspace) buffers(size int, lists ...[]int) {
	n, step := 0, staggered(size)
	for _, list := range lists {
		n += len(list)
	}
	if len(ws.memory) < n*step {
		ws.memory = make([]byte, n*step)
	}
	free := ws.memory
	for _, list := range lists {
		for _, s := range list {
			ws.shards[s], free = free[:size:size], free[step:]
		}
	}
}

// staggered returns the distance at which to lay out shards of the given size:
// whole cache lines, and for long shards one that puts each on other cache sets.
func staggered(size int) int {
	switch {
	case size < 64:
		return size
	case size < 4096:
		return roundUp(size, 64)
	}
	return roundUp(size, 512) | 256
}
