package mem

import "sync"

// Scratch is pooled memory for a kernel's intermediate results. It may hold
// anything, and starts on a page, so that no register straddles a cache line.
type Scratch struct{ Words []uint64 }

var scratchPool = sync.Pool{New: func() any { return new(Scratch) }}

// minScratch is a size that Go allocates on a page boundary.
const minScratch = 64 << 10

// GetScratch returns scratch memory of at least size bytes.
func GetScratch(size int) *Scratch {
	s := scratchPool.Get().(*Scratch)
	if 8*len(s.Words) < size {
		s.Words = make([]uint64, RoundUp(max(size, minScratch), 8)/8)
	}
	return s
}

// Release gives the memory back. As with a [Workspace], do not defer it.
func (s *Scratch) Release() { scratchPool.Put(s) }
