package shardfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A badDisk fails each read that touches one of its bad ranges.
type badDisk struct {
	b   []byte
	bad []Range
}

func (d badDisk) Size() int64 { return int64(len(d.b)) }

func (d badDisk) isReadable(start, end int64) bool {
	return !slices.ContainsFunc(d.bad, func(r Range) bool { return r.Start < end && start < r.End })
}

func (d badDisk) ReadAt(b []byte, off int64) (int, error) {
	if !d.isReadable(off, off+int64(len(b))) {
		return 0, errBroken
	}
	return bytes.NewReader(d.b).ReadAt(b, off)
}

// has reports whether the disk has some bytes, readable, at an offset.
func (d badDisk) has(b []byte, at int) bool {
	return at >= 0 && bytes.HasPrefix(d.b[min(at, len(d.b)):], b) && d.isReadable(int64(at), int64(at+len(b)))
}

// accident returns a shard as a disk has it after some bad luck.
func accident(r *rand.Rand, shard []byte) badDisk {
	d := badDisk{b: bytes.Clone(shard)}
	for range 1 + r.IntN(2) {
		at, n := r.IntN(len(d.b)), 1+r.IntN([]int{1, 700}[r.IntN(2)])
		switch r.IntN(7) {
		case 0:
			d.b = slices.Delete(d.b, at, min(at+n, len(d.b)-1))
		case 1:
			d.b = slices.Insert(d.b, at, randomBytes(n, n)...)
		case 2:
			d.bad = append(d.bad, Range{int64(at), int64(at + n)})
		case 3:
			d.bad = append(d.bad, Range{0, 1}, Range{d.Size() - 1, d.Size()})
		case 4:
			d.b[0] ^= 1
			d.b = d.b[:max(len(d.b)-1, 1)]
		case 5:
			d.b = d.b[:at+1]
		default:
			d.b[at] ^= 1
		}
	}
	return d
}

