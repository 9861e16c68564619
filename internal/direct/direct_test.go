package direct

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/reference"
)

// kernels has those that this CPU can run.
var kernels = []Kernel{Generic}

// The library's tests run these kernels between guard pages.
func TestKernelLookupsAtEveryLength(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	for _, width := range []int{4, 8} {
		for size := 1; size <= 2*width*layout.WordSize+1; size++ {
			if testing.Short() && size%7 != 0 {
				continue
			}
			k, m, transform := 1+random.IntN(4), 1+random.IntN(3), gf.Transform(random.IntN(3))
			order, shards := random.Perm(k+m), make([][]byte, k+m)
			var data [][]byte
			for i, s := range order {
				shards[s] = make([]byte, size)
				source.Read(shards[s])
				if i < k {
					data = append(data, shards[s])
				}
			}
			rows, entries := make([][]uint64, m), make([]uint8, k*m)
			for i := range entries {
				entries[i] = uint8(random.IntN(1 << width))
				rows[i/k] = append(rows[i/k], uint64(entries[i]))
			}
			want := reference.Encode(rows, data, width, transform == gf.Parity)
			for _, kernel := range kernels {
				var g Matrix
				g.Reset(kernel, width, transform, order[:k], order[k:], entries)
				g.Run(shards, 0, size, op.Set, false)
				for i, s := range order[k:] {
					require.Equal(t, want[i], shards[s], "kernel %d, %d bytes at width %d", kernel, size, width)
				}
				require.Equal(t, op.Same, g.Run(shards, 0, size, op.Check, false))

				at, last := random.IntN(size), shards[order[k+m-1]]
				last[at] ^= 1
				require.Equal(t, at-at%(width*layout.WordSize), g.Run(shards, 0, size, op.Check, false))
				g.Run(shards, 0, size, op.Add, false)
				require.True(t, bytes.Equal(slices.Insert(make([]byte, size-1), at, 1), last), "kernel %d adds %d bytes", kernel, size)
			}
		}
	}
}
