package pyrit

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/plan"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/testenv"
)

var dataTransforms = []Transform{Parity, Embedding, Isomorphism}

var (
	widths = gf.Widths

	// ringWidths are those that have every transform, and take any matrix.
	ringWidths = slices.DeleteFunc(slices.Clone(widths), func(w int) bool { return w == 16 })
)

// These are used so often that they have short names.
var (
	exhaustive, sweep, effort            = testenv.Exhaustive, testenv.Sweep, testenv.Effort
	newRandom, randomBytes, randomShards = testenv.NewRandom, testenv.RandomBytes, testenv.RandomShards
	clone, spoil                         = testenv.Clone, testenv.Spoil
	liveBytes, allocatedBy               = testenv.LiveBytes, testenv.AllocatedBy
)

// lose is no variable, since a call through one would allocate its list.
func lose(shards [][]byte, lost ...int) [][]byte { return testenv.Lose(shards, lost...) }

// slowParity returns the parity that the reference implementation gives.
func slowParity(g [][]uint64, data [][]byte, w int, transform Transform) [][]byte {
	return reference.Encode(g, data, w, transform == Parity)
}

// onKernel reaches kernels that share a name, too.
func onKernel(k *plan.Kernel) Option {
	return func(s *settings) error {
		s.coder.Kernel = k
		return nil
	}
}

// copyOf returns a kernel that a test may change.
func copyOf(k *plan.Kernel) *plan.Kernel {
	own := *k
	return &own
}

func mustEncoder(t testing.TB, k, m, w int, opts ...Option) *Encoder {
	t.Helper()
	e, err := NewEncoder(k, m, w, opts...)
	require.NoError(t, err)
	return e
}

// onEveryKernel returns the same code on each kernel.
func onEveryKernel(t testing.TB, k, m, w int, opts ...Option) (encoders []*Encoder) {
	t.Helper()
	for _, kernel := range kernels {
		encoders = append(encoders, mustEncoder(t, k, m, w, append(slices.Clip(opts), onKernel(kernel))...))
	}
	return encoders
}

func mustField(t testing.TB, w int) Field {
	t.Helper()
	f, err := NewField(w)
	require.NoError(t, err)
	return f
}

func describe(e *Encoder) string {
	return fmt.Sprintf("%d+%d w=%d %v %s", e.k, e.m, e.Width(), e.Transform(), e.Kernel())
}

// slowStripe returns random data with the reference's parity.
func slowStripe(r *rand.Rand, e *Encoder, size int) [][]byte {
	data := randomShards(r, e.k, size)
	return append(data, slowParity(e.Matrix(), data, e.Width(), e.Transform())...)
}

// fastStripe returns random data with e's own parity.
func fastStripe(t testing.TB, r *rand.Rand, e *Encoder, size int) [][]byte {
	t.Helper()
	shards := randomShards(r, e.TotalShards(), size)
	require.NoError(t, e.Encode(shards))
	return shards
}

// requireShards is require.Equal without its cost or its megabytes of output.
func requireShards(t testing.TB, e *Encoder, want, got [][]byte, doing string) {
	t.Helper()
	for i := range want {
		if !bytes.Equal(want[i], got[i]) {
			t.Fatalf("%s, %s: shard %d of %d bytes is wrong (it has %d)", describe(e), doing, i, len(want[i]), len(got[i]))
		}
	}
}

// exercise runs each mode of the kernel on shards, a copy of the stripe want.
func exercise(t *testing.T, r *rand.Rand, e *Encoder, want, shards [][]byte) {
	t.Helper()
	for _, s := range shards[e.k:] {
		spoil(s)
	}
	require.NoError(t, e.Encode(shards))
	requireShards(t, e, want, shards, "Encode")

	require.NoError(t, e.Reconstruct(lose(shards, r.Perm(len(shards))[:e.coder.Tolerance()]...)))
	requireShards(t, e, want, shards, "Reconstruct")

	ok, err := e.Verify(shards)
	require.True(t, ok && err == nil, "%s: Verify of %d bytes: %v", describe(e), len(want[0]), err)
	if e.m == 0 {
		return
	}
	s, flip := shards[r.IntN(len(shards))], byte(1)<<r.IntN(8)
	if e.coder.Tolerance() == 0 { // Some data may be in no check.
		s = shards[e.k]
	}
	at := len(s) - 1 - r.IntN(min(len(s), 2*e.BlockSize()))
	s[at] ^= flip
	ok, err = e.Verify(shards)
	require.True(t, !ok && err == nil, "%s: Verify misses byte %d of %d: %v", describe(e), at, len(s), err)
	s[at] ^= flip

	for _, s := range shards[e.k:] {
		clear(s)
	}
	for _, j := range r.Perm(e.k) {
		require.NoError(t, e.EncodeIdx(shards[j], j, shards[e.k:]))
	}
	requireShards(t, e, want, shards, "EncodeIdx")

	// There and back, by one change and then by two.
	j, zeros, newData := r.IntN(e.k), make([]byte, len(want[0])), make([][]byte, e.k)
	newData[j] = zeros
	require.NoError(t, e.Update(shards, newData))
	changed := slices.Clone(shards)
	changed[j], newData[j], newData[0] = zeros, shards[j], shards[0]
	require.NoError(t, e.Update(changed, newData))
	requireShards(t, e, want, shards, "Update")
}

// requireNoAllocs skips the count under the race detector, which empties pools at random.
func requireNoAllocs(t *testing.T, what string, f func()) {
	t.Helper()
	if n := testing.AllocsPerRun(10, f); !mem.RaceEnabled {
		require.Zero(t, n, what)
	}
}