// promised is the section "What comes back" of docs/shardfile.md, by comparing bytes. It returns
// how many shards the disks are sure to be taken for, and whether the object must come back.
func promised(shards [][]byte, k int, disks []badDisk) (present int, comesBack bool) {
	const recordSize = label.Size + 512 + label.SumSize
	size := len(shards[0]) - label.Size
	good, hasEnd := make([]int, (size-1)/recordSize+1), false
	for _, shard := range shards {
		isPresent, isGood := false, make([]bool, len(good))
		for _, d := range disks {
			holds := d.has(shard[:label.Size], 0) || d.has(shard[size:], size) && (len(d.bad) == 0 || len(d.b) == len(shard))
			hasEnd = hasEnd || d.has(shard[size:], size) && len(d.b) == len(shard)
			for n := range good {
				record := shard[n*recordSize : min((n+1)*recordSize, size)]
				holds = holds || len(d.bad) == 0 && d.has(record[:label.Size], n*recordSize)
			}
			for n := range good {
				record := shard[n*recordSize : min((n+1)*recordSize, size)]
				hasMoved := len(d.bad) == 0 && len(d.b) != len(shard) && bytes.Contains(d.b, record)
				isGood[n] = isGood[n] || hasMoved || holds && d.has(record[label.Size:], n*recordSize+label.Size)
			}
			isPresent = isPresent || holds
		}
		for n := range good {
			good[n] += oneIf(isGood[n])
		}
		present += oneIf(isPresent)
	}
	return present, present >= k && hasEnd && slices.Min(good) >= k
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// The shards of two or three objects are mixed. The first object has the most, and the others are strays.
func TestMixedObjects(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range effort(2500, 250) {
		r := rand.New(rand.NewPCG(uint64(seed), 1))
		k, m := 1+r.IntN(6), 1+r.IntN(4)
		data := randomBytes(seed, 1+r.IntN([]int{30, 8 * k * 512}[min(r.IntN(4), 1)]))
		shards := write(t, data, k, m, 9, 1)
		var disks []badDisk
		for _, shard := range shards {
			for range []int{0, 2, 1, 1, 1, 1, 1, 1}[r.IntN(8)] {
				if r.IntN(2) == 0 {
					disks = append(disks, badDisk{b: shard})
				} else {
					disks = append(disks, accident(r, shard))
				}
			}
		}
		present, mustComeBack := promised(shards, k, disks)
		for identity := range byte(1 + r.IntN(2)) {
			strayK := 1 + r.IntN(5)
			strays := write(t, randomBytes(seed+1, r.IntN(3000)), strayK, 2, 9, 2+identity)
			count := r.IntN(max(min(present, strayK+1), 1))
			mustComeBack = mustComeBack && count < strayK
			for _, stray := range strays[:count] {
				disks = append(disks, []badDisk{{b: stray}, accident(r, stray)}[r.IntN(2)])
			}
		}
		r.Shuffle(len(disks), func(i, j int) { disks[i], disks[j] = disks[j], disks[i] })
		var sources []Source
		for _, d := range disks {
			sources = append(sources, d)
		}

		parallel := []int{1, 3, 30}[seed%3]
		got, err := readAllWith(sources, parallel)
		report, checkErr := CheckContext(context.Background(), sources, parallel)
		require.True(t, bytes.HasPrefix(data, got) && (err != nil || len(got) == len(data)), "seed %d: wrong bytes", seed)
		require.False(t, mustComeBack && err != nil, "seed %d: %v", seed, err)
		if checkErr == nil && report.Recoverable() {
			require.NoError(t, err, "seed %d", seed)
		} else if !errors.Is(checkErr, ErrAmbiguous) { // Open need not search a stray that seems dead.
			require.Error(t, err, "seed %d: %v", seed, checkErr)
		}
		switch {
		case err == nil:
			outcomes["object"]++
			writers, repaired := newShards(k + m)
			require.NoError(t, RepairContext(context.Background(), sources, writers, parallel), "seed %d", seed)
			require.Equal(t, shards, repaired(), "seed %d", seed)
		case errors.Is(err, ErrAmbiguous):
			outcomes["ambiguous"]++
		case errors.Is(err, errBroken):
			outcomes["unread"]++
		default:
			outcomes["lost"]++
		}
		outcomes["promised"] += oneIf(mustComeBack)
	}
	for _, outcome := range []string{"object", "promised", "ambiguous", "unread", "lost"} {
		require.Greater(t, outcomes[outcome], effort(100, 5), outcome)
	}
}

func requireObject(t *testing.T, want []byte, sources []Source) {
	t.Helper()
	got, err := readAll(sources)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got))
	require.True(t, must(Check(sources)).Recoverable())
}

func TestAStrayNeverPassesForTheObject(t *testing.T) {
	data, stray := randomBytes(0, 1000000), write(t, []byte("stray"), 1, 1, 16, 2)[0]
	shards := write(t, data, 2, 1, 16, 1)
	for i, shard := range shards {
		shard[0] ^= 1
		shards[i] = shard[:len(shard)-1]
	}
	requireObject(t, data, sourcesOf(shards))
	require.ErrorIs(t, second(Open(sourcesOf(append(shards, stray)))), ErrAmbiguous)

	// Neither does it where the object has too few shards. But a complete set is no stray.
	few := write(t, data, 10, 4, 16, 1)[:9]
	require.ErrorIs(t, second(Open(sourcesOf(append(few[:9:9], stray)))), ErrAmbiguous)
	requireObject(t, []byte("new"), sourcesOf(append(few, write(t, []byte("new"), 2, 1, 16, 3)...)))
}

