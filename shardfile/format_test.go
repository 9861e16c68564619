package shardfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// effort is full, or less with -short, which emulators and the race detector use.
func effort(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

func randomBytes(seed, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b)
	return b
}

func newShards(n int) ([]io.Writer, func() [][]byte) {
	all, writers := make([]bytes.Buffer, n), make([]io.Writer, n)
	for i := range all {
		writers[i] = &all[i]
	}
	return writers, func() (shards [][]byte) {
		for i := range all {
			shards = append(shards, all[i].Bytes())
		}
		return shards
	}
}

// write returns the shards of data. Small chunks give a small object many stripes.
func write(t testing.TB, data []byte, k, m, chunkLog int, identity byte) [][]byte {
	writers, shards := newShards(k + m)
	w := must(NewWriter(writers, k, m))
	w.object.ChunkLog, w.object.Identity = chunkLog, [16]byte{identity, 15: 0xee}
	r := rand.New(rand.NewPCG(uint64(len(data)), 0))
	for len(data) > 0 {
		n := min(len(data), []int{1, k << chunkLog, r.IntN(3 * k << chunkLog)}[r.IntN(3)])
		require.Equal(t, n, must(w.Write(data[:n])))
		data = data[n:]
	}
	require.NoError(t, w.Close())
	return shards()
}

func sourcesOf(files [][]byte) (sources []Source) {
	for _, b := range files {
		sources = append(sources, bytes.NewReader(b))
	}
	return sources
}

func readAll(sources []Source) ([]byte, error) { return readAllWith(sources, 1) }

func readAllWith(sources []Source, parallel int) ([]byte, error) {
	r, err := OpenContext(context.Background(), sources, parallel)
	if err != nil {
		return nil, err
	}
	data := make([]byte, r.Size()+1)
	n, err := r.ReadAt(data, 0)
	if err == io.EOF {
		err = nil
	}
	return data[:n], err
}

// slowShards is docs/shardfile.md as code. It shares nothing with the package.
func slowShards(data []byte, k, m, w, chunkLog int, identity byte) [][]byte {
	le, table := binary.LittleEndian, crc32.MakeTable(crc32.Castagnoli)
	shards, g := make([][]byte, k+m), reference.DefaultMatrix(k, m, w)
	for start := 0; start == 0 || start < len(data); start += k << chunkLog {
		end, kind := min(start+k<<chunkLog, len(data)), byte(0)
		if end == len(data) {
			kind = 1
		}
		size := 1
		for k*size < end-start || w == 16 && size%2 == 1 {
			size++
		}
		chunks := slices.Collect(slices.Chunk(append(slices.Clone(data[start:end]), make([]byte, k*size-(end-start))...), size))
		for i, chunk := range append(chunks, reference.Encode(g, chunks, w, true)...) {
			fields := slices.Concat([]byte("\x89PYRIT\x01"), []byte{kind, identity}, make([]byte, 14), []byte{0xee})
			fields = le.AppendUint16(le.AppendUint16(le.AppendUint16(fields, uint16(k)), uint16(m)), uint16(i))
			fields = le.AppendUint64(append(fields, byte(w), byte(chunkLog)), uint64(end))
			shards[i] = le.AppendUint32(append(shards[i], fields...), crc32.Checksum(fields, table))
			shards[i] = le.AppendUint32(append(shards[i], chunk...), crc32.Checksum(slices.Concat(chunk, fields), table))
			fields[7]++
			if kind == 1 {
				shards[i] = le.AppendUint32(append(shards[i], fields...), crc32.Checksum(fields, table))
			}
		}
	}
	return shards
}

var addGolden = flag.Bool("add-golden", false, "write the golden files that do not exist yet, with the slow implementation")

// A golden file is the k+m shards of an object, one after the other. Released ones never change.
func TestGoldenFiles(t *testing.T) {
	cases := []struct{ k, m, w, chunkLog, size int }{
		{10, 4, 4, 16, 0}, {10, 4, 4, 16, 1234}, {1, 1, 4, 16, 1<<16 + 1}, {3, 2, 4, 9, 2 * 3 * 512}, {17, 3, 8, 9, 17*512 + 700}, {255, 3, 16, 16, 700},
	}
	for _, c := range cases {
		path := fmt.Sprintf("testdata/v1/%d+%d-chunk%d-size%d.bin", c.k, c.m, 1<<c.chunkLog, c.size)
		data := make([]byte, c.size)
		for i := range data {
			data[i] = byte(uint32(i) * uint32(i) % 251)
		}
		slow := slowShards(data, c.k, c.m, c.w, c.chunkLog, 1)
		if _, err := os.Stat(path); err != nil && *addGolden {
			require.NoError(t, os.WriteFile(path, bytes.Join(slow, nil), 0o644))
		}
		stored := must(os.ReadFile(path))
		shards := slices.Collect(slices.Chunk(stored, len(stored)/(c.k+c.m)))
		require.Equal(t, slow, shards, path)
		require.Equal(t, shards, write(t, data, c.k, c.m, c.chunkLog, 1), path)
		require.True(t, must(Check(sourcesOf(shards))).Whole(), path)
		require.Equal(t, data, must(readAll(sourcesOf(shards[c.m:]))), path)
	}
	require.Len(t, must(os.ReadDir("testdata/v1")), len(cases), "a stored file is no longer tested")
}

