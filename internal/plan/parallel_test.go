package plan

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/testenv"
)

func TestShareOut(t *testing.T) {
	c := newCoder(3, 1, 4, fakeKernel())
	c.Concurrency = 3
	const piece = pieceBytes / 4
	var mu sync.Mutex
	var bounds []int
	var together sync.WaitGroup
	together.Add(3)
	before := runtime.NumGoroutine()
	first := c.shareOut(c.Encoding(Shape{}), 0, 2*piece+1, func(lo, hi int) int {
		together.Done()
		together.Wait() // which three pieces on fewer goroutines would never get past
		mu.Lock()
		defer mu.Unlock()
		bounds = append(bounds, lo, hi)
		if lo == 0 {
			return op.Same
		}
		return lo
	})
	require.Equal(t, piece, first)
	slices.Sort(bounds)
	require.Equal(t, []int{0, piece, piece, 2 * piece, 2 * piece, 2*piece + 1}, bounds)
	testenv.RequireGoroutines(t, before)

	require.False(t, c.isLarge(c.Encoding(Shape{}).touched(), 1400))
	require.False(t, newCoder(3, 1, 4, fakeKernel()).isLarge(c.Encoding(Shape{}).touched(), 1<<30))
}

// Each goroutine has one piece. Whichever panics, the caller gets that only once the others are done.
func TestShareOutWaitsBeforeItPanics(t *testing.T) {
	c := newCoder(3, 1, 4, fakeKernel())
	c.Concurrency = 3
	const piece = pieceBytes / 4
	for bad := range 3 {
		var together sync.WaitGroup
		var finished atomic.Int32
		together.Add(3)
		require.PanicsWithValue(t, bad, func() {
			c.shareOut(c.Encoding(Shape{}), 0, 3*piece, func(lo, _ int) int {
				together.Done()
				together.Wait()
				if lo == bad*piece {
					panic(bad)
				}
				time.Sleep(10 * time.Millisecond)
				finished.Add(1)
				return op.Same
			})
		})
		require.EqualValues(t, 2, finished.Load())
	}
}
