//go:build go1.25

package shardfile

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func TestRequestsWithAnInfo(t *testing.T) {
	data, shards := large()
	info := must(Open(sourcesOf(shards))).Info()
	const off = 20*10<<16 + 3<<16 + 500 // This is in a chunk of shard 3.
	read := func(t *testing.T, c cluster) *Reader {
		r, p := must(OpenInfo(info, c.sources(), 14)), make([]byte, 100)
		require.Zero(t, c.requests())
		require.Equal(t, data[off:][:100], p[:must(r.ReadAt(p, off))])
		return r
	}
	inVirtualTime(t, "100 bytes", func(t *testing.T) {
		c := newCluster(t, shards)
		section := read(t, c).Section(t.Context(), off, 100)
		require.True(t, c.requests() == 1 && c[3].asked.Load() <= 70000)
		require.Equal(t, data[off:][:100], must(io.ReadAll(section)))
		section.Close()
		require.True(t, c.requests() == 2 && c[3].asked.Load() <= 140000)
	})
	for name, shard := range map[string][]byte{"absent": nil, "cut": shards[3][:1e6], "zeroed": make([]byte, len(shards[3]))} {
		inVirtualTime(t, name, func(t *testing.T) {
			c := newCluster(t, shards)
			c[3].shard = shard
			require.Equal(t, []int{3}, read(t, c).NeedRepair())
			require.Equal(t, 11, c.requests())
		})
	}
	inVirtualTime(t, "two are swapped", func(t *testing.T) {
		c := newCluster(t, shards)
		c[3], c[12] = c[12], c[3]
		require.Empty(t, read(t, c).NeedRepair())
		require.Equal(t, 2, c.requests())
	})
	inVirtualTime(t, "all of it", func(t *testing.T) {
		c, start := newCluster(t, shards), time.Now()
		section := must(OpenInfo(info, c.sources(), 14)).Section(t.Context(), 0, math.MaxInt64)
		defer section.Close()
		require.EqualValues(t, len(data), must(io.Copy(&comparer{data}, section)))
		requireSpeed(t, 460, start)
		require.Equal(t, 10, c.requests())
	})
}

func TestOpenInfoFindsOnlyItsOwnObject(t *testing.T) {
	data, other := randomBytes(0, 30000), randomBytes(1, 30000)
	ours, theirs := write(t, data, 3, 3, 9, 1), write(t, other, 3, 3, 9, 2)
	info := must(Open(sourcesOf(ours))).Info()
	read := func(parallel int, shards ...[]byte) ([]byte, error) {
		p := make([]byte, len(data))
		n, err := must(OpenInfo(info, sourcesOf(shards), parallel)).ReadAt(p, 0)
		return p[:n], err
	}
	shifted := slices.Concat([]byte("moved"), ours[2])
	for _, parallel := range []int{0, 6} {
		for _, shards := range [][][]byte{
			slices.Concat(theirs[:3], ours[3:]), slices.Concat(theirs, ours), {ours[5], ours[0], ours[3]},
			{ours[1], ours[1], ours[1], ours[0], ours[4]}, {ours[0], ours[1], shifted},
		} {
			require.Equal(t, data, must(read(parallel, shards...)))
		}
		for _, shards := range [][][]byte{theirs, slices.Concat(ours[:2], theirs[2:]), nil} {
			got, err := read(parallel, shards...)
			require.ErrorIs(t, err, ErrLost)
			require.Empty(t, got)
		}
	}
	r := must(OpenInfo(info, append([]Source{nil}, sourcesOf(ours[1:])...), 0))
	require.Equal(t, []int{0}, r.NeedRepair())
	require.ErrorIs(t, second(OpenInfo(Info{}, nil, 0)), pyrit.ErrInvalidCode)
	require.ErrorIs(t, second(OpenInfo(info, nil, -1)), pyrit.ErrOutOfRange)
	require.Zero(t, new(Reader).Info())
}

