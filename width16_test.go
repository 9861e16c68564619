package pyrit

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/testenv"
)

func TestKernelWidth16(t *testing.T) {
	t.Parallel()
	for _, c := range [][2]int{{1, 1}, {3, 7}, {16, 16}, {1, 300}, {300, 1}, {260, 5}, {9, 270}, {70, 67}}[:effort(8, 4)] {
		againstReference(t, c[0], c[1], 16, Parity, []int{2, 512 + 16*7 + 14, 5 * 512}[:effort(3, 2)]...)
	}
}

// The reference checks one row of parity, and the code's own rebuilding the rest.
func TestLargeCodesOfWidth16(t *testing.T) {
	t.Parallel()
	codes := [][2]int{{200, 58}, {342, 681}, {1000, 200}, {5000, 3}, {512, 512}, {3, 5000}, {513, 513}, {32768, 32768}}
	if *exhaustive {
		codes = append(codes, [][2]int{{4096, 12288}, {65535, 1}, {2, 65534}}...)
	}
	for seed := range sweep(100, 2, 0) {
		r := newRandom(seed)
		codes = append(codes, [2]int{258 + r.IntN(1500), 1 + r.IntN(1<<r.IntN(12))}, [2]int{1 + r.IntN(1<<r.IntN(12)), 258 + r.IntN(1500)})
	}
	for i, c := range codes[:effort(len(codes), 4)] {
		k, m, r := c[0], c[1], newRandom(i)
		size := []int{2, 518, 2560}[i%3]
		if k+m > 10000 {
			size = 2
		}
		e := mustEncoder(t, k, m, Auto, onKernel(kernels[i/3%len(kernels)]))
		want := fastStripe(t, r, e, size)
		if row := r.IntN(m); k <= 5000 || *exhaustive {
			lo := (size - 1) / 512 * 512
			require.Equal(t, slowParity([][]uint64{reference.Row16(k, m, row)}, pieces(want[:k], lo, size), 16, Parity)[0], want[k+row][lo:], describe(e))
		}
		for j, lost := range append(testenv.LossPatterns(i, k, m), []int{r.IntN(k)}, matrix.Sequence(m)) {
			shards := lose(clone(want), lost...)
			if j%2 == 0 {
				require.NoError(t, e.ReconstructData(shards))
			}
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "Reconstruct")
		}
	}
}

func TestEveryMethodAtWidth16(t *testing.T) {
	t.Parallel()
	for i, c := range [][2]int{{300, 40}, {40, 300}, {600, 600}}[:effort(3, 2)] {
		e, r := mustEncoder(t, c[0], c[1], Auto), newRandom(i)
		want := fastStripe(t, r, e, 1030)
		exercise(t, r, e, want, clone(want))
		for _, f := range []int{0, 3, e.m / 2, e.m - 2} {
			order := r.Perm(len(want))
			requireCorrects(t, r, e, want, order[:f], order[f:f+(e.m-f)/2])
		}
		out, got := writers(e.k+e.m, matrix.Sequence(e.k + e.m)[e.k:]...)
		require.NoError(t, e.EncodeStream(readers(want[:e.k]), out[e.k:]))
		require.Equal(t, want[len(want)-1], got[len(want)-1].Bytes())
		require.True(t, must(e.VerifyStream(readers(want))))
		have := readers(want)
		have[0], have[1] = nil, nil
		out, got = writers(e.k+e.m, 1)
		require.NoError(t, e.ReconstructStream(have, out))
		require.Equal(t, want[1], got[1].Bytes())

		var joined bytes.Buffer
		require.NoError(t, e.Join(&joined, must(e.Split(want[0][:999])), 999))
		require.Equal(t, want[0][:999], joined.Bytes())
	}
}

// The same error in all but one of an aligned run of shards looks, to the first syndromes, like an error in that one.
func TestCorrectIsNotFooledByFewSyndromes(t *testing.T) {
	e := mustEncoder(t, 600, 512, 16)
	want := fastStripe(t, newRandom(0), e, 2)
	shards, wrong := clone(want), matrix.Sequence(127)
	for _, s := range wrong {
		spoil(shards[s])
	}
	require.Equal(t, wrong, must(e.Correct(shards)))
	requireShards(t, e, want, shards, "Correct")
}

func TestLimitsOfWidth16(t *testing.T) {
	require.Len(t, mustEncoder(t, 1024, 1024, 16).Matrix(), 1024)
	require.Nil(t, mustEncoder(t, 1024, 1025, 16).Matrix())
	require.NoError(t, mustEncoder(t, points16, 0, Auto).Encode(slices.Repeat([][]byte{{1, 2}}, points16)))
	e := mustEncoder(t, 1, maxCorrectingParity+1, Auto)
	require.ErrorIs(t, second(e.Correct(e.AllocAligned(2))), ErrOutOfRange)
	require.ErrorIs(t, second(e.CorrectBlocks(e.AllocAligned(2))), ErrOutOfRange)
	require.ErrorContains(t, e.Encode(e.AllocAligned(3)), "multiple of 2")
	require.ErrorIs(t, e.Join(io.Discard, nil, 0), ErrShardCount)
}
