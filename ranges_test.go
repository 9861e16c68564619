package pyrit

import (
	"math"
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
