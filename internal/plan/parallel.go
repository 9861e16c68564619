package plan

import (
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// pieceBytes is what a goroutine takes at a time, over all shards: enough work
// to pay for waking it.
const pieceBytes = 1 << 20

// isLarge reports whether size bytes of each of so many shards are worth sharing out.
func (c *Coder) isLarge(shards, size int) bool {
	return c.Concurrency > 1 && size >= 2*pieceBytes/shards
}

// Run applies a plan to the aligned piece from lo to hi of each shard, on several goroutines where
// that is allowed and pays. It returns [op.Same] or, if Check finds a difference, the start of a
// block that is not after it.
func (c *Coder) Run(p *Plan, shards [][]byte, lo, hi int, mode op.Mode) int {
	if !c.isLarge(p.touched(), hi-lo) {
		return p.run(shards, lo, hi, mode)
	}
	return c.shareOut(p, lo, hi, func(lo, hi int) int { return p.run(shards, lo, hi, mode) })
}

// shareOut calls work on aligned pieces that make up lo to hi, and returns the lowest
// result other than op.Same. It starts no more pieces once it has such a result. They are
// taken in order, so all before that one have been started.
//
// It neither returns nor panics before all its goroutines are done. A panic in any of
// them reaches the caller, and they treat a memory fault as the caller's goroutine does.
func (c *Coder) shareOut(p *Plan, lo, hi int, work func(lo, hi int) int) int {
	piece := mem.RoundUp(pieceBytes/p.touched(), 2*c.blockSize())
	pieces := (hi-lo-1)/piece + 1
	var (
		next     atomic.Int64
		helpers  sync.WaitGroup
		mu       sync.Mutex
		first    = op.Same
		panicked any
	)
	takePieces := func() {
		defer next.Store(int64(pieces)) // However this goroutine stops, the others take no more.
		for i := int(next.Add(1)) - 1; i < pieces; i = int(next.Add(1)) - 1 {
			start := lo + i*piece
			if at := work(start, start+min(piece, hi-start)); at != op.Same {
				mu.Lock()
				defer mu.Unlock()
				if first == op.Same || at < first {
					first = at
				}
				return
			}
		}
	}
	panicOnFault := debug.SetPanicOnFault(false)
	debug.SetPanicOnFault(panicOnFault)
	help := func() {
		defer helpers.Done()
		defer func() {
			if v := recover(); v != nil {
				mu.Lock()
				defer mu.Unlock()
				panicked = v
			}
		}()
		debug.SetPanicOnFault(panicOnFault)
		takePieces()
	}
	for range min(c.Concurrency, pieces) - 1 {
		helpers.Add(1)
		go help()
	}
	func() {
		defer helpers.Wait()
		takePieces()
	}()
	if panicked != nil {
		panic(panicked)
	}
	return first
}
