package pyrit

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestReconstructFillsOnlyWhatIsAsked(t *testing.T) {
	e := mustEncoder(t, 3, 4, Auto)
	want := slowStripe(newRandom(0), e, 300)
	missing := func() [][]byte { return [][]byte{nil, want[1], {}, nil, want[4], nil, want[6]} }
	for _, c := range []struct {
		call   func([][]byte) error
		filled []int
	}{
		{e.Reconstruct, []int{0, 2, 3, 5}},
		{e.ReconstructData, []int{0, 2}},
		{func(s [][]byte) error { return e.ReconstructSome(s, []bool{false, true, true}) }, []int{2}},
		{func(s [][]byte) error { return e.ReconstructSome(s, []bool{5: true, 6: true}) }, []int{5}},
		{func(s [][]byte) error { return e.ReconstructSome(s, make([]bool, 7)) }, nil},
	} {
		shards, expected := missing(), missing()
		for _, s := range c.filled {
			expected[s] = want[s]
		}
		require.NoError(t, c.call(shards))
		require.Equal(t, expected, shards)
	}
	// With nothing to do, too few shards are no error.
	require.NoError(t, e.ReconstructSome([][]byte{want[0], 6: nil}, []bool{true, false, false}))
	require.NoError(t, e.ReconstructSome(make([][]byte, 7), make([]bool, 3)))
}

func TestReconstructUsesCapacity(t *testing.T) {
	for _, size := range []int{100, 40 << 10} {
		e := mustEncoder(t, 2, 3, Auto)
		want := fastStripe(t, newRandom(0), e, size)
		roomy, small := bytes.Repeat([]byte{7}, size+9), bytes.Repeat([]byte{7}, size-1)
		shards := [][]byte{roomy[:0], small[: 0 : size-1], nil, want[3], want[4]}
		require.NoError(t, e.Reconstruct(shards))
		requireShards(t, e, want, shards, "Reconstruct")
		require.Same(t, &roomy[0], &shards[0][0])
		require.Equal(t, bytes.Repeat([]byte{7}, size+8), append(roomy[size:], small...))
	}
}

func TestDecodeIdx(t *testing.T) {
	t.Parallel()
	for seed := range effort(200, 30) {
		r := newRandom(seed)
		c := [][3]int{{1, 2, 4}, {10, 4, 4}, {5, 9, 4}, {20, 3, 8}, {40, 30, 8}, {30, 70, 8}, {6, 3, 10}, {300, 50, 16}, {40, 280, 16}}[seed%9]
		e := mustEncoder(t, c[0], c[1], c[2], onKernel(kernels[r.IntN(len(kernels))]))
		want := fastStripe(t, r, e, e.ShardSizeMultiple()*(1+r.IntN(3000/e.ShardSizeMultiple())))
		n := len(want)
		order, lost := r.Perm(n), 1+r.IntN(e.m)
		expected, results := make([]bool, n), make([][]byte, n)
		for _, s := range order[lost:] {
			expected[s] = true
		}
		// Two sites each take some of the inputs, in groups, and their results are merged.
		sites := [2][][]byte{make([][]byte, n), make([][]byte, n)}
		for _, s := range order[:1+r.IntN(lost)] {
			results[s], sites[0][s], sites[1][s] = want[s], make([]byte, len(want[s])), make([]byte, len(want[s]))
		}
		for group := range slices.Chunk(order[lost:], []int{1 + n/20, 1 + r.IntN(n), n}[r.IntN(3)]) {
			input := make([][]byte, n)
			for _, s := range group {
				input[s] = want[s]
			}
			require.NoError(t, e.DecodeIdx(sites[r.IntN(2)], expected, input))
		}
		require.NoError(t, e.DecodeIdx(sites[0], nil, sites[1]))
		requireShards(t, e, results, sites[0], "DecodeIdx")
	}
}

func TestDecodeIdxChecksFirst(t *testing.T) {
	e, b := mustEncoder(t, 2, 1, 10), []byte("12345")
	out, expected := make([]byte, 5), []bool{false, true, true}
	for _, c := range []struct {
		dst      [][]byte
		expected []bool
		input    [][]byte
		want     error
	}{
		{[][]byte{out, nil}, expected, [][]byte{nil, b, b}, ErrShardCount},
		{[][]byte{out, nil, nil}, expected[:2], [][]byte{nil, b, b}, ErrShardCount},
		{[][]byte{out, nil, nil}, expected, nil, ErrShardCount},
		{[][]byte{out, nil, nil}, expected, [][]byte{b, b, nil}, ErrOutOfRange},
		{[][]byte{out, out, nil}, expected, [][]byte{nil, nil, b}, ErrOutOfRange},
		{[][]byte{out, nil, nil}, []bool{false, true, false}, [][]byte{nil, b, nil}, ErrTooFewShards},
		{[][]byte{out, nil, nil}, expected, [][]byte{nil, b, {}}, ErrShardSize},
		{[][]byte{out[:4], nil, nil}, expected, [][]byte{nil, b[:4], nil}, ErrShardSize},
		{[][]byte{out, nil, nil}, expected, make([][]byte, 3), nil},
		{[][]byte{out}, nil, [][]byte{b, b}, ErrShardCount},
		{[][]byte{out, nil}, nil, [][]byte{b, b}, ErrOutOfRange},
		{[][]byte{out, out[:1]}, nil, [][]byte{b, b}, ErrShardSize},
	} {
		require.ErrorIs(t, e.DecodeIdx(c.dst, c.expected, c.input), c.want)
		require.Equal(t, make([]byte, 5), out)
	}
}
