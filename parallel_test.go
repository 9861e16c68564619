package pyrit

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

func TestConcurrencyGivesTheSameBytes(t *testing.T) {
	r := newRandom(0)
	for i, c := range [][3]int{{3, 2, 4}, {40, 3, 8}, {4, 4, 10}} {
		one := mustEncoder(t, c[0], c[1], c[2])
		e := mustEncoder(t, c[0], c[1], c[2], WithConcurrency([]int{2, 3, math.MaxInt}[i]))
		piece := mem.RoundUp(pieceBytes/e.TotalShards(), 2*e.BlockSize())
		for _, size := range []int{3*piece + 5, 8*piece + e.BlockSize() + 35}[:effort(2, 1)] {
			want := fastStripe(t, r, one, size)
			require.True(t, e.large(e.encodingPlan(0), size))
			exercise(t, r, e, want, clone(want))
			requireCorrects(t, r, e, want, nil, []int{1})
		}
	}
}

func TestShareOut(t *testing.T) {
	e := mustEncoder(t, 3, 1, 4, WithConcurrency(3))
	const piece = pieceBytes / 4
	var mu sync.Mutex
	var bounds []int
	var together sync.WaitGroup
	together.Add(3)
	before := runtime.NumGoroutine()
	first := e.shareOut(e.encodingPlan(0), 0, 2*piece+1, func(lo, hi int) int {
		together.Done()
		together.Wait() // which three pieces on fewer goroutines would never get past
		mu.Lock()
		defer mu.Unlock()
		if bounds = append(bounds, lo, hi); lo == 0 {
			return op.Same
		}
		return lo
	})
	require.Equal(t, piece, first)
	slices.Sort(bounds)
	require.Equal(t, []int{0, piece, piece, 2 * piece, 2 * piece, 2*piece + 1}, bounds)
	requireGoroutines(t, before)

	require.False(t, e.large(e.encodingPlan(0), 1400))
	require.False(t, mustEncoder(t, 3, 1, 4).large(e.encodingPlan(0), 1<<30))
}

func requireGoroutines(t *testing.T, most int) {
	t.Helper()
	for i := 0; i < 1e7 && runtime.NumGoroutine() > most; i++ {
		runtime.Gosched() // A goroutine that is done takes a moment to be counted out.
	}
	require.LessOrEqual(t, runtime.NumGoroutine(), most)
}

// Each goroutine has one piece. Whichever panics, the caller gets that only once the others are done.
func TestShareOutWaitsBeforeItPanics(t *testing.T) {
	e := mustEncoder(t, 3, 1, 4, WithConcurrency(3))
	const piece = pieceBytes / 4
	for bad := range 3 {
		var together sync.WaitGroup
		var finished atomic.Int32
		together.Add(3)
		require.PanicsWithValue(t, bad, func() {
			e.shareOut(e.encodingPlan(0), 0, 3*piece, func(lo, _ int) int {
				together.Done()
				if together.Wait(); lo == bad*piece {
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
