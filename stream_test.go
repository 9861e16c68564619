package pyrit

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
)

// readers returns nil for an empty shard, and readers of every temper for the others.
func readers(shards [][]byte) []io.Reader {
	all := make([]io.Reader, len(shards))
	for i, s := range shards {
		if s == nil {
			continue
		}
		all[i] = bytes.NewReader(s)
		switch {
		case i%4 == 1:
			all[i] = iotest.DataErrReader(all[i])
		case i%4 == 2:
			all[i] = iotest.HalfReader(all[i])
		case i%4 == 3 && len(s) < 5000:
			all[i] = iotest.OneByteReader(all[i])
		}
	}
	return all
}

func writers(n int, wanted ...int) ([]io.Writer, []bytes.Buffer) {
	all, buffers := make([]io.Writer, n), make([]bytes.Buffer, n)
	for _, s := range wanted {
		all[s] = &buffers[s]
	}
	return all, buffers
}

func TestStreamsMatchWholeShards(t *testing.T) {
	r := newRandom(0)
	for i, w := range ringWidths {
		e := mustEncoder(t, 3, 2, w, WithTransform(dataTransforms[i%3]), WithConcurrency(i%3))
		piece, unit := mem.RoundUp(streamBytes/5, 2*e.BlockSize()), e.ShardSizeMultiple()
		for _, size := range []int{unit, 1001 * unit, piece, piece + unit, 5*piece - unit}[:effort(5, 4)] {
			want := fastStripe(t, r, e, size)
			out, got := writers(5, 3, 4)
			require.NoError(t, e.EncodeStream(readers(want[:3]), out[3:]))
			requireShards(t, e, want[3:], [][]byte{got[3].Bytes(), got[4].Bytes()}, "EncodeStream")
			require.True(t, must(e.VerifyStream(readers(want))))

			// Shard 1 is present and wanted. Shard 4 is present, and must not be read.
			have := readers([][]byte{nil, want[1], want[2], want[3], nil})
			have[4] = iotest.ErrReader(errBroken)
			out, got = writers(5, 0, 1, 4)
			require.NoError(t, e.ReconstructStream(have, out))
			requireShards(t, e, [][]byte{want[0], want[1], want[4]}, [][]byte{got[0].Bytes(), got[1].Bytes(), got[4].Bytes()}, "ReconstructStream")

			want[r.IntN(5)][size-1] ^= 1
			require.False(t, must(e.VerifyStream(readers(want))))
		}
	}
}

func TestEmptyStreams(t *testing.T) {
	e, empty := mustEncoder(t, 2, 1, Auto), [][]byte{{}, {}, {}}
	out, got := writers(3, 2)
	require.NoError(t, e.EncodeStream(readers(empty[:2]), out[2:]))
	require.NoError(t, e.ReconstructStream(readers(empty), out))
	require.True(t, must(e.VerifyStream(readers(empty))))
	require.Zero(t, got[2].Len())
}

func requireShardError(t *testing.T, err error, index int, cause error) {
	t.Helper()
	var shardError *ShardError
	require.ErrorAs(t, err, &shardError)
	require.Equal(t, index, shardError.Index, err)
	require.ErrorIs(t, err, cause)
}

func TestStreamsFailAtAnyOffset(t *testing.T) {
	e := mustEncoder(t, 2, 2, Auto)
	piece := streamBytes / 4
	for size, offsets := range map[int][]int{300: matrix.Sequence(300), 2 * piece: {0, piece - 1, piece, piece + 1, 2*piece - 1}} {
		want := fastStripe(t, newRandom(0), e, size)
		discard := func() []io.Writer { return []io.Writer{io.Discard, io.Discard, io.Discard, io.Discard} }
		for _, at := range offsets {
			for _, cause := range []error{io.EOF, errBroken, io.ErrUnexpectedEOF} {
				broken := func(s int) []io.Reader {
					all := readers(want)
					all[s] = io.MultiReader(bytes.NewReader(want[s][:at]), iotest.ErrReader(cause))
					if at%2 == 0 {
						all[s] = iotest.DataErrReader(all[s])
					}
					return all
				}
				wrapped := cause
				if cause == io.EOF {
					wrapped = ErrShardSize
				}
				requireShardError(t, e.EncodeStream(broken(at % 2)[:2], discard()[2:]), at%2, wrapped)
				requireShardError(t, second(e.VerifyStream(broken(at%4))), at%4, wrapped)
				have := broken(2 + at%2)
				have[0], have[1] = nil, nil
				requireShardError(t, e.ReconstructStream(have, discard()), 2+at%2, wrapped)
			}
			out := discard()
			out[3] = &limitedWriter{at, errBroken}
			requireShardError(t, e.EncodeStream(readers(want[:2]), out[2:]), 3, errBroken)
			out[0], out[3] = &limitedWriter{room: at}, nil
			requireShardError(t, e.ReconstructStream(readers([][]byte{nil, want[1], want[2], nil}), out), 0, io.ErrShortWrite)
		}
	}
}

// A claimingReader returns n and no error, whatever it is asked for.
type claimingReader struct{ n int }

func (r claimingReader) Read([]byte) (int, error) { return r.n, nil }