func TestMostShardsDecideTheLength(t *testing.T) {
	data := randomBytes(0, 5000)
	for _, m := range []int{1, 2} {
		shards := write(t, data, 1, m, 9, 1)
		shards[0] = write(t, nil, 1, m, 9, 1)[0]
		if m == 1 {
			require.ErrorIs(t, second(Open(sourcesOf(shards))), ErrAmbiguous)
			continue
		}
		requireObject(t, data, sourcesOf(shards))
		require.Equal(t, []int{0}, must(Check(sourcesOf(shards))).NeedRepair)

		// Shards that have lost their ends still say that the object is longer.
		require.Error(t, second(Open(sourcesOf([][]byte{shards[0], shards[1][:999], shards[2][:999]}))))
	}

	// A label that has moved cannot make a job larger than the sources.
	shard := write(t, data, 1, 0, 9, 1)[0]
	endless := relabel(shard[len(shard)-label.Size:], 32, binary.LittleEndian.AppendUint64(nil, 1<<60)...)
	require.EqualValues(t, -1, must(Check(sourcesOf([][]byte{append(shard[:999], endless...)}))).Size)
}

func TestALabelInsideAGoodChunkIsData(t *testing.T) {
	data := randomBytes(0, 2000)
	copy(data[956:], write(t, []byte("inner"), 1, 1, 16, 2)[0]) // Its closing label lands in place in shard 1.
	shards := write(t, data, 2, 1, 16, 1)
	shards[1][0] ^= 1
	shards[1][len(shards[1])-1] ^= 1
	requireObject(t, data, sourcesOf(shards))
	requireObject(t, data, sourcesOf(shards[:2]))
}

func TestChunksCountInWhicheverFile(t *testing.T) {
	const record = label.Size + 512 + label.SumSize
	small := write(t, []byte("abcd"), 2, 0, 9, 1)
	bare := bytes.Clone(small[0])
	clear(bare[:label.Size])
	clear(bare[len(bare)-label.Size:])
	small[0][label.Size] ^= 1
	requireObject(t, []byte("abcd"), sourcesOf(append(small, bare)))

	data := randomBytes(0, 5000)
	shards := write(t, data, 2, 0, 9, 1)
	second := bytes.Clone(shards[0][record : 2*record])
	copy(shards[0][record:], shards[1][2*record:3*record])
	copy(shards[1][2*record:], second)
	requireObject(t, data, sourcesOf(shards))
}

func TestPaddingIsNeverLost(t *testing.T) {
	for _, data := range [][]byte{{}, []byte("abc")} {
		whole, shards := write(t, data, 5, 1, 9, 1), write(t, data, 5, 1, 9, 1)
		for _, shard := range shards[3:] {
			shard[label.Size] ^= 1
		}
		requireObject(t, data, sourcesOf(shards))
		writers, repaired := newShards(6)
		require.NoError(t, Repair(sourcesOf(shards), writers))
		require.Equal(t, whole, repaired())
		require.Error(t, second(Open(sourcesOf(whole[:4]))))
		require.False(t, must(Check(sourcesOf(whole[:4]))).Recoverable())
	}
}

func TestAnUnreadableSectorCostsItsChunk(t *testing.T) {
	data := randomBytes(0, 3<<20)
	shards := write(t, data, 10, 4, 16, 1)
	for _, shard := range shards[1:5] {
		shard[150000] ^= 1
	}
	sources, size := sourcesOf(shards), int64(len(shards[0]))
	sources[0] = badDisk{shards[0], []Range{{0, 4096}, {size - 4096, size}}}
	requireObject(t, data, sources)
	require.EqualError(t, must(Check(sources)).Sources[0].Err, "2 of 5 chunks are bad; broken at byte 0")
}

func TestShiftedChunksAreFoundAgain(t *testing.T) {
	data := randomBytes(0, 60*10*512)
	whole, shards := write(t, data, 10, 4, 9, 1), write(t, data, 10, 4, 9, 1)
	for i, at := range []int{0, 3, 1000, 5000, 9000, 20000} {
		shards[i] = slices.Delete(shards[i], at, at+1)
		shards[i+6] = slices.Insert(shards[i+6], at+2000, 7)
	}
	shards[12] = slices.Insert(slices.Delete(shards[12], 700, 701), 30000, 7) // Both its ends stay in place.
	requireObject(t, data, sourcesOf(shards))
	writers, repaired := newShards(14)
	require.NoError(t, Repair(sourcesOf(shards), writers))
	require.Equal(t, whole, repaired())
	for i, s := range must(Check(sourcesOf(shards))).Sources[:13] {
		require.Equal(t, SourceReport{Damaged, i, s.Err}, s)
	}
}

