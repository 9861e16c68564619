package pyrit

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAlignRange(t *testing.T) {
	e := mustEncoder(t, 3, 2, 4)
	for _, c := range [][5]int64{
		{1000, 0, 1, 0, 128}, {1000, 127, 2, 0, 256}, {1000, 128, 128, 128, 256}, {1000, 900, 1, 896, 1000},
		{1000, 130, 0, 128, 128}, {1000, 1000, 0, 896, 896}, {0, 0, 0, 0, 0},
		{math.MaxInt64, math.MaxInt64 - 2, 1, math.MaxInt64 - 127, math.MaxInt64},
	} {
		start, end, err := e.AlignRange(c[0], c[1], c[2])
		require.NoError(t, err)
		require.Equal(t, c[3:], []int64{start, end})
	}
	for _, c := range [][3]int64{{-1, 0, 0}, {9, -1, 1}, {9, 1, -1}, {9, 10, 0}, {9, 5, 5}, {9, 5, math.MaxInt64}} {
		_, _, err := e.AlignRange(c[0], c[1], c[2])
		require.ErrorIs(t, err, ErrOutOfRange)
	}
	_, _, err := mustEncoder(t, 3, 2, 10).AlignRange(1001, 0, 1)
	require.ErrorIs(t, err, ErrShardSize)
}

func TestAlignedPiecesDecodeAlone(t *testing.T) {
	r := newRandom(0)
	for _, w := range widths {
		e := mustEncoder(t, 3, 2, w)
		size := 4*e.BlockSize() - e.ShardSizeMultiple()
		whole := slowStripe(r, e, size)
		for range 20 {
			off := r.IntN(size)
			start, end, err := e.AlignRange(int64(size), int64(off), int64(1+r.IntN(size-off)))
			require.NoError(t, err)
			want := pieces(whole, int(start), int(end))
			shards := lose(clone(want), 0, 2)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "a piece")
		}
	}
}

// A testDisk is a shard that counts what is read from it, and may fail in one of several ways.
type testDisk struct {
	shard        []byte
	failure      int // failure is 0 for none.
	reads, bytes int
}

func (d *testDisk) ReadAt(b []byte, off int64) (int, error) {
	d.reads, d.bytes = d.reads+1, d.bytes+len(b)
	n, _ := bytes.NewReader(d.shard).ReadAt(b, off)
	if d.failure != 0 {
		spoil(b)
	}
	switch d.failure {
	case 1:
		return 0, errBroken
	case 2:
		return n - 1, io.EOF
	case 3:
		return n / 2, nil
	case 4:
		return n, errBroken
	}
	if int(off)+n == len(d.shard) {
		return n, io.EOF
	}
	return n, nil
}

func newDisks(shards [][]byte) (disks []testDisk, have []io.ReaderAt) {
	disks = make([]testDisk, len(shards))
	for s := range disks {
		disks[s].shard = shards[s]
		have = append(have, &disks[s])
	}
	return disks, have
}

// At least two shards are lost each time. With one, a wrong alignment would not show.
func TestReconstructRandomRanges(t *testing.T) {
	t.Parallel()
	for seed := range effort(40, 4) * len(widths) {
		r, w := newRandom(seed), widths[seed%len(widths)]
		k := 1 + r.IntN(min(12, 1<<min(w, 8)-1))
		opts := []Option{onKernel(kernels[r.IntN(len(kernels))]), WithConcurrency(seed % 3), WithParallelReads(seed % 5)}
		if w != 16 {
			opts = append(opts, WithTransform(dataTransforms[r.IntN(3)]))
		}
		e := mustEncoder(t, k, 2+r.IntN(min(8, 1<<min(w, 8)-k)), w, opts...)
		size := e.ShardSizeMultiple() * (1 + r.IntN([]int{50, 5000, 60000}[seed%3]/e.ShardSizeMultiple()))
		shards := fastStripe(t, r, e, size)
		for range 10 {
			disks, have := newDisks(shards)
			order, lost := r.Perm(len(shards)), 2+r.IntN(e.m)
			for _, s := range order[:lost] {
				disks[s].failure = r.IntN(5)
				if disks[s].failure == 0 {
					have[s] = nil
				}
			}
			off := r.IntN(size)
			n := []int{1 + r.IntN(size-off), size - off, 1}[r.IntN(5)%3]
			want := make([][]byte, len(shards))
			for _, s := range []int{order[0], r.IntN(len(shards)), r.IntN(len(shards))}[:1+r.IntN(3)] {
				want[s] = shards[s][off : off+n]
			}
			dst, checkCanaries := misaligned(t, want)
			for _, b := range dst {
				spoil(b)
			}
			err := e.ReconstructRange(dst, have, int64(size), int64(off))
			checkCanaries()
			if lost <= e.m {
				require.NoError(t, err)
				requireShards(t, e, want, dst, fmt.Sprintf("reading %d bytes at %d of %d", n, off, size))
				continue
			}
			require.ErrorIs(t, err, ErrTooFewShards)
			for _, s := range order[:lost] {
				require.Equal(t, have[s] != nil, strings.Contains(err.Error(), fmt.Sprintf("pyrit: shard %d:", s)), err)
			}
		}
	}
}

