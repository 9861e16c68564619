package pyrit

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// corrupt changes one bit of b, or a few bytes, or all of it.
func corrupt(r *rand.Rand, b []byte) {
	switch at := r.IntN(len(b)); r.IntN(4) {
	case 0:
		b[at] ^= 1 << r.IntN(8)
	case 1:
		b[len(b)-1] ^= 1 << r.IntN(8)
	case 2:
		spoil(b[at:min(len(b), at+40)])
	default:
		for i := range b {
			b[i] ^= byte(1 + r.IntN(255))
		}
	}
}

func requireCorrects(t *testing.T, r *rand.Rand, e *Encoder, want [][]byte, missing, wrong []int) {
	t.Helper()
	shards := lose(clone(want), missing...)
	for _, s := range wrong {
		corrupt(r, shards[s])
	}
	repaired, err := e.Correct(shards)
	require.NoError(t, err, "%s: missing %v, wrong %v", describe(e), missing, wrong)
	require.Equal(t, slices.Sorted(slices.Values(slices.Concat(missing, wrong))), repaired)
	requireShards(t, e, want, shards, "Correct")
}

func members(set uint) (indexes []int) {
	for ; set != 0; set &= set - 1 {
		indexes = append(indexes, bits.TrailingZeros(set))
	}
	return indexes
}

// With one-symbol shards every error is at the same position, the hardest case.
func TestCorrectEveryPattern(t *testing.T) {
	r := newRandom(0)
	vandermonde := WithMatrix(must(mustField(t, 10).Vandermonde(3, 5)))
	require.NotNil(t, mustEncoder(t, 3, 5, 10, vandermonde).coder.Code.General)
	for _, e := range []*Encoder{
		mustEncoder(t, 1, 4, 2), mustEncoder(t, 2, 3, 2, WithTransform(Embedding)), mustEncoder(t, 3, 6, 4), mustEncoder(t, 3, 5, 8),
		mustEncoder(t, 3, 4, 6, WithMatrix(scrambledCauchy(mustField(t, 6), 3, 4))), mustEncoder(t, 3, 5, 10, vandermonde),
	} {
		for _, size := range []int{e.ShardSizeMultiple(), 2*e.BlockSize() + 15} {
			want := slowStripe(r, e, size)
			for missing := range uint(1) << len(want) {
				for wrong := range uint(1) << len(want) {
					if missing&wrong == 0 && bits.OnesCount(missing)+2*bits.OnesCount(wrong) <= e.m {
						requireCorrects(t, r, e, want, members(missing), members(wrong))
					}
				}
			}
		}
	}
}

func TestCorrectAtTheBound(t *testing.T) {
	r := newRandom(0)
	codes := [][3]int{{9, 8, 4}, {1, 16, 4}, {29, 51, 8}, {200, 57, 8}, {40, 25, 6}}
	for _, w := range ringWidths[2:] {
		codes = append(codes, [3]int{7, 6, w})
	}
	for _, c := range codes {
		for _, transform := range dataTransforms {
			e := mustEncoder(t, c[0], c[1], c[2], WithTransform(transform))
			want := fastStripe(t, r, e, e.BlockSize()*3-e.ShardSizeMultiple())
			for _, f := range []int{0, 1, r.IntN(e.m), e.m} {
				order := r.Perm(len(want))
				requireCorrects(t, r, e, want, order[:f], order[f:f+(e.m-f)/2])
			}
		}
	}
}

func TestCorrectPastTheBoundChangesNothing(t *testing.T) {
	r := newRandom(0)
	for _, e := range []*Encoder{
		mustEncoder(t, 10, 1, 4), mustEncoder(t, 10, 4, 4), mustEncoder(t, 10, 5, 4), mustEncoder(t, 29, 51, 8),
		mustEncoder(t, 6, 5, 10, WithMatrix(must(mustField(t, 10).Vandermonde(6, 5)))),
	} {
		want := fastStripe(t, r, e, 10000)
		for trial := range 20 {
			order, f := r.Perm(len(want)), trial%min(e.m, 2)
			shards := lose(clone(want), order[:f]...)
			for i, s := range order[f : f+(e.m-f)/2+1] {
				if trial%4 < 2 { // each error could be repaired alone, but the shards are too many
					shards[s][i*333] ^= 1
				} else {
					shards[s] = randomBytes(r, len(shards[s]))
				}
			}
			before := clone(shards)
			repaired, err := e.Correct(shards)
			require.ErrorIs(t, err, ErrUncorrectable, describe(e))
			require.Nil(t, repaired)
			requireShards(t, e, before, shards, "a failed Correct")
		}
	}
}

// Each block gets its own wrong shards, up to the bound. Runs of blocks share them.
func TestCorrectBlocks(t *testing.T) {
	t.Parallel()
	for seed := range effort(120, 20) {
		r := newRandom(seed)
		c := [][3]int{{4, 2, 4}, {9, 8, 4}, {2, 3, 2}, {29, 51, 8}, {20, 3, 8}, {6, 5, 10}, {270, 9, 16}}[seed%7]
		e := mustEncoder(t, c[0], c[1], c[2], onKernel(kernels[r.IntN(len(kernels))]))
		want := fastStripe(t, r, e, e.ShardSizeMultiple()*(1+r.IntN(20*e.BlockSize()/e.ShardSizeMultiple())))
		order, f := r.Perm(len(want)), r.IntN(e.m+1)*r.IntN(2)
		shards, bad := lose(clone(want), order[:f]...), slices.Clone(order[:f])
		var wrong []int
		for lo := 0; lo < len(want[0]); lo += e.BlockSize() {
			if present := order[f:]; r.IntN(2) == 0 {
				r.Shuffle(len(present), func(i, j int) { present[i], present[j] = present[j], present[i] })
				wrong = present[:[]int{(e.m - f) / 2, r.IntN((e.m-f)/2 + 1), 0}[r.IntN(3)]]
			}
			for _, s := range wrong {
				corrupt(r, shards[s][lo:min(lo+e.BlockSize(), len(want[0]))])
			}
			bad = append(bad, wrong...)
		}
		slices.Sort(bad)
		require.True(t, slices.Equal(slices.Compact(bad), must(e.CorrectBlocks(shards))), describe(e))
		requireShards(t, e, want, shards, "CorrectBlocks")
	}
}

func TestCorrectBlocksRepairsWhatCorrectCannot(t *testing.T) {
	e := mustEncoder(t, 4, 2, Auto, WithConcurrency(2))
	want := fastStripe(t, newRandom(0), e, 1<<20)
	shards := clone(want)
	shards[0][77] ^= 1
	shards[3][900000] ^= 8
	require.ErrorIs(t, second(e.Correct(shards)), ErrUncorrectable)
	require.Equal(t, []int{0, 3}, must(e.CorrectBlocks(shards)))
	requireShards(t, e, want, shards, "CorrectBlocks")
}

func TestCorrectBlocksPastRepairChangesNothing(t *testing.T) {
	e := mustEncoder(t, 4, 4, Auto)
	shards := lose(fastStripe(t, newRandom(0), e, 10000), 7)
	for at := 0; at < 9000; at += 128 {
		shards[at/128%7][at] ^= 1
	}
	shards[1][9999] ^= 1
	shards[2][9998] ^= 1
	before := clone(pieces(shards, 0, 10000))
	repaired, err := e.CorrectBlocks(shards)
	require.ErrorIs(t, err, ErrUncorrectable)
	require.Nil(t, repaired)
	require.Empty(t, shards[7])
	requireShards(t, e, before, pieces(shards, 0, 10000), "a failed CorrectBlocks")
}
