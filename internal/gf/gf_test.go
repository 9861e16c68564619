package gf

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/reference"
)

func TestProductsOfStoredSymbols(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 0))
	for _, w := range Widths {
		f := New(w)
		for range 200 {
			c, symbol := r.Uint64()&f.Max(), r.Uint64()&f.Max()
			require.Equal(t, reference.Mul(c, symbol, w), f.Mul(c, symbol))
			for _, transform := range []Transform{Isomorphism, Embedding, Parity} {
				product := f.StoredProduct(transform, c, symbol)
				require.Equal(t, reference.Apply(c, symbol, w, transform == Parity), product, "width %d", w)
				require.Equal(t, f.Mul(c, f.Element(transform, symbol)), f.Element(transform, product), "width %d", w)
			}
		}
	}
}

func TestEveryLogarithmAndInverse(t *testing.T) {
	logs, power := Logarithms16(), uint16(1)
	for n := range Order16 {
		if logs.Exp(n) != power || logs.Log(power) != n || TowerMul(power, TowerInv(power)) != 1 {
			t.Fatalf("the element %#x, whose logarithm is %d", power, n)
		}
		if n%cosets == 0 && (Exp8(n/cosets) != uint8(power) || Log8(uint8(power)) != n/cosets) {
			t.Fatalf("the element %#x of width 8", power)
		}
		power = uint16(reference.Mul(uint64(power), uint64(logs.Exp(1)), 16))
	}
}

func TestSpacesAgainstTheirDefinitions(t *testing.T) {
	for _, f := range []Field{New(8), New(16)} {
		s := f.Space()
		// vanishing returns the product of point n + v over the points v from first up to 2^j.
		vanishing := func(j, n, first int) uint64 {
			product := uint64(1)
			for v := first; v < 1<<j; v++ {
				product = f.Mul(product, uint64(s.Point(n)^s.Point(v)))
			}
			return product
		}
		for j := range f.Width() {
			for _, n := range []int{1 << j, int(f.Max()), int(f.Max())&^0x55 | 1<<j} {
				require.Equal(t, n, s.Number(s.Point(n)))
				require.EqualValues(t, f.Div(vanishing(j, n, 0), vanishing(j, 1<<j, 0)), s.Twiddle(j, n))
				require.EqualValues(t, f.Div(vanishing(j, 0, 1), vanishing(j, n, 0)), s.SegmentFactor(j, n))
			}
		}
	}
}

func TestBasisOfWidth16IsCantors(t *testing.T) {
	for bit := 1; bit < 16; bit++ {
		v := reference.Point16(1 << bit)
		require.Equal(t, reference.Point16(1<<(bit-1)), reference.Mul(v, v, 16)^v)
		require.EqualValues(t, v, Space16().Point(1<<bit))
	}
}
