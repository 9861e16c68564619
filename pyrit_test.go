package pyrit

import (
	"bytes"
	"hash/crc32"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/require"
)

// patternStripe returns data in which byte i of shard j is (i·i + j) mod 251, and room for parity.
func patternStripe(k, m, size int) [][]byte {
	shards := make([][]byte, k+m)
	for j := range shards {
		shards[j] = make([]byte, size)
		for i := range size {
			shards[j][i] = byte((i*i + j) % 251)
		}
	}
	return shards
}

func TestGoldenCheckValueOfGroups(t *testing.T) {
	const crc = uint32(0x101a1ec4)
	slow := azure.slowStripe(patternStripe(12, 0, 1403), Parity)
	require.EqualValues(t, crc, crc32.ChecksumIEEE(bytes.Join(slow[12:], nil)), "the reference")
	shards := patternStripe(12, 4, 1403)
	require.NoError(t, azure.encoder(t).Encode(shards))
	require.Equal(t, slow, shards)
}

func TestGoldenCheckValues(t *testing.T) {
	small := [][]uint64{{1, 1, 1}, {1, 45, 58}}
	for _, c := range []struct {
		k, m, w   int
		transform Transform
		matrix    [][]uint64
		size      int
		crc       uint32
	}{
		{10, 4, 4, Parity, nil, 128, 0xc2183df9},
		{10, 4, 4, Parity, nil, 1403, 0xa97f46b1},
		{10, 4, 4, Embedding, nil, 1403, 0xaa46dbca},
		{10, 4, 4, Isomorphism, nil, 1403, 0xaa46dbca},
		{3, 2, 8, Parity, small, 1403, 0xefee40ea},
		{3, 2, 16, Parity, nil, 1402, 0xca1eb77d},
		{3, 300, 16, Parity, nil, 1402, 0x57d10d79},
		{3, 2, 6, Parity, small, 1401, 0x1dac1d0e},
		{3, 2, 10, Embedding, small, 1405, 0x806f0cff},
		{3, 2, 10, Isomorphism, small, 1405, 0x806f0cff},
	} {
		opts := []Option{WithTransform(c.transform)}
		if c.matrix != nil {
			opts = append(opts, WithMatrix(c.matrix))
		}
		encoders := onEveryKernel(t, c.k, c.m, c.w, opts...)
		slow := slowParity(encoders[0].Matrix(), patternStripe(c.k, 0, c.size), c.w, c.transform)
		require.Equal(t, c.crc, crc32.ChecksumIEEE(bytes.Join(slow, nil)), "the reference")
		for _, e := range encoders {
			shards := patternStripe(c.k, c.m, c.size)
			require.NoError(t, e.Encode(shards))
			require.Equal(t, c.crc, crc32.ChecksumIEEE(bytes.Join(shards[c.k:], nil)), describe(e))
		}
	}
}

// Every set of up to m shards, of every default code at widths 2 and 4.
func TestEveryLossPattern(t *testing.T) {
	t.Parallel()
	for _, w := range []int{2, 4} {
		for n := 1; n <= min(1<<w+1, sweep(17, 14, 9)); n++ {
			for k := 1; k <= n; k++ {
				e := mustEncoder(t, k, n-k, w)
				want := slowStripe(newRandom(n), e, e.BlockSize()+w+1)
				shards := clone(want)
				for pattern := uint(0); pattern < 1<<n; pattern++ {
					if bits.OnesCount(pattern) > e.m {
						continue
					}
					for p := pattern; p != 0; p &= p - 1 {
						s := bits.TrailingZeros(p)
						clear(shards[s])
						shards[s] = shards[s][:0]
					}
					if err := e.Reconstruct(shards); err != nil {
						t.Fatal(err)
					}
					for s := range shards {
						if !bytes.Equal(want[s], shards[s]) {
							t.Fatalf("%s: losing %b gives a wrong shard %d", describe(e), pattern, s)
						}
					}
				}
			}
		}
	}
}

func TestRandomLossesOfWideCodes(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	codes := [][3]int{{2, 255, 8}, {255, 2, 8}, {128, 129, 8}, {127, 130, 8}, {60, 5, 6}, {1000, 25, 10}, {4090, 7, 12}, {3, 4094, 12}, {100, 40, 28}}
	for k := 1; k < 257; k += effort(5, 101) {
		codes = append(codes, [3]int{k, 257 - k, 8}, [3]int{k, 1 + r.IntN(257-k), 8})
	}
	for _, c := range codes {
		e := mustEncoder(t, c[0], c[1], c[2], WithTransform(dataTransforms[r.IntN(5)%3]))
		want := fastStripe(t, r, e, e.ShardSizeMultiple()*(1+r.IntN(600)))
		for _, losses := range []int{e.m, 1 + r.IntN(e.m)} {
			shards := lose(clone(want), r.Perm(len(want))[:losses]...)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "Reconstruct")
		}
	}
}
