package pyrit

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
)

var addGolden = flag.Bool("add-golden", false, "write the golden vectors that do not exist yet, with the reference implementation")

// A vector is a file of k+m shards, one after the other, under the default matrix.
type vector struct {
	k, m, w, blocks int
	transform       Transform
}

func goldenVectors() (vectors []vector) {
	for _, w := range ringWidths {
		for _, transform := range []Transform{Parity, Embedding} {
			vectors = append(vectors, vector{min(4, w), 3, w, 2, transform})
		}
	}
	// These reach every branch of the rules for the default points.
	for _, c := range [][3]int{{10, 4, 4}, {16, 1, 4}, {2, 15, 4}, {15, 2, 4}, {17, 3, 8}, {20, 2, 8}, {29, 51, 8},
		{251, 6, 8}, {3, 130, 8}, {40, 25, 6}, {20, 5, 10}, {30, 3, 20}} {
		vectors = append(vectors, vector{c[0], c[1], c[2], 1, Parity})
	}
	// At width 16 these have either side the fewer, and twiddles beyond width 8.
	for _, c := range [][2]int{{4, 3}, {3, 4}, {5, 5}, {1, 1}, {300, 1}, {2, 300}, {270, 40}, {130, 260}} {
		vectors = append(vectors, vector{c[0], c[1], 16, min(2, 300/(c[0]+c[1])), Parity})
	}
	return vectors
}

// size covers full blocks, a short block and as many packed symbols as there can be.
func (v vector) size() int { return v.w*(32*v.blocks+5) + v.w - layout.SizeMultiple(v.w) }

func (v vector) path() string {
	folder := "v1"
	if v.w == 16 {
		folder = "w16"
	}
	return fmt.Sprintf("testdata/%s/w%d-%s-%d+%d.bin", folder, v.w, strings.ToLower(v.transform.String()), v.k, v.m)
}

func (v vector) read(t *testing.T) [][]byte {
	b, err := os.ReadFile(v.path())
	if *addGolden && errors.Is(err, fs.ErrNotExist) {
		data := randomShards(newRandom(v.w), v.k, v.size())
		b = bytes.Join(append(data, slowParity(reference.DefaultMatrix(v.k, v.m, v.w), data, v.w, v.transform)...), nil)
		err = os.WriteFile(v.path(), b, 0o644)
	}
	require.NoError(t, err)
	require.Len(t, b, (v.k+v.m)*v.size())
	return slices.Collect(slices.Chunk(b, v.size()))
}

func TestGoldenVectors(t *testing.T) {
	vectors := goldenVectors()
	files, err := filepath.Glob("testdata/[vw]*/w*.bin")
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

			shards = lose(clone(want), matrix.Sequence(v.m)...)
			require.NoError(t, e.Reconstruct(shards))
			requireShards(t, e, want, shards, "decoding from "+v.path())
		}
	}
}
