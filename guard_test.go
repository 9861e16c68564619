//go:build linux || darwin

package pyrit

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pyrit/pyrit/internal/testenv"
)

// guarded returns a page between two that fault when touched.
func guarded(t *testing.T) []byte {
	page := os.Getpagesize()
	b, err := unix.Mmap(-1, 0, 3*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, unix.Munmap(b)) })
	require.NoError(t, unix.Mprotect(b[page:2*page], unix.PROT_READ|unix.PROT_WRITE))
	return b[page : 2*page : 2*page]
}

func TestKernelGuardPages(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	var pages [][]byte
	for range 24 {
		pages = append(pages, guarded(t))
	}
	for _, c := range [][3]int{{5, 4, 4}, {3, 7, 4}, {3, 2, 8}, {14, 10, 8}, {3, 2, 10}, {2, 2, 18}, {3, 3, 16}} {
		for _, transform := range dataTransforms[:effort(3, 1)] {
			if c[2] == 16 && transform != Parity {
				continue
			}
			encoders := onEveryKernel(t, c[0], c[1], c[2], WithTransform(transform))
			for _, size := range lengths(c[2], 3, sweep(1, 5, c[0]*c[1]|1)) {
				want := fastStripe(t, r, encoders[len(encoders)-1], size)
				for _, e := range encoders {
					for _, start := range []int{0, len(pages[0]) - size} {
						shards := pieces(pages[:len(want)], start, start+size)
						for i := range shards {
							copy(shards[i], want[i])
						}
						exercise(t, r, e, want, shards)
					}
				}
			}
		}
	}
}

func TestKernelGuardPagesAroundTraces(t *testing.T) {
	t.Parallel()
	var pages [][]byte
	for range 14 {
		pages = append(pages, guarded(t))
	}
	for _, e := range append(onEveryKernel(t, 6, 4, 4), onEveryKernel(t, 8, 4, 8)...) {
		r := mustPlan(t, e, 0, allBut(e, 0))
		for size := 1; size <= 4096; size += sweep(1, 13, 127) {
			shards := fastStripe(t, newRandom(size), e, size)
			for _, place := range []func(page []byte, n int) []byte{
				func(page []byte, n int) []byte { return page[:n] },
				func(page []byte, n int) []byte { return page[len(page)-n:] },
			} {
				var traces [][]byte
				shard := place(pages[13], size)
				for i, h := range r.Helpers() {
					copy(shard, shards[h.Shard])
					room := place(pages[i], size/e.Width()*cmp.Or(len(h.Masks), e.Width())+size%e.Width())
					_, err := e.Trace(room[:0], shard, h.Masks)
					require.NoError(t, err)
					traces = append(traces, room)
				}
				require.NoError(t, r.Rebuild(shard, traces))
				requireShards(t, e, shards[:1], [][]byte{shard}, "Rebuild")
			}
		}
	}
}

func TestKernelReadOnlyInputs(t *testing.T) {
	const size = 1403
	for _, e := range append(onEveryKernel(t, 3, 2, 4), onEveryKernel(t, 3, 2, 8)...) {
		want := fastStripe(t, newRandom(0), e, size)
		frozen := make([][]byte, len(want))
		for i := range frozen {
			page := guarded(t)
			frozen[i] = page[:copy(page, want[i])]
			require.NoError(t, unix.Mprotect(page, unix.PROT_READ))
		}
		ok, err := e.Verify(frozen)
		require.True(t, ok && err == nil)

		shards := [][]byte{nil, frozen[1], frozen[2], frozen[3], nil}
		require.NoError(t, e.Reconstruct(shards))
		requireShards(t, e, want, shards, "Reconstruct")

		shards = append(frozen[:3:3], randomShards(newRandom(1), 2, size)...)
		require.NoError(t, e.Encode(shards))
		require.NoError(t, e.Update(shards, frozen[:3]))
		requireShards(t, e, want, shards, "Encode and Update")
	}
}

// A fault, in the caller's piece or in another goroutine's, reaches the caller as a panic and spoils no later call.
func TestFaultReachesTheCaller(t *testing.T) {
	const size = 4 << 20
	page := os.Getpagesize()
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	require.NoError(t, err)
	defer func() { require.NoError(t, unix.Munmap(mapping)) }()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	sound := mustEncoder(t, 4, 2, Auto)
	want := fastStripe(t, newRandom(0), sound, 1<<16)

	for _, c := range [][3]int{{4, 2, 4}, {4, 8, 8}} {
		for _, e := range onEveryKernel(t, c[0], c[1], c[2], WithConcurrency(2)) {
			shards := e.AllocAligned(size)
			shards[1] = mapping
			for i, at := range []int{0, 400 << 10, 800 << 10, size - page} {
				bad := mapping[at/page*page:][:page]
				require.NoError(t, unix.Mprotect(bad, unix.PROT_NONE))
				before := runtime.NumGoroutine()
				func() {
					defer func() { require.Implements(t, (*interface{ Addr() uintptr })(nil), recover(), describe(e)) }()
					if i%2 == 0 {
						must(0, e.EncodeIdx(mapping, 1, shards[e.k:]))
					} else {
						must(0, e.Encode(shards))
					}
				}()
				exercise(t, newRandom(i), sound, want, clone(want))
				testenv.RequireGoroutines(t, before)
				require.NoError(t, unix.Mprotect(bad, unix.PROT_READ|unix.PROT_WRITE))
			}
		}
	}
}

func TestFaultInAParallelReadReachesTheCaller(t *testing.T) {
	page := guarded(t)
	require.NoError(t, unix.Mprotect(page, unix.PROT_NONE))
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { require.Implements(t, (*interface{ Addr() uintptr })(nil), recover()) }()
	e, have := mustEncoder(t, 1, 1, Auto, WithParallelReads(2)), []io.ReaderAt{bytes.NewReader(page), nil}
	must(0, e.ReconstructRange([][]byte{make([]byte, 9), nil}, have, int64(len(page)), 0))
}