func TestReconstructRangeReadsLittle(t *testing.T) {
	const size, off = 3 << 20, 70001
	e := mustEncoder(t, 10, 4, Auto)
	shards := e.AllocAligned(size)
	for _, s := range shards[:10] {
		copy(s[off:], randomBytes(newRandom(len(s)), 9999))
	}
	require.NoError(t, e.Encode(shards))
	read := func(n int, wanted []int, lost ...int) (reads, bytes []int) {
		disks, have := newDisks(shards)
		dst := make([][]byte, 14)
		for _, s := range lost {
			have[s] = nil
		}
		for _, s := range wanted {
			dst[s] = make([]byte, n)
		}
		require.NoError(t, e.ReconstructRange(dst, have, size, off))
		for _, s := range wanted {
			require.True(t, slices.Equal(shards[s][off:off+n], dst[s]))
		}
		for _, d := range disks {
			reads, bytes = append(reads, d.reads), append(bytes, d.bytes)
		}
		return reads, bytes
	}
	_, got := read(7, []int{3, 12}, 0, 1, 2, 4, 5)
	require.Equal(t, []int{3: 7, 12: 7, 13: 0}, got, "healthy shards need no others")
	_, got = read(7, []int{0, 13}, 0, 1)
	require.Equal(t, []int{0, 0, 128, 128, 128, 128, 128, 128, 128, 128, 128, 0, 0, 128}, got, "a wanted shard comes first")
	got, _ = read(1<<20, []int{0, 1, 2, 3}, 0, 1, 2, 3)
	require.Equal(t, []int{0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}, got)
	got, _ = read(size-off, []int{0, 5}, 0, 1)
	require.Greater(t, got[5], 1, "a range that outgrows the buffers")

	_, have := newDisks(shards)
	have[0], have[1] = nil, nil
	for _, n := range []int{4096, 1 << 20} {
		dst := [][]byte{make([]byte, n), 13: nil}
		requireNoAllocs(t, "ReconstructRange", func() { must(0, e.ReconstructRange(dst, have, size, off)) })
	}
}

func TestReconstructRangeArguments(t *testing.T) {
	e := mustEncoder(t, 2, 1, 10)
	disks, have := newDisks(fastStripe(t, newRandom(0), e, 100))
	dst := [][]byte{make([]byte, 10), nil, nil}
	require.ErrorIs(t, e.ReconstructRange(dst[:2], have, 100, 0), ErrShardCount)
	require.ErrorIs(t, e.ReconstructRange(dst, nil, 100, 0), ErrShardCount)
	require.ErrorIs(t, e.ReconstructRange([][]byte{dst[0], nil, dst[0][:9]}, have, 100, 0), ErrShardSize)
	require.ErrorIs(t, e.ReconstructRange(dst, have, 101, 0), ErrShardSize)
	for _, c := range [][2]int64{{100, -1}, {100, 91}, {-5, 0}, {100, math.MaxInt64}} {
		require.ErrorIs(t, e.ReconstructRange(dst, have, c[0], c[1]), ErrOutOfRange)
	}
	require.NoError(t, e.ReconstructRange(make([][]byte, 3), make([]io.ReaderAt, 3), 100, 100))
	require.Equal(t, make([]byte, 10), dst[0])
	require.Zero(t, disks[0].reads)

	disks[0].failure, have[1] = 1, nil
	requireShardError(t, e.ReconstructRange(dst, have, 100, 0), 0, errBroken)
}
