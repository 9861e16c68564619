package pyrit

import (
	"bytes"
	"errors"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
)

func TestSplitAndJoin(t *testing.T) {
	for _, c := range [][3]int{{1, 0, 4}, {4, 2, 4}, {10, 4, 10}} {
		e := mustEncoder(t, c[0], c[1], c[2])
		for _, n := range append(matrix.Sequence(130), 4000, 100001) {
			buffer := randomBytes(newRandom(n), 2*n+50)
			original, data := bytes.Clone(buffer), buffer[:n]
			shards := must(e.Split(data))
			require.Len(t, shards, e.TotalShards())
			size := max(1, (n+e.k-1)/e.k)
			for size%e.ShardSizeMultiple() != 0 {
				size++
			}
			for i, s := range shards {
				require.Equal(t, []int{size, size}, []int{len(s), cap(s)})
				if (i+1)*size <= n {
					require.Same(t, &data[i*size], &s[0])
				}
			}
			require.Equal(t, append(original[:n:n], make([]byte, len(shards)*size-n)...), bytes.Join(shards, nil))
			require.NoError(t, e.Encode(shards))
			require.Equal(t, original, buffer, "spare capacity was touched")
			for _, given := range [][][]byte{shards, shards[:e.k]} {
				var out bytes.Buffer
				require.NoError(t, e.Join(&out, given, n))
				require.True(t, bytes.Equal(data, out.Bytes()))
			}
		}
	}
}

func TestJoinChecksFirst(t *testing.T) {
	e, ab := mustEncoder(t, 3, 1, Auto), []byte("ab")
	for _, c := range []struct {
		shards  [][]byte
		outSize int
		want    error
	}{
		{[][]byte{ab, ab}, 1, ErrShardCount},
		{[][]byte{ab, ab, ab}, -1, ErrOutOfRange},
		{[][]byte{ab, ab, ab, ab}, 7, ErrOutOfRange},
		{[][]byte{ab, ab, ab}, math.MaxInt, ErrOutOfRange},
		{[][]byte{nil, ab, ab}, 1, ErrTooFewShards},
		{[][]byte{ab, {}, ab}, 4, ErrTooFewShards},
		{[][]byte{ab, ab, ab[:1]}, 5, ErrShardSize},
		{make([][]byte, 3), 0, nil},
	} {
		var out bytes.Buffer
		require.ErrorIs(t, e.Join(&out, c.shards, c.outSize), c.want)
		require.Zero(t, out.Len())
	}
	shards := [][]byte{ab, ab, nil}
	require.NoError(t, e.Join(io.Discard, shards, 4))
	require.ErrorIs(t, e.Join(nil, shards, 4), ErrOutOfRange)
	require.ErrorIs(t, e.Join(&limitedWriter{room: 3, err: errBroken}, shards, 4), errBroken)
	require.ErrorIs(t, e.Join(&limitedWriter{room: 3}, shards, 4), io.ErrShortWrite)
}

var errBroken = errors.New("broken")

// A limitedWriter takes so many bytes, and then returns err, which may be nil.
type limitedWriter struct {
	room int
	err  error
}

func (w *limitedWriter) Write(b []byte) (int, error) {
	n := min(len(b), w.room)
	if w.room -= n; n < len(b) {
		return n, w.err
	}
	return n, nil
}
