package pyrit

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/reference"
)

// samples returns every number of n bits if there are at most 512, and otherwise
// the extremes and some at random.
func samples(n int) (all []uint64) {
	if n <= 9 {
		for a := range uint64(1) << n {
			all = append(all, a)
		}
		return all
	}
	r := newRandom(n)
	all = []uint64{0, 1, 1 << (n - 1), gf.Ones(n), gf.Ones(n) - 1, gf.Ones(n) & 0x1111111111111111}
	for range 40 {
		all = append(all, r.Uint64()&gf.Ones(n))
	}
	return all
}

func TestFieldAgainstReference(t *testing.T) {
	for _, w := range widths {
		f := mustField(t, w)
		require.Equal(t, w, f.Width())
		for _, a := range samples(w) {
			require.Equal(t, reference.Inv(a, w), f.Inv(a), "w=%d: 1/%d", w, a)
			require.True(t, a == 0 || f.Mul(a, f.Inv(a)) == 1, "w=%d: %d has no inverse", w, a)
			for _, b := range samples(w) {
				if got, want := f.Mul(a|1<<63, b), reference.Mul(a, b, w); got != want {
					t.Fatalf("w=%d: %d·%d = %d, want %d", w, a, b, got, want)
				}
			}
		}
	}
}

// The all-one polynomial is irreducible when 2 generates the group mod w+1.
func TestUsableWidths(t *testing.T) {
	for w := -1; w <= 70; w++ {
		order := 1
		for p := 2; w >= 2 && w%2 == 0 && p != 1; p = 2 * p % (w + 1) {
			order++
		}
		_, err := NewField(w)
		if w >= 2 && w <= 60 && order == w || slices.Contains([]int{6, 8, 16, 20}, w) {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, ErrInvalidCode)
			require.ErrorContains(t, err, "2, 4, 6, 8, 10, 12, 16, 18, 20, 28, 36, 52, 58, 60")
		}
	}
}

func TestRingAgainstReference(t *testing.T) {
	for _, w := range widths {
		r := mustField(t, w).Ring()
		require.Equal(t, reference.RingLength(r.ring.Width), r.Len())
		for _, a := range samples(r.Len()) {
			require.Equal(t, reference.Mod(a, r.ring.Width), r.ToField(Embedding, a))
			require.Equal(t, reference.RingMul(a, 1<<bits.Len(uint(w/2)), r.Len()), r.ring.Shift(a, bits.Len(uint(w/2))))
			for _, b := range samples(r.Len()) {
				if got, want := r.Mul(a, b|1<<63), reference.RingMul(a, b, r.Len()); got != want {
					t.Fatalf("n=%d: %d·%d = %d, want %d", r.Len(), a, b, got, want)
				}
			}
		}
	}
}

func TestZeroValuesDoNotPanic(t *testing.T) {
	var (
		f Field
		r Ring
		s Schedule
		e Encoder
	)
	require.Zero(t, f.Mul(3, 5)|f.Inv(3)|r.Mul(3, 5)|r.FromField(Isomorphism, 3)|r.ToField(Sparse, 3)|r.FromField(9, 1)|r.ToField(9, 1))
	require.Zero(t, f.AverageWeight()+float64(f.Ring().Len()+s.Terms()+s.Cost().XORs+len(s.String())+len(e.Kernel())+len(e.Matrix())+len(e.AllocAligned(1))+e.ShardSizeMultiple()))
	g := [][]uint64{{0}}
	for _, err := range []error{
		second(f.Cauchy(nil, g[0])), second(f.RandomCauchy(1, 1, 0)), second(f.Vandermonde(1, 1)), second(f.SearchMonomial(1, 1, 1)),
		second(f.Invert(g)), second(f.Schedule(g, 1)), second(f.FieldCost(g)), second(f.RingCost(g)), second(f.AverageFactor(1, 1)),
		e.Encode(nil), e.Reconstruct(nil), e.ReconstructSome(nil, nil), e.Update(nil, nil), e.EncodeIdx(nil, 0, nil), e.Join(nil, nil, 0),
		second(e.Verify(nil)), second(e.Correct(nil)), second(e.Split(nil)), e.EncodeStream(nil, nil), second(e.VerifyStream(nil)),
		e.ReconstructStream(nil, nil), second(e.CorrectBlocks(nil)), second(e.SplitInPlace(nil)), e.ReconstructRange(nil, nil, 0, 0),
		e.DecodeIdx(nil, nil, nil), e.DecodeIdx(nil, []bool{}, nil),
	} {
		require.ErrorIs(t, err, ErrInvalidCode)
	}
	require.Error(t, second(s.Apply(g[0])))
}

func second[T any](_ T, err error) error { return err }
