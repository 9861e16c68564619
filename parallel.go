package pyrit

import (
	"sync"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/op"
)

// pieceBytes is what a goroutine takes at a time, over all shards: enough work
// to pay for waking it.
const pieceBytes = 1 << 20

// large reports whether size bytes of each of p's shards are worth sharing out.
func (s *settings) large(p *plan, size int) bool {
	return s.concurrency > 1 && size >= 2*pieceBytes/(len(p.in)+len(p.out))
}

// run is [plan.run], on several goroutines where that is allowed and pays.
func (s *settings) run(p *plan, shards [][]byte, lo, hi int, mode op.Mode) int {
	if !s.large(p, hi-lo) {
		return p.run(shards, lo, hi, mode)
	}
	return s.spread(p, lo, hi, func(lo, hi int) int { return p.run(shards, lo, hi, mode) })
}

// spread calls work on aligned pieces that make up lo to hi, and returns the
// lowest result other than same. It starts no more pieces once it has one; they
// are taken in order, so all before that one have been started.
func (s *settings) spread(p *plan, lo, hi int, work func(lo, hi int) int) int {
	piece := roundUp(pieceBytes/(len(p.in)+len(p.out)), 2*p.w*wordSize)
	pieces := (hi-lo-1)/piece + 1
	var (
		next    atomic.Int64
		workers sync.WaitGroup
		mu      sync.Mutex
		first   = same
	)
	worker := func() {
		defer workers.Done()
		for i := int(next.Add(1)) - 1; i < pieces; i = int(next.Add(1)) - 1 {
			start := lo + i*piece
			if at := work(start, start+min(piece, hi-start)); at != same {
				next.Store(int64(pieces))
				mu.Lock()
				if first == same || at < first {
					first = at
				}
				mu.Unlock()
			}
		}
	}
	n := min(s.concurrency, pieces)
	workers.Add(n)
	for range n - 1 {
		go worker()
	}
	worker()
	workers.Wait()
	return first
}