func TestPutObjectStoresOnlyTheStatedSize(t *testing.T) {
	const stripe = 2 << 16
	for _, size := range []int64{0, 1, stripe, stripe + 1, 3 * stripe} {
		for _, stated := range []int64{-1, 0, size - 1, size, size + 1, stripe, 2 * stripe} {
			inVirtualTime(t, fmt.Sprint(size, " as ", stated), func(t *testing.T) {
				c, data := newCluster(t, make([][]byte, 3)), randomBytes(0, int(size))
				info, _, err := PutObject(t.Context(), bytes.NewReader(data), stated, 2, 1, c.put, PutOptions{})
				if stated != -1 && stated != size {
					require.ErrorIs(t, err, pyrit.ErrOutOfRange)
					require.Zero(t, info)
					require.Equal(t, make([][]byte, 3), c.shards())
					return
				}
				require.NoError(t, err)
				require.Equal(t, must(Open(sourcesOf(c.shards()))).Info(), info)
				require.Equal(t, [3]int64{2, 1, size}, [3]int64{int64(info.DataShards()), int64(info.ParityShards()), info.Size()})
				section := must(OpenInfo(info, c.sources(), 3)).Section(t.Context(), 0, size)
				defer section.Close()
				require.Equal(t, data, must(io.ReadAll(section)))
			})
		}
	}
	synctest.Test(t, func(t *testing.T) {
		_, _, err := PutObject(t.Context(), bytes.NewReader(nil), -2, 2, 1, cluster{}.put, PutOptions{})
		require.ErrorIs(t, err, pyrit.ErrOutOfRange)
	})
}

// Each line of the file has the name of a golden object, its number of shards, and the text of its Info.
func TestGoldenInfos(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile("testdata/infos.txt")))), "\n")
	require.Greater(t, len(lines), 2)
	for _, line := range lines {
		var name, text string
		var n int
		must(fmt.Sscan(line, &name, &n, &text))
		file := must(os.ReadFile("testdata/v1/" + name))
		shards := slices.Collect(slices.Chunk(file, len(file)/n))
		require.Equal(t, "pyrit1"+base64.URLEncoding.EncodeToString(shards[0][len(shards[0])-36:]), text, "as the docs have it")
		require.Equal(t, text, url.QueryEscape(text))

		var info Info
		require.NoError(t, json.Unmarshal([]byte(`"`+text+`"`), &info))
		require.Equal(t, must(Open(sourcesOf(shards))).Info(), info)
		require.Equal(t, text, string(must(info.MarshalText())))
		section := must(OpenInfo(info, sourcesOf(shards), 0)).Section(t.Context(), 0, info.Size())
		require.Equal(t, must(readAll(sourcesOf(shards))), must(io.ReadAll(section)))
		section.Close()
	}
}

func TestADamagedInfoIsRefused(t *testing.T) {
	info := must(Open(sourcesOf(write(t, []byte("abc"), 2, 1, 16, 1)))).Info()
	text, kept := must(info.MarshalText()), info
	for at := range text {
		require.ErrorIs(t, kept.UnmarshalText(text[:at]), pyrit.ErrOutOfRange)
		for change := range byte(255) {
			damaged := bytes.Clone(text)
			damaged[at] ^= change + 1
			require.Error(t, kept.UnmarshalText(damaged))
		}
	}
	for _, other := range [][]byte{append(text, '\n'), append(text, "AAAA"...), text[6:], bytes.Repeat(text, 1e5)} {
		require.ErrorIs(t, kept.UnmarshalText(other), pyrit.ErrOutOfRange)
	}
	require.ErrorIs(t, kept.UnmarshalText([]byte("pyrit2abc")), ErrUnsupported)
	require.Equal(t, info, kept)
	require.Error(t, second(Info{}.MarshalText()))
	require.Error(t, new(Info).UnmarshalText(label.Object{}.Text(0)))
	require.Error(t, (*Info)(nil).UnmarshalText(text))
}

// FuzzInfo also gives the text the right checksum, to get past that.
func FuzzInfo(f *testing.F) {
	shards := write(f, []byte("abc"), 2, 1, 16, 1)
	f.Add(must(must(Open(sourcesOf(shards))).Info().MarshalText()), uint8(0), []byte{})
	f.Fuzz(func(t *testing.T, text []byte, at uint8, patch []byte) {
		resealed := relabel(shards[0][len(shards[0])-label.Size:], int(at%40), patch...)
		for _, text := range [][]byte{text, base64.URLEncoding.AppendEncode([]byte("pyrit1"), resealed[8:])} {
			if info := new(Info); info.UnmarshalText(text) == nil {
				require.Equal(t, text, must(info.MarshalText()))
				p := make([]byte, 3)
				if n, _ := must(OpenInfo(*info, sourcesOf(shards), 0)).ReadAt(p, 0); n > 0 {
					require.Equal(t, "abc"[:n], string(p[:n]))
				}
			}
		}
	})
}
