package shardfile

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func TestScatteredFlipsAreCorrected(t *testing.T) {
	for seed := range effort(5, 1) {
		r, data := rand.New(rand.NewPCG(uint64(seed), 3)), randomBytes(seed, effort(6500000, 2000000))
		whole := write(t, data, 10, 4, 16, 1)
		shards := testenv.Clone(whole)
		for range 100 {
			shards[r.IntN(14)][r.IntN(len(shards[0]))] ^= 1 << r.IntN(8)
		}
		requireObject(t, data, sourcesOf(shards))
		writers, repaired := newShards(14)
		require.NoError(t, RepairContext(t.Context(), sourcesOf(shards), writers, 14))
		require.True(t, slices.EqualFunc(whole, repaired(), bytes.Equal))
	}
}

// The promise: with f chunks missing, and e wrong in any one block, 2e + f ≤ m. k of the checksums must be as they were.
func TestCorrectionKeepsItsPromise(t *testing.T) {
	for seed := range effort(300, 30) {
		r := rand.New(rand.NewPCG(uint64(seed), 4))
		k, m := 1+r.IntN(20), 2+r.IntN(5)
		data := randomBytes(seed, k*4096)
		shards, missing := write(t, data, k, m, 12, 1), r.IntN(m-1)
		r.Shuffle(len(shards), func(i, j int) { shards[i], shards[j] = shards[j], shards[i] })
		shards = shards[missing:]
		for block := 0; block < 4096; block += 256 {
			for _, i := range r.Perm(len(shards))[:(m-missing)/2] {
				shards[i][label.Size+block+r.IntN(256)] ^= byte(1 + r.IntN(255))
			}
		}
		for _, shard := range shards[:r.IntN(m-missing+1)] {
			shard[label.Size+4096] ^= 1
		}
		requireObject(t, data, sourcesOf(shards))
	}
}

// These chunks lie within the bound of another valid stripe, so correcting them succeeds, and is wrong.
func TestACorrectionThatNoChecksumConfirmsIsRefused(t *testing.T) {
	data, other := randomBytes(0, 1024), randomBytes(1, 1024)
	shards, others := write(t, data, 2, 2, 9, 1), write(t, other, 2, 2, 9, 1)
	for i := range 3 {
		copy(shards[i][label.Size:][:512], others[i][label.Size:])
	}
	got, err := readAll(sourcesOf(shards))
	require.ErrorIs(t, err, ErrLost)
	require.Empty(t, got)
	require.Equal(t, []Range{{0, 1024}}, must(Check(sourcesOf(shards))).Lost)
	var out bytes.Buffer
	Salvage(&out, sourcesOf(shards))
	require.Equal(t, make([]byte, 1024), out.Bytes())
}

func TestAHopelessObjectIsReadOnlyAFewTimes(t *testing.T) {
	shards, read := write(t, randomBytes(0, 50*4*512), 4, 2, 9, 1), 0
	for _, shard := range shards[:3] {
		copy(shard[label.Size:len(shard)-label.Size], randomBytes(1, len(shard)))
	}
	report := must(Check(hooked(shards, func(_, length int) error { read += length; return nil })))
	require.Equal(t, []Range{{0, 50 * 4 * 512}}, report.Lost)
	require.Less(t, read, 4*6*len(shards[0]))
}

func TestShardsInFragmentsComeBack(t *testing.T) {
	for seed := range effort(300, 30) {
		r := rand.New(rand.NewPCG(uint64(seed), 5))
		k, m := 1+r.IntN(4), r.IntN(3)
		data := randomBytes(seed, 1+r.IntN(4*k*512))
		whole := write(t, data, k, m, 9, 1)
		var files [][]byte
		for _, shard := range whole {
			cut := label.Size + r.IntN(len(shard)-2*label.Size+1)
			files = append(files, shard[:cut], shard[cut:])
		}
		r.Shuffle(len(files), func(i, j int) { files[i], files[j] = files[j], files[i] })
		requireObject(t, data, sourcesOf(files))
		writers, repaired := newShards(k + m)
		require.NoError(t, RepairContext(t.Context(), sourcesOf(files), writers, 1+seed%3), "seed %d", seed)
		require.Equal(t, whole, repaired(), "seed %d", seed)
	}
}

func TestCheckTellsOfAnotherObjectInAShardsFile(t *testing.T) {
	other := write(t, randomBytes(1, 300), 1, 1, 9, 2)[0]
	shards := write(t, slices.Concat(other, randomBytes(0, 3000)), 1, 1, 9, 1)
	overwritten := bytes.Clone(shards[0])
	copy(overwritten[1000:], other)
	for name, c := range map[string]struct {
		file     []byte
		isShared bool
	}{
		"joined":                          {slices.Concat(shards[0], other), true},
		"cut and joined":                  {slices.Concat(shards[0][:600], other), true},
		"overwritten in the middle":       {overwritten, true},
		"the other is only its own bytes": {append(bytes.Clone(shards[0]), 0), false},
	} {
		got := must(Check(sourcesOf([][]byte{c.file, shards[1]}))).Sources[0]
		require.Equal(t, Damaged, got.State, name)
		require.Equal(t, c.isShared, errors.Is(got.Err, ErrAmbiguous), name)
	}
}