func TestStreamArguments(t *testing.T) {
	e, five := mustEncoder(t, 2, 1, 10), [][]byte{make([]byte, 5), make([]byte, 5), make([]byte, 5)}
	out := []io.Writer{io.Discard}
	require.ErrorIs(t, e.EncodeStream(readers(five), out), ErrShardCount)
	require.ErrorIs(t, e.EncodeStream(readers(five[:2]), nil), ErrShardCount)
	require.ErrorIs(t, second(e.VerifyStream(nil)), ErrShardCount)
	require.ErrorIs(t, e.ReconstructStream(readers(five), out), ErrShardCount)
	require.ErrorIs(t, e.ReconstructStream(nil, make([]io.Writer, 3)), ErrShardCount)
	requireShardError(t, e.EncodeStream(readers(five[:2]), []io.Writer{nil}), 2, ErrOutOfRange)
	requireShardError(t, e.EncodeStream(readers([][]byte{five[0], nil}), out), 1, ErrShardSize)
	require.ErrorContains(t, e.EncodeStream(readers(pieces(five[:2], 0, 4)), out), "multiple of 5")
	require.ErrorIs(t, e.ReconstructStream(readers([][]byte{five[0], nil, nil}), []io.Writer{2: io.Discard}), ErrTooFewShards)
	require.NoError(t, e.ReconstructStream(make([]io.Reader, 3), make([]io.Writer, 3)))
	for n, want := range map[int]error{0: io.ErrNoProgress, -1: ErrOutOfRange, 1 << 30: ErrOutOfRange} {
		requireShardError(t, e.EncodeStream([]io.Reader{claimingReader{n}, claimingReader{n}}, out), 0, want)
	}
	// With no parity there is nothing to write, but a short stream is still one.
	err := mustEncoder(t, 2, 0, 4).EncodeStream(readers([][]byte{five[0], {1}}), nil)
	require.EqualError(t, err, "pyrit: shard 1: bad shard size: it ends after 1 bytes, and shard 0 goes on")
}

// zeros reads as endless zeros.
type zeros struct{}

func (zeros) Read(b []byte) (int, error) {
	clear(b)
	return len(b), nil
}

func encodeZeros(e *Encoder, size int64) error {
	data, parity := make([]io.Reader, e.k), make([]io.Writer, e.m)
	for i := range data {
		data[i] = io.LimitReader(zeros{}, size)
	}
	for i := range parity {
		parity[i] = io.Discard
	}
	return e.EncodeStream(data, parity)
}

func TestStreamMemoryIsBounded(t *testing.T) {
	if mem.RaceEnabled {
		t.Skip("the race detector empties pools at random")
	}
	for goroutines, most := range map[int]uint64{1: 3 << 19, 2: 5 << 20} {
		e := mustEncoder(t, 10, 4, Auto, WithConcurrency(goroutines))
		for _, size := range []int64{1 << 20, 30 << 20} {
			liveBytes() // This empties the pools.
			require.Less(t, allocatedBy(func() { require.NoError(t, encodeZeros(e, size)) }), most)
		}
	}
}

func TestStreamsBlameTheLengthThatDiffersFromMost(t *testing.T) {
	e := mustEncoder(t, 4, 3, Auto)
	for _, size := range []int{100, mem.RoundUp(streamBytes/5, 256)} {
		want := fastStripe(t, newRandom(0), e, size)
		for bad := 1; bad <= 4; bad++ {
			for _, content := range [][]byte{append(bytes.Clone(want[bad]), 0), want[bad][:size-1]} {
				shards := slices.Clone(want)
				shards[0], shards[bad] = nil, content
				requireShardError(t, e.ReconstructStream(readers(shards), []io.Writer{io.Discard, 6: nil}), bad, ErrShardSize)
				shards[0] = want[0]
				requireShardError(t, second(e.VerifyStream(readers(shards))), bad, ErrShardSize)
			}
		}
	}
}

// A hoarder keeps the buffer that it is given, and panics.
type hoarder struct{ kept []byte }

func (h *hoarder) Read(b []byte) (int, error) {
	h.kept = b
	panic(errBroken)
}
func (h *hoarder) Write(b []byte) (int, error)           { return h.Read(b) }
func (h *hoarder) ReadAt(b []byte, _ int64) (int, error) { return h.Read(b) }

func TestPanickingStreamsShareNoMemory(t *testing.T) {
	e, h := mustEncoder(t, 2, 2, Auto), new(hoarder)
	want := fastStripe(t, newRandom(0), e, 1000)
	for _, call := range []func() error{
		func() error { return e.EncodeStream([]io.Reader{h, h}, []io.Writer{io.Discard, io.Discard}) },
		func() error { return e.EncodeStream(readers(want[:2]), []io.Writer{h, h}) },
		func() error { return second(e.VerifyStream([]io.Reader{h, h, h, h})) },
		func() error { return e.ReconstructRange([][]byte{{0}, 3: nil}, []io.ReaderAt{nil, h, h, h}, 1000, 5) },
	} {
		require.PanicsWithValue(t, errBroken, func() { must(0, call()) })
		clear(h.kept)
		require.True(t, must(e.VerifyStream(readers(want))))
		require.Equal(t, make([]byte, len(h.kept)), h.kept, "a later call used the same memory")
	}
}
