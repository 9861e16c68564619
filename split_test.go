package pyrit

import (
	"bytes"
	"errors"
	"io"
	"math"
	"reflect"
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

// A limitedWriter takes a limited number of bytes, and then returns err, which may be nil.
type limitedWriter struct {
	room int
	err  error
}

func (w *limitedWriter) Write(b []byte) (int, error) {
	n := min(len(b), w.room)
	w.room -= n
	if n < len(b) {
		return n, w.err
	}
	return n, nil
}

func TestSplitInPlace(t *testing.T) {
	for _, c := range [][3]int{{1, 0, 4}, {4, 2, 4}, {5, 3, 10}, {20, 3, 16}} {
		e := mustEncoder(t, c[0], c[1], c[2])
		for _, n := range []int{0, 1, 9, 40, 41, 1000} {
			want := must(e.Split(randomBytes(newRandom(n), n)))
			size := len(want[0])
			for room := n; room <= len(want)*size+1; room += 1 + n/100 {
				buffer := randomBytes(newRandom(n), room+8)
				beyond := bytes.Clone(buffer[room:])
				shards := must(e.SplitInPlace(buffer[:n:room]))
				require.Equal(t, want[:e.k], shards[:e.k])
				for i, s := range shards {
					require.Equal(t, []int{size, size}, []int{len(s), cap(s)})
					if (i+1)*size <= room {
						require.Same(t, &buffer[i*size], &s[0])
					}
				}
				require.NoError(t, e.Encode(shards))
				require.Equal(t, want[:e.k], shards[:e.k])
				require.Equal(t, beyond, buffer[room:])
			}
		}
	}
	e, block := mustEncoder(t, 12, 4, Auto), make([]byte, 1<<20, 2<<20)
	require.Equal(t, 1.0, testing.AllocsPerRun(10, func() { must(e.SplitInPlace(block)) }))
}

func TestAllocAligned(t *testing.T) {
	e := mustEncoder(t, 10, 4, Auto)
	for _, size := range []int{0, 1, 63, 1400, 4096, 1 << 16} {
		shards, sets := e.AllocAligned(size), map[uintptr]bool{}
		require.Len(t, shards, 14)
		for _, s := range shards {
			require.Equal(t, make([]byte, size), s)
			require.Equal(t, size, cap(s))
			spoil(s)
			address := reflect.ValueOf(s).Pointer()
			require.True(t, size == 0 || address%64 == 0)
			sets[address%4096] = true
		}
		require.True(t, size < 4096 || len(sets) == 14, "long shards share cache sets")
	}
	for _, size := range []int{-1, math.MinInt, math.MaxInt, math.MaxInt / 14} {
		require.Nil(t, e.AllocAligned(size))
	}
}
