package pyrit

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// atDepth calls f below the given number of small frames.
//
//go:noinline
func atDepth(frames int, f func()) {
	if frames == 0 {
		f()
		return
	}
	atDepth(frames-1, f)
}

// A kernel's job is on the caller's stack, which moves when it grows. Each call here is made on a new goroutine
// and one frame deeper than the last, so that the stack grows at every point on the way into the kernel.
func TestKernelCallsSurviveAGrowingStack(t *testing.T) {
	t.Parallel()
	for _, c := range [][4]int{{4, 2, 4, 256}, {4, 2, 4, 100}, {5, 3, 8, 300}, {6, 6, 16, 520}} {
		for _, e := range onEveryKernel(t, c[0], c[1], c[2]) {
			want := slowStripe(newRandom(0), e, c[3])
			corrupt := clone(want)
			corrupt[1][7] ^= 1
			for frames := range effort(3000, 700) {
				shards, isGood, done := lose(clone(want), 0, 2), true, make(chan struct{})
				go atDepth(frames, func() {
					isGood = must(e.Verify(corrupt))
					done <- struct{}{}
				})
				go atDepth(frames, func() {
					must(0, e.Reconstruct(shards))
					done <- struct{}{}
				})
				<-done
				<-done
				require.False(t, isGood, "%s: Verify passes a corrupt stripe below %d frames", describe(e), frames)
				requireShards(t, e, want, shards, "Reconstruct")
			}
		}
	}
}
