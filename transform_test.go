package pyrit

import (
	"math/bits"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/reference"
)

// The propositions of the paper, with x^s + 1 for its x + 1 so that they cover
// the equally spaced moduli. They are exhaustive up to width 6.
func TestPropositions(t *testing.T) {
	for _, w := range widths {
		if w == 8 || w == 16 {
			continue // The towers are not fields of the paper's.
		}
		f := mustField(t, w)
		r := f.Ring()
		p, generator := r.ring.Modulus, uint64(1)|1<<(r.Len()-w)
		theta := p ^ 1
		inIdeal := func(a uint64) bool { return r.Mul(a, p) == 0 }

		// 1 and 2: the ring is the direct sum of two ideals, and the first is the field.
		require.Zero(t, r.Mul(p, generator))
		require.Equal(t, theta, r.Mul(theta, theta))
		require.Equal(t, p, r.Mul(p, p))
		require.Zero(t, r.Mul(theta, p))
		for _, a := range samples(r.Len()) {
			require.Equal(t, r.Mul(a, theta), r.FromField(Isomorphism, r.ToField(Isomorphism, a)))
			require.Zero(t, r.ToField(Embedding, r.Mul(a, p)))
			require.True(t, inIdeal(r.Mul(a, generator)))
			// 6: the first ideal is the polynomials of even weight, in each class.
			require.Equal(t, r.ring.Parities(a) == 0, inIdeal(a))
			require.True(t, r.Len() > w+1 || inIdeal(a) == (bits.OnesCount64(a)%2 == 0))
		}

		for _, u := range samples(w) {
			// 3: the short form of the isomorphism.
			require.Equal(t, r.Mul(u, theta), r.FromField(Isomorphism, u))
			require.True(t, inIdeal(r.FromField(Parity, u)))
			for transform := Isomorphism; transform <= Sparse; transform++ {
				require.Equal(t, u, r.ToField(transform, r.FromField(transform, u)), transform)
			}
			sparse := r.FromField(Sparse, u)
			for q := range uint64(1) << (r.Len() - w) {
				require.LessOrEqual(t, bits.OnesCount64(sparse), bits.OnesCount64(sparse^r.Mul(q, p)))
			}
			for _, v := range samples(w) {
				product := reference.Mul(u, v, w)
				// 2, 4 and 5: each of these multiplies in the ring.
				for _, transform := range []Transform{Isomorphism, Embedding, Sparse} {
					if r.ToField(transform, r.Mul(r.FromField(transform, u), r.FromField(transform, v))) != product {
						t.Fatalf("w=%d, %v: %d·%d", w, transform, u, v)
					}
				}
				// A Sparse entry times Embedding data gives the product. Times Parity data it
				// stays in the ideal, so the dropped bits are not lost, and can be undone.
				coded := r.Mul(sparse, r.FromField(Parity, v))
				if r.ToField(Embedding, r.Mul(sparse, v)) != product ||
					r.FromField(Parity, r.ToField(Parity, coded)) != coded ||
					f.field.Element(gf.Parity, r.ToField(Parity, coded)) != reference.Mul(u, f.field.Element(gf.Parity, v), w) ||
					u != 0 && r.ToField(Parity, r.Mul(r.FromField(Sparse, f.Inv(u)), coded)) != v {
					t.Fatalf("w=%d: entry %d, data %d", w, u, v)
				}
			}
		}
	}
}

func TestTransformString(t *testing.T) {
	for transform, want := range map[Transform]string{
		Isomorphism: "Isomorphism", Embedding: "Embedding", Parity: "Parity", Sparse: "Sparse", -1: "Transform(-1)", 4: "Transform(4)",
	} {
		require.Equal(t, want, transform.String())
	}
}
