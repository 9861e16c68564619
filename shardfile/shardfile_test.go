package shardfile

import (
	"bytes"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

var errBroken = errors.New("broken")

type countingSource struct {
	Source
	err   error
	reads []int
}

func (s *countingSource) ReadAt(b []byte, off int64) (int, error) {
	s.reads = append(s.reads, len(b))
	if s.err != nil {
		return 0, s.err
	}
	return s.Source.ReadAt(b, off)
}

func TestReadsTouchOnlyWhatTheyNeed(t *testing.T) {
	data := randomBytes(0, 20000)
	var sources []Source
	for _, source := range sourcesOf(write(t, data, 3, 2, 9, 1)) {
		sources = append(sources, &countingSource{Source: source})
	}
	reads := func() (all [][]int) {
		for _, source := range sources {
			s := source.(*countingSource)
			all, s.reads = append(all, s.reads), nil
		}
		return all
	}
	r, p := must(Open(sources)), make([]byte, 600)
	require.Equal(t, slices.Repeat([][]int{{label.Size, label.Size}}, 5), reads())
	require.Equal(t, data[2100:2700], p[:must(r.ReadAt(p, 2100))])
	require.Equal(t, [][]int{nil, {516}, {516}, nil, nil}, reads())

	sources[0].(*countingSource).err = errBroken
	require.Equal(t, data[:10], p[:must(r.ReadAt(p[:10], 0))])
	require.Equal(t, [][]int{{516}, {516}, {516}, {516}, nil}, reads())

	// A failure is named, and is not held against the source once it has passed.
	sources[1].(*countingSource).err, sources[4].(*countingSource).err = errBroken, errBroken
	_, err := r.ReadAt(p, 9300)
	require.ErrorIs(t, err, ErrLost)
	require.ErrorIs(t, err, errBroken)
	sources[4].(*countingSource).err = nil
	require.Equal(t, data[9300:9900], p[:must(r.ReadAt(p, 9300))])
}

func TestReaderIsSafeForConcurrentUse(t *testing.T) {
	data := randomBytes(0, 100000)
	r := must(Open(sourcesOf(write(t, data, 4, 2, 9, 1)[2:])))
	var done sync.WaitGroup
	got := make([][]byte, 8)
	for i := range got {
		done.Add(1)
		go func() {
			defer done.Done()
			var out bytes.Buffer
			must(io.CopyBuffer(struct{ io.Writer }{&out}, io.NewSectionReader(r, 0, r.Size()), make([]byte, 100+i*777)))
			got[i] = out.Bytes()
		}()
	}
	done.Wait()
	require.Equal(t, slices.Repeat([][]byte{data}, 8), got)
}

// A limitedWriter takes room bytes, and then fails with err, or takes too few if that is nil.
type limitedWriter struct {
	room int
	err  error
}

func (w *limitedWriter) Write(b []byte) (int, error) {
	w.room -= len(b)
	if w.room < 0 {
		return 0, w.err
	}
	return len(b), nil
}

func TestWriterErrors(t *testing.T) {
	sinks := []io.Writer{io.Discard, io.Discard, io.Discard}
	for want, err := range map[error]error{
		pyrit.ErrInvalidCode: errors.Join(second(NewWriter(sinks, 0, 3)), second(NewWriter(sinks, 32768, 32768))),
		pyrit.ErrShardCount:  second(NewWriter(sinks, 1, 1)),
		pyrit.ErrOutOfRange:  second(NewWriter([]io.Writer{io.Discard, nil}, 1, 1)),
	} {
		require.ErrorIs(t, err, want)
	}
	for room := 0; room < 150000; room += 9973 {
		for cause, want := range map[error]error{errBroken: errBroken, nil: io.ErrShortWrite} {
			w := must(NewWriter([]io.Writer{io.Discard, &limitedWriter{room, cause}, io.Discard}, 2, 1))
			w.Write(make([]byte, 300000)) // Close reports the same error, or its own.
			var shardError *pyrit.ShardError
			require.ErrorAs(t, w.Close(), &shardError)
			require.Equal(t, 1, shardError.Index)
			require.ErrorIs(t, second(w.Write([]byte{1})), want)
		}
	}
	w := must(NewWriter(sinks, 2, 1))
	require.NoError(t, errors.Join(w.Close(), w.Close()))
	require.ErrorContains(t, second(w.Write([]byte{1})), "closed")
	require.NotEqual(t, w.object.Identity, must(NewWriter(sinks, 2, 1)).object.Identity)
}

func second[T any](_ T, err error) error { return err }

func TestBadArguments(t *testing.T) {
	var w Writer
	var r Reader
	require.ErrorIs(t, errors.Join(second(w.Write([]byte{1})), w.Close()), pyrit.ErrInvalidCode)
	require.Equal(t, io.EOF, second(r.ReadAt(make([]byte, 1), 0)))
	require.ErrorIs(t, second(r.ReadAt(nil, -1)), pyrit.ErrOutOfRange)
	require.ErrorIs(t, second(Open(nil)), ErrNoShards)
	require.ErrorIs(t, second(Check([]Source{nil})), ErrNoShards)
	require.ErrorIs(t, second(Open([]Source{&countingSource{Source: bytes.NewReader(make([]byte, 99)), err: errBroken}})), errBroken)
	require.ErrorIs(t, Repair(sourcesOf(write(t, nil, 1, 1, 9, 1)), nil), pyrit.ErrShardCount)
	require.ErrorIs(t, second(OpenContext(context.Background(), nil, -1)), pyrit.ErrOutOfRange)
	require.ErrorIs(t, second(Salvage(nil, nil)), pyrit.ErrOutOfRange)
	require.Empty(t, r.NeedRepair())
	require.Equal(t, "State(9)", State(9).String())
}

func allocatedBy(f func()) uint64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // A pool may hide from one processor what another put in it.
	var before, after runtime.MemStats
	runtime.GC() // Two collections empty the pools.
	runtime.GC()
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestMemoryIsOneStripe(t *testing.T) {
	if testing.Short() {
		t.Skip("codes large objects")
	}
	for _, c := range []struct {
		k, m, size int
		most       uint64
	}{{10, 4, 4 << 20, 3 << 20}, {10, 4, 40 << 20, 3 << 20}, {3000, 1000, 50 << 20, 3 * label.MaxStripeMemory}} {
		data, piece := make([]byte, c.size), make([]byte, 32<<10)
		shards, sinks := newShards(c.k + c.m)
		for _, writers := range [][]io.Writer{shards, slices.Repeat([]io.Writer{io.Discard}, c.k+c.m)} {
			used := allocatedBy(func() {
				w := must(NewWriter(writers, c.k, c.m))
				must(io.CopyBuffer(w, struct{ io.Reader }{bytes.NewReader(data)}, piece))
				require.NoError(t, w.Close())
			})
			require.True(t, writers[0] != io.Discard || used < c.most, "writing takes %d bytes", used)
		}
		sources := sourcesOf(sinks()[c.m:])
		require.Less(t, allocatedBy(func() {
			must(must(Open(sources)).ReadAt(data, 0))
			must(Check(sources))
			require.NoError(t, Repair(sources, slices.Repeat([]io.Writer{io.Discard}, c.k+c.m)))
		}), c.most)
	}
}
