package pyrit

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var addGolden = flag.Bool("add-golden", false, "write the golden vectors that do not exist yet, with the reference implementation")

// A vector is a file of k+m shards, one after the other, under the default matrix.
type vector struct {
	k, m, w, blocks int
	transform       Transform
}

func goldenVectors() (vectors []vector) {
	for _, w := range widths {
		for _, transform := range []Transform{Parity, Embedding} {
			vectors = append(vectors, vector{min(4, w), 3, w, 2, transform})
		}
	}
	// These reach every branch of the rules for the default points.
	for _, c := range [][3]int{{10, 4, 4}, {16, 1, 4}, {2, 15, 4}, {15, 2, 4}, {17, 3, 8}, {20, 2, 8}, {29, 51, 8},
		{251, 6, 8}, {3, 130, 8}, {40, 25, 6}, {20, 5, 10}, {30, 3, 20}} {
		vectors = append(vectors, vector{c[0], c[1], c[2], 1, Parity})
	}
	return vectors
}

// size covers full blocks, a short block and as many packed symbols as there can be.
func (v vector) size() int { return v.w*(32*v.blocks+5) + v.w - shardSizeMultiple(v.w) }

func (v vector) path() string {
	return fmt.Sprintf("testdata/v1/w%d-%s-%d+%d.bin", v.w, strings.ToLower(v.transform.String()), v.k, v.m)
}

func (v vector) read(t *testing.T) [][]byte {
	b, err := os.ReadFile(v.path())
	if *addGolden && errors.Is(err, fs.ErrNotExist) {
		data := randomShards(newRandom(v.w), v.k, v.size())
		b = bytes.Join(append(data, slowParity(slowDefaultMatrix(v.k, v.m, v.w), data, v.w, v.transform)...), nil)
		err = os.WriteFile(v.path(), b, 0o644)
	}
	require.NoError(t, err)
	require.Len(t, b, (v.k+v.m)*v.size())
	return slices.Collect(slices.Chunk(b, v.size()))
}

func TestGoldenVectors(t *testing.T) {
	vectors := goldenVectors()
	files, err := os.ReadDir("testdata/v1")
	require.NoError(t, err)
	require.LessOrEqual(t, len(files), len(vectors), "a stored vector is no longer tested")
	for _, v := range vectors {
		want := v.read(t)
		encoders := onEveryKernel(t, v.k, v.m, v.w, WithTransform(v.transform))
		if v.transform == Embedding {
			encoders = append(encoders, onEveryKernel(t, v.k, v.m, v.w, WithTransform(Isomorphism))...)
		}
		for _, e := range encoders {
			shards := clone(want)
			for _, s := range shards[v.k:] {
				spoil(s)
			}
			require.NoError(t, e.Encode(shards))
			requireShards(t, e, want, shards, "encoding to "+v.path())

			shards = lose(clone(want), sequence(v.m)...)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "decoding from "+v.path())
		}
	}
}
