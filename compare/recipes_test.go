package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

// These functions are the code on the migration page.

func readFetching(enc *pyrit.Encoder, fetch func(shard int, off, n int64) ([]byte, error), nearestFirst []int, shardSize int64, wanted int, off int64, n int) ([]byte, error) {
	// Widen the range to whole blocks, and fetch it from just the shards that are needed.
	start, end, err := enc.AlignRange(shardSize, off, int64(n))
	if err != nil {
		return nil, err
	}
	needs, err := enc.Needs([]int{wanted}, nearestFirst)
	if err != nil {
		return nil, err
	}
	pieces := make([][]byte, enc.TotalShards())
	errs := make([]error, len(pieces))
	var fetches sync.WaitGroup
	for _, shard := range needs {
		fetches.Add(1)
		go func() {
			defer fetches.Done()
			pieces[shard], errs[shard] = fetch(shard, start, end-start)
		}()
	}
	fetches.Wait()
	if err := errors.Join(errs...); err != nil {
		return nil, err // Or leave those shards out, and ask Needs again.
	}
	required := make([]bool, len(pieces))
	required[wanted] = true
	if err := enc.ReconstructSome(pieces, required); err != nil {
		return nil, err
	}
	return pieces[wanted][off-start:][:n], nil
}

func readBefore(enc reedsolomon.Encoder, disks []io.ReaderAt, wanted int, off int64, n int) ([]byte, error) {
	// Before: the same bytes of each shard that is left.
	pieces := make([][]byte, len(disks))
	for i, disk := range disks {
		if disk != nil {
			pieces[i] = make([]byte, n)
			if _, err := disk.ReadAt(pieces[i], off); err != nil {
				return nil, err
			}
		}
	}
	err := enc.ReconstructData(pieces)
	return pieces[wanted], err
}

func readAfter(enc *pyrit.Encoder, disks []io.ReaderAt, shardSize int64, wanted int, off int64, n int) ([]byte, error) {
	// After: pyrit reads what it needs, and passes over disks that fail.
	dst := make([][]byte, len(disks))
	dst[wanted] = make([]byte, n)
	err := enc.ReconstructRange(dst, disks, shardSize, off)
	return dst[wanted], err
}

func splitStream(enc *pyrit.Encoder, file io.ReaderAt, size int64) []io.Reader {
	k := enc.DataShards()
	shardSize := (size + int64(k) - 1) / int64(k)
	shardSize += shardSize % int64(enc.ShardSizeMultiple()) // That is 1 or 2 under Auto.
	data := make([]io.Reader, k)
	for i := range data {
		start := min(int64(i)*shardSize, size)
		n := min(shardSize, size-start)
		data[i] = io.MultiReader(io.NewSectionReader(file, start, n), bytes.NewReader(make([]byte, shardSize-n)))
	}
	return data
}

func reencode(old reedsolomon.Encoder, enc *pyrit.Encoder, shards [][]byte) error {
	// The old library restores the data, and vouches for it.
	if err := old.Reconstruct(shards); err != nil {
		return err
	}
	if ok, err := old.Verify(shards); !ok {
		return errors.Join(errors.New("the old stripe is corrupt"), err)
	}
	// This overwrites the parity, in memory.
	return enc.Encode(shards)
}

func TestEveryRecipeIsHere(t *testing.T) {
	words := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	code := words(string(must(os.ReadFile("recipes_test.go"))))
	found := 0
	for _, page := range []string{migrationPage, "../README.md"} {
		for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			if !strings.HasPrefix(block[1], "package main") { // CI runs that one as a program.
				require.Contains(t, code, words(block[1]), page)
				found++
			}
		}
	}
	require.GreaterOrEqual(t, found, 4)
}

func TestRangeReadsAndTheOneDiskTrap(t *testing.T) {
	const size, off, n = 5000, 777, 1000
	peer, own := both(10, 4)
	for lost := 1; lost <= 2; lost++ {
		disksOf := func(shards [][]byte) []io.ReaderAt {
			disks := make([]io.ReaderAt, len(shards))
			for i := lost; i < len(disks); i++ {
				disks[i] = bytes.NewReader(shards[i])
			}
			return disks
		}
		theirs, ours := encoded(peer, size), encoded(own, size)
		want := ours[0][off : off+n]
		require.Equal(t, want, must(readBefore(peer, disksOf(theirs), 0, off, n)))
		require.Equal(t, lost == 1, bytes.Equal(want, must(readBefore(own, disksOf(ours), 0, off, n))))
		require.Equal(t, want, must(readAfter(own, disksOf(ours), size, 0, off, n)))
	}
}

func TestFetchingARange(t *testing.T) {
	const size = 5000
	_, own := both(10, 4)
	shards := encoded(own, size)
	errDown := errors.New("the host is down")
	fetch := func(shard int, off, n int64) ([]byte, error) {
		if shard < 2 {
			return nil, errDown
		}
		return bytes.Clone(shards[shard][off : off+n]), nil
	}
	left := []int{13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2}
	for _, wanted := range []int{0, 1, 5} {
		for _, r := range [][2]int{{0, 1}, {777, 1000}, {4900, 100}, {0, size}} {
			off, n := r[0], r[1]
			require.Equal(t, shards[wanted][off:off+n], must(readFetching(own, fetch, left, size, wanted, int64(off), n)))
		}
	}
	_, err := readFetching(own, fetch, append([]int{1}, left...), size, 0, 0, 1)
	require.ErrorIs(t, err, errDown)
	_, err = readFetching(own, fetch, left[:9], size, 0, 0, 1)
	require.ErrorIs(t, err, pyrit.ErrTooFewShards)
}

func TestLosingAParityShardTooHidesTheTrap(t *testing.T) {
	_, own := both(10, 4)
	shards := encoded(own, 5000)
	disks := make([]io.ReaderAt, len(shards))
	for i := 1; i < 13; i++ {
		disks[i] = bytes.NewReader(shards[i])
	}
	require.Equal(t, shards[0][777:1777], must(readBefore(own, disks, 0, 777, 1000)))
}

func TestReencoding(t *testing.T) {
	peer, own := both(4, 2)
	shards := encoded(peer, 1000)
	shards[1][5] ^= 1
	require.ErrorContains(t, reencode(peer, own, shards), "corrupt")
	shards[1] = nil
	require.NoError(t, reencode(peer, own, shards))
	require.Equal(t, encoded(own, 1000), shards)
}
