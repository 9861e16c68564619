package shardfile

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/internal/testenv"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func TestSectionIsAReadSeeker(t *testing.T) {
	requireNoLeak(t)
	for seed := range effort(200, 20) {
		r := rand.New(rand.NewPCG(uint64(seed), 2))
		k, m := 1+r.IntN(5), r.IntN(3)
		data := randomBytes(seed, []int{r.IntN(9), r.IntN(30 * k * 512), r.IntN(4) * k * 512}[r.IntN(3)])
		reader := must(OpenContext(t.Context(), sourcesOf(write(t, data, k, m, 9, 1)[r.IntN(m+1):]), r.IntN(4)))
		off, n := r.IntN(len(data)+2), r.IntN(len(data)+2)
		want := data[min(off, len(data)):min(off+n, len(data))]
		section := reader.Section(t.Context(), int64(off), int64(n))
		require.NoError(t, iotest.TestReader(section, want), "seed %d", seed)
		for range 5 {
			at := r.IntN(len(want) + 1)
			require.EqualValues(t, at, must(section.Seek(int64(at-len(want)), io.SeekEnd)))
			require.EqualValues(t, len(want)-at, must(section.(io.WriterTo).WriteTo(&comparer{want[at:]})), "seed %d", seed)
		}
		require.NoError(t, errors.Join(section.Close(), section.Close()))
		require.ErrorIs(t, second(section.Read(make([]byte, 1))), fs.ErrClosed)
	}
}

// A comparer is a writer that must be given just these bytes.
type comparer struct{ rest []byte }

func (c *comparer) Write(b []byte) (int, error) {
	if !bytes.HasPrefix(c.rest, b) {
		return 0, errors.New("wrong bytes")
	}
	c.rest = c.rest[len(b):]
	return len(b), nil
}

func TestSectionStopsAtALostStripeAndGoesOnAfterIt(t *testing.T) {
	data := randomBytes(0, 20*1024)
	shards := write(t, data, 2, 0, 9, 1)
	shards[1][5*(label.Size+512+label.SumSize)+50] ^= 1
	section := must(Open(sourcesOf(shards))).Section(t.Context(), 0, 1<<40)
	defer section.Close()
	got, err := io.ReadAll(section)
	require.ErrorIs(t, err, ErrLost)
	require.Equal(t, data[:5*1024], got)
	must(section.Seek(1024, io.SeekCurrent))
	require.Equal(t, data[6*1024:], must(io.ReadAll(section)))
}

func TestSectionRefusesBadArguments(t *testing.T) {
	r, p := must(Open(sourcesOf(write(t, []byte("abc"), 1, 0, 9, 1)))), make([]byte, 1)
	var noContext context.Context
	for _, err := range []error{
		second(r.Section(t.Context(), -1, 1).Read(p)), second(r.Section(t.Context(), 0, -1).Read(p)), second(r.Section(noContext, 0, 1).Read(p)),
		second(r.Section(t.Context(), 0, 3).Seek(-4, io.SeekEnd)), second(r.Section(t.Context(), 0, 3).Seek(math.MaxInt64, io.SeekEnd)),
		second(r.Section(t.Context(), 0, 3).Seek(0, 3)),
	} {
		require.ErrorIs(t, err, pyrit.ErrOutOfRange)
	}
	require.Equal(t, io.EOF, second(new(Reader).Section(t.Context(), 0, 9).Read(p)))
}

var gigabytes = flag.Bool("gigabytes", false, "measure memory on an object of 2 GB too")

// Put sends the shards to temporary files, from which Section reads them.
func TestMemoryOfPutAndSectionDoesNotGrow(t *testing.T) {
	if testing.Short() {
		t.Skip("codes large objects")
	}
	for _, size := range []int64{200e6, 2e9}[:1+oneIf(*gigabytes)] {
		var files []*os.File
		for range 14 {
			f := must(os.CreateTemp(t.TempDir(), ""))
			defer f.Close()
			files = append(files, f)
		}
		putting := allocatedBy(func() {
			must(Put(t.Context(), io.LimitReader(rand.NewChaCha8([32]byte{}), size), 10, 4, func(_ context.Context, shard int, body io.Reader) error {
				return second(io.Copy(files[shard], body))
			}, PutOptions{}))
		})
		var sources []Source
		for _, f := range files[2:] {
			sources = append(sources, io.NewSectionReader(f, 0, must(ShardSize(10, 4, size))))
		}
		before, section := testenv.LiveBytes(), must(OpenContext(t.Context(), sources, 14)).Section(t.Context(), 0, size)
		must(io.CopyN(io.Discard, section, size-1))
		reading := testenv.LiveBytes() - before
		require.NoError(t, section.Close())
		t.Logf("%d MB: Put allocates %.1f MiB in all, and Section holds %.1f MiB at its end", size/1e6, float64(putting)/(1<<20), float64(reading)/(1<<20))
		require.Less(t, max(int64(putting), reading), int64(18<<20))
	}
}
