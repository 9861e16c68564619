package shardfile

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// harm returns a shard after one random accident. other is a shard of another object, or another shard of this one.
func harm(r *rand.Rand, shard, other []byte) []byte {
	b := bytes.Clone(shard)
	if len(b) == 0 {
		return b
	}
	n := 1 + r.IntN([]int{min(label.Size, len(b)), len(b)/4 + 1, len(b)}[r.IntN(3)])
	switch at := r.IntN(len(b) - n + 1); r.IntN(8) {
	case 0:
		return b[:len(b)-n]
	case 1:
		return append(b, [][]byte{randomBytes(n, n), make([]byte, 3*n), other}[r.IntN(3)]...)
	case 2:
		clear(b[:n])
	case 3:
		clear(b[len(b)-n:])
	case 4:
		copy(b[at:], shard[:n]) // These bytes are misplaced.
	case 5:
		n = min(n, len(other))
		if r.IntN(2) == 0 && len(other) == len(b) {
			copy(b[len(b)-n:], other[len(b)-n:])
		} else {
			copy(b, other[:n])
		}
	default:
		b[r.IntN(len(b))] ^= 1 << r.IntN(8)
	}
	return b
}

// The test knows which chunks are good by comparing bytes, and so what must come back.
func TestRandomDamage(t *testing.T) {
	recovered, lost := 0, 0
	for seed := range effort(3000, 300) {
		r := rand.New(rand.NewPCG(uint64(seed), 0))
		k, m := 1+r.IntN([]int{4, 20}[seed%2]), r.IntN(6)
		if seed%300 == 0 {
			k = 270
		}
		data := randomBytes(seed, []int{r.IntN(50), r.IntN(8 * k * 512), r.IntN(4) * k * 512}[r.IntN(5)%3])
		whole, foreign := write(t, data, k, m, 9, 1), write(t, randomBytes(seed+1, len(data)), k, m, 9, 2)
		o := must(Open(sourcesOf(whole))).survey

		files, foreigners := [][]byte{nil, randomBytes(seed, r.IntN(2000))}, 0
		for i, shard := range whole {
			for range []int{1, 1, 1, 1, 1, 1, 1, 1, 2, 0}[r.IntN(10)] {
				b, other := shard, whole[(i+1)%len(whole)]
				if r.IntN(2) == 0 && foreigners < k-1 {
					other = foreign[i]
					foreigners++
				}
				if r.IntN(k+m) <= m {
					b = harm(r, b, other)
				}
				files = append(files, b)
			}
		}
		files = append(files, foreign[:r.IntN(k-foreigners)]...)
		r.Shuffle(len(files), func(i, j int) { files[i], files[j] = files[j], files[i] })
		mustRecover := true
		for stripe := range o.Stripes() {
			l, count := o.LabelOf(0, stripe, o.Size), 0
			lo, hi := l.Offset()+label.Size, l.Offset()+label.Size+int64(l.ChunkSize())+label.SumSize
			for _, shard := range whole {
				if slices.ContainsFunc(files, func(b []byte) bool { return int64(len(b)) >= hi && bytes.Equal(b[lo:hi], shard[lo:hi]) }) {
					count++
				}
			}
			mustRecover = mustRecover && count >= k
		}

		sources := sourcesOf(files)
		got, err := readAll(sources)
		require.True(t, bytes.HasPrefix(data, got) && (err != nil || len(got) == len(data)), "seed %d: wrong bytes", seed)
		report, checkErr := Check(sources)
		if !mustRecover && err != nil { // Padding and chunks that have moved may save an object all the same.
			lost++
			require.True(t, checkErr != nil || !report.Recoverable(), "seed %d", seed)
			require.True(t, err == nil || errors.Is(err, ErrLost) || errors.Is(err, ErrNoShards), "seed %d: %v", seed, err)
			continue
		}
		recovered++
		require.NoError(t, errors.Join(err, checkErr), "seed %d", seed)
		require.True(t, report.Recoverable(), "seed %d", seed)
		writers, repaired := newShards(k + m)
		require.NoError(t, Repair(sources, writers))
		require.Equal(t, whole, repaired(), "seed %d", seed)
		for i, shard := range whole {
			isIntact := slices.ContainsFunc(files, func(b []byte) bool { return bytes.Equal(b, shard) })
			require.Equal(t, !isIntact, slices.Contains(report.NeedRepair, i), "seed %d, shard %d", seed, i)
		}
		reader := must(Open(sources))
		for range 5 {
			off := r.IntN(len(data) + 1)
			p := make([]byte, r.IntN(len(data)-off+2))
			n, err := reader.ReadAt(p, int64(off))
			require.Equal(t, data[off:min(off+len(p), len(data))], p[:n], "seed %d", seed)
			require.True(t, err == io.EOF || err == nil && n == len(p))
		}
	}
	require.Greater(t, min(recovered, lost), effort(500, 40))
}

