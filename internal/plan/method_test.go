package plan

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/direct"
)

func affineKernel() *Kernel {
	k := fakeKernels()[1]
	k.Direct, k.Costs, k.TwoEntriesCost = direct.AffineInGo, &AffineCosts, 7
	return k
}

func TestEncodingGoesDirectWhereThatIsFaster(t *testing.T) {
	for _, c := range []struct{ k, m, w, least, most int }{
		{10, 4, 4, 127, 1023},         // The unrolled program soon wins,
		{64, 64, 8, 63, 511},          // and so does a large FFT,
		{7, 59, 8, anySize, anySize},  // but not one with few inputs
		{100, 4, 8, anySize, anySize}, // or few outputs.
		{10, 4, 10, 0, 0},
	} {
		p := newCoder(c.k, c.m, c.w, affineKernel()).Encoding(Shape{})
		require.True(t, c.least <= p.maxDirect && p.maxDirect <= c.most, "%v: up to %d", c, p.maxDirect)
		require.Equal(t, p.isOnlyDirect(), p.tiles.List == nil && p.spans.Steps == nil, c)
	}
}

func TestLossesThatStayLeaveTheSolver(t *testing.T) {
	c, shards := newCoder(10, 4, 4, affineKernel()), make([][]byte, 14)
	rebuild := func(lost ...int) bool {
		for s := range shards {
			shards[s] = make([]byte, 2048)
		}
		for _, s := range lost {
			shards[s] = nil
		}
		var l direct.Losses
		require.True(t, l.Survey(shards, 10, 14, nil))
		return c.rebuildDirectly(shards, &l)
	}
	for range maxRepeats {
		require.True(t, rebuild(0, 1, 2))
	}
	require.False(t, rebuild(0, 1, 2))
	require.False(t, rebuild(0, 1, 2))
	require.True(t, rebuild(0, 1, 3), "other losses start the count again")
	require.True(t, rebuild(0, 1, 2))
}
