package pyrit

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

// large reports whether size bytes of each of p's shards are worth sharing out.
func (e *Encoder) large(p *plan, size int) bool {
	return e.concurrency > 1 && size >= 2*pieceBytes/(len(p.in)+len(p.out))
}

// run is [plan.run], on several goroutines where that is allowed and pays.
func (e *Encoder) run(p *plan, shards [][]byte, lo, hi int, mode op.Mode) int {
	if !e.large(p, hi-lo) {
		return p.run(shards, lo, hi, mode)
	}
	return e.shareOut(p, lo, hi, func(lo, hi int) int { return p.run(shards, lo, hi, mode) })
}

// shareOut calls work on aligned pieces that make up lo to hi, and returns the lowest
// result other than same. It starts no more pieces once it has such a result. They are
// taken in order, so all before that one have been started.
//
// It neither returns nor panics before all its goroutines are done. A panic in any of
// them reaches the caller, and they treat a memory fault as the caller's goroutine does.
func (e *Encoder) shareOut(p *plan, lo, hi int, work func(lo, hi int) int) int {
	piece := mem.RoundUp(pieceBytes/(len(p.in)+len(p.out)), 2*e.BlockSize())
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
	for range min(e.concurrency, pieces) - 1 {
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