func TestOverhead(t *testing.T) {
	const size = 20 << 20
	require.Less(t, float64(len(write(t, make([]byte, size), 10, 4, label.MaxChunkLog, 0)[0])), 1.001*size/10)
	require.Len(t, write(t, []byte("small"), 10, 4, label.MaxChunkLog, 0)[13], 2*label.Size+1+label.SumSize)
}

// relabel changes bytes in the first label of a shard, gives it the right checksum, and drops the rest.
func relabel(shard []byte, at int, b ...byte) []byte {
	fields := bytes.Clone(shard[:label.Size-label.SumSize])
	copy(fields[at:], b)
	return binary.LittleEndian.AppendUint32(fields, crc32.Checksum(fields, label.Castagnoli))
}

func TestLabelsPastTheLimitsAreRefused(t *testing.T) {
	shards := write(t, []byte("abc"), 1, 1, 16, 0)
	for says, shard := range map[string][]byte{
		"version 2":          relabel(shards[0], 6, 2),
		"shard 0 of 1+1":     relabel(shards[0], 7, 3),
		"of 0+1":             relabel(shards[0], 24, 0),
		"of 65535+65535":     relabel(shards[0], 24, 255, 255, 255, 255, 0, 0, 16, 9),
		"of 1000+1":          relabel(shards[0], 24, 0xe8, 3, 1, 0, 0, 0, 16, 16),
		"of 17+1":            relabel(shards[0], 24, 17),
		"shard 2":            relabel(shards[0], 28, 2),
		"width 10":           relabel(shards[0], 30, 10),
		"2^40":               relabel(shards[0], 31, 40),
		"2^8":                relabel(shards[0], 31, 8),
		"byte 1837468647967": relabel(shards[0], 39, 0xff),
	} {
		_, err := Open(sourcesOf([][]byte{shard}))
		require.ErrorIs(t, err, ErrUnsupported, says)
		require.ErrorContains(t, err, says)
		report := must(Check(sourcesOf([][]byte{shard, shards[1]})))
		require.Equal(t, Foreign, report.Sources[0].State)
	}
	// A size that the source is too short for puts the label out of its place.
	_, err := Open(sourcesOf([][]byte{relabel(shards[0], 38, 1)}))
	require.ErrorIs(t, err, ErrNoShards)
}

// FuzzSources splices arbitrary bytes into the shards of an object, and adds a stray file. Nothing may panic.
// Unless the input forges a checksum, which it does if reseal is set, no byte that is read may be wrong.
func FuzzSources(f *testing.F) {
	data := randomBytes(0, 2500)
	whole, other := write(f, data, 2, 2, 9, 1), write(f, data[:900], 1, 1, 9, 2)
	for _, reseal := range []bool{false, true} {
		f.Add(uint8(1), uint16(0), uint16(0), reseal, []byte{}, []byte{})
		f.Add(uint8(15), uint16(24), uint16(9999), reseal, []byte{3}, other[0][:600])
		f.Add(uint8(3), uint16(560+32), uint16(1200), reseal, []byte{0, 0, 1}, whole[2])
		f.Add(uint8(7), uint16(7), uint16(9999), reseal, []byte{2}, relabel(whole[0], 24, 0, 1, 0, 1, 0, 0, 16, 9))
	}
	f.Fuzz(func(t *testing.T, which uint8, at, length uint16, reseal bool, patch, stray []byte) {
		files := [][]byte{stray}
		for i, shard := range whole {
			shard = bytes.Clone(shard)
			if which>>i&1 == 1 {
				copy(shard[int(at)%len(shard):], patch)
				shard = shard[:min(len(shard), int(length))]
			}
			files = append(files, shard)
		}
		for _, b := range files[1:] {
			for at := 0; reseal && at+label.Size <= len(b); at++ {
				if bytes.HasPrefix(b[at:], []byte(label.Magic)) {
					copy(b[at:], relabel(b[at:], 0))
				}
			}
		}
		if reseal && len(stray) >= label.Size {
			files[0] = append(relabel(stray, 0), stray[label.Size:]...)
		}
		sources := sourcesOf(files)
		report, checkErr := Check(sources)
		r, err := Open(sources)
		if err != nil {
			require.True(t, checkErr != nil || !report.Recoverable(), err)
			return
		}
		require.NoError(t, checkErr)
		got, err := readAll(sources)
		require.True(t, err == nil || !report.Recoverable(), err)
		if r.survey.Identity[0] == 1 && !reseal {
			require.True(t, bytes.HasPrefix(data, got) && (err != nil || len(got) == len(data)))
		}
		writers, _ := newShards(report.DataShards + report.ParityShards)
		require.Equal(t, report.Recoverable(), Repair(sources, writers) == nil)
	})
}