func TestMishapsAreNamed(t *testing.T) {
	shards := write(t, randomBytes(0, 50000), 10, 4, 16, 1)
	header := make([]byte, find.TarHeaderSize)
	copy(header[257:], "ustar")
	tar := slices.Concat(header, bytes.Join(shards, header))
	for want, file := range map[error][]byte{
		find.ErrTar:    tar,
		find.ErrJoined: bytes.Join(shards, nil),
		find.ErrCRLF:   bytes.ReplaceAll(shards[0], []byte("\n"), []byte("\r\n")),
	} {
		require.ErrorIs(t, second(Open(sourcesOf([][]byte{file}))), want)
	}
	// An archive is never taken for the shard that a repair should replace.
	report := must(Check(sourcesOf(append(shards[1:], tar))))
	require.Equal(t, SourceReport{NotAShard, -1, find.ErrTar}, report.Sources[13])
}

func TestGroup(t *testing.T) {
	one, two := write(t, []byte("one"), 2, 2, 9, 1), write(t, []byte("two"), 1, 1, 9, 2)
	sources := append(sourcesOf([][]byte{two[0], one[3], nil, one[0], one[0]}), badDisk{one[1], []Range{{0, 999}}})
	objects, reasons := Group(sources)
	require.Equal(t, [][]int{{1, 3, 4}, {0}}, objects)
	require.Equal(t, []error{nil, nil, find.ErrEmpty, nil, nil}, reasons[:5])
	require.True(t, errors.Is(reasons[5], errBroken) && errors.Is(reasons[5], ErrUnreadable))
}

func TestSalvage(t *testing.T) {
	const record = label.Size + 512 + label.SumSize
	data := randomBytes(0, 4*3*512+30)
	shards := write(t, data, 3, 1, 9, 1)
	salvage := func(shards [][]byte, lost ...Range) {
		t.Helper()
		var out bytes.Buffer
		got, err := Salvage(&out, sourcesOf(shards))
		require.Equal(t, lost, got)
		require.Equal(t, len(lost) > 0, errors.Is(err, ErrLost), err)
		want := bytes.Clone(data)
		for _, r := range lost {
			if r.End < 0 {
				want = want[:r.Start]
			} else {
				clear(want[r.Start:r.End])
			}
		}
		require.Equal(t, want, out.Bytes())
	}
	salvage(shards[1:])
	salvage([][]byte{shards[0][:2*record], shards[1][:2*record], shards[3][:2*record]}, Range{3072, -1})
	salvage(shards[:2], Range{1024, 1536}, Range{2560, 3072}, Range{4096, 4608}, Range{5632, 6144}, Range{6164, 6174})
	shards[1][record+50] ^= 1
	shards[2][record+50] ^= 1
	salvage(shards, Range{2048, 3072})
	require.Equal(t, errBroken, second(Salvage(&limitedWriter{100, errBroken}, sourcesOf(shards))))
}

// A search reads a source a bounded number of times, even one that is all labels, and keeps little of it.
func TestSearchingIsLinear(t *testing.T) {
	shards := write(t, randomBytes(0, 5000), 2, 0, 9, 1)
	shards[0][50] ^= 1
	labels := &countingSource{Source: bytes.NewReader(bytes.Repeat(slices.Concat([]byte{0}, shards[0][:label.Size]), 100000))}
	r := must(Open(append(sourcesOf(shards), labels)))
	for range 3 {
		require.ErrorIs(t, second(r.ReadAt(make([]byte, 1), 0)), ErrLost)
	}
	require.Len(t, r.survey.Sources[2].Extents, find.MaxExtents)
	read := int64(0)
	for _, n := range labels.reads {
		read += int64(n)
	}
	require.Less(t, read, 3*labels.Size())

	dead := &countingSource{Source: io.NewSectionReader(nil, 0, 1<<40), err: errBroken}
	require.ErrorIs(t, second(Open([]Source{dead})), errBroken)
	require.Less(t, len(dead.reads), 100)
}