// No label of one end is left in any shard, and the other end may be buried.
func TestEitherEndOfEveryShardMayGo(t *testing.T) {
	for _, size := range []int{0, 5, 3 * 512, 10000} {
		data := randomBytes(0, size)
		for name, damage := range map[string]func(i int, b []byte) []byte{
			"head":              func(_ int, b []byte) []byte { clear(b[:label.Size]); return b },
			"tail":              func(_ int, b []byte) []byte { return b[:len(b)-label.Size] },
			"head and extended": func(_ int, b []byte) []byte { clear(b[:label.Size]); return append(b, make([]byte, 200000)...) },
			"both, but for one": func(i int, b []byte) []byte { clear(b[:label.Size]); return b[:len(b)-min(i, 1)*label.Size] },
		} {
			shards := write(t, data, 3, 1, 9, 1)
			for i := range shards {
				shards[i] = damage(i, shards[i])
			}
			got, err := readAll(sourcesOf(shards))
			require.NoError(t, err, name)
			require.Equal(t, data, got, name)
			require.Len(t, must(Check(sourcesOf(shards))).NeedRepair, 4, name)
		}
	}
}

func TestReportNamesWhatIsLost(t *testing.T) {
	const record = label.Size + 512 + label.SumSize
	data := randomBytes(0, 5*1024+100)
	shards := write(t, data, 2, 1, 9, 1)
	for _, stripe := range []int{1, 2, 5} {
		shards[0][stripe*record+50] ^= 1
		shards[2][stripe*record+50] ^= 1
	}
	files := append(slices.Clone(shards), shards[1], write(t, data, 2, 1, 9, 2)[0], []byte("stray"), nil)
	sources := append(sourcesOf(files), nil, &countingSource{Source: bytes.NewReader(shards[0]), err: errBroken})
	report := must(Check(sources))
	require.Equal(t, []Range{{1024, 3072}, {5120, 5220}}, report.Lost)
	require.Equal(t, []int{0, 2}, report.NeedRepair)
	for i, want := range []SourceReport{{Damaged, 0, nil}, {Intact, 1, nil}, {Damaged, 2, nil}, {Duplicate, 1, nil},
		{Foreign, -1, nil}, {NotAShard, -1, nil}, {NotAShard, -1, nil}, {NotAShard, -1, nil}, {Unreadable, -1, nil}} {
		got := report.Sources[i]
		require.Equal(t, want, SourceReport{got.State, got.Index, nil}, i)
		require.Equal(t, got.State == Intact, got.Err == nil)
	}

	r, p := must(Open(sources)), make([]byte, 3000)
	n, err := r.ReadAt(p, 1000)
	require.Equal(t, data[1000:1024], p[:n])
	require.EqualError(t, err, "shardfile: data is lost: bytes 1024 to 2047: 1 chunks are good, need 2; shard 0: a checksum is wrong; shard 2: a checksum is wrong")
	require.Equal(t, data[3072:5120], p[:must(r.ReadAt(p[:2048], 3072))])
	require.ErrorIs(t, Repair(sources, []io.Writer{io.Discard, nil, nil}), ErrLost)

	_, err = Open(sourcesOf(shards[1:2]))
	require.ErrorContains(t, err, "bytes 0 to 5219: 1 of the 3 shards are present, need 2")
	cut := [][]byte{shards[0][:record+99], shards[1][:record+99]}
	_, err = Open(sourcesOf(cut))
	require.ErrorContains(t, err, "every shard has lost its end")
	require.Equal(t, []Range{{1024, -1}}, must(Check(sourcesOf(cut))).Lost)
}

func TestObjectsAreNeverMixed(t *testing.T) {
	one, two := write(t, []byte("one"), 2, 2, 9, 1), write(t, []byte("two"), 2, 2, 9, 2)
	require.Equal(t, "two", string(must(readAll(sourcesOf([][]byte{one[0], one[0], two[3], two[1]})))))
	_, err := Open(sourcesOf(slices.Concat(one, two[2:])))
	require.ErrorIs(t, err, ErrAmbiguous)
	_, err = Open(sourcesOf([][]byte{one[0], two[1]}))
	require.ErrorIs(t, err, ErrLost)

	// An object may itself be a shard, whose labels then stand within the outer chunks.
	outer := write(t, one[0], 1, 1, 9, 3)
	clear(outer[0][:label.Size])
	require.Equal(t, one[0], must(readAll(sourcesOf([][]byte{outer[0][:len(outer[0])-1], outer[1][:label.Size]}))))
}
