package pyrit

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/reference"
)

// A groupedCode has k data shards, g global parity shards, and a local one for each group.
type groupedCode struct {
	name    string
	k, g, w int
	groups  [][]int
	rows    [][]uint64 // These are the global rows, or nil for the default ones.
}

// evenGroups cuts the first n shards into groups of one size.
func evenGroups(n, groups int) [][]int {
	return slices.Collect(slices.Chunk(matrix.Sequence(n), n/groups))
}

// azureRows are a and a², where one group's a have only low nibbles and the other's only high ones.
func azureRows() [][]uint64 {
	rows := matrix.NewDense(2, 12)
	for j := range 12 {
		a := uint64(j%6+1) << (j / 6 * 4)
		rows[0][j], rows[1][j] = a, reference.Mul(a, a, 8)
	}
	return rows
}

var (
	azure       = groupedCode{"azure", 12, 2, 4, evenGroups(12, 2), nil}
	smallGroups = []groupedCode{
		{"data", 6, 2, 4, evenGroups(6, 2), nil},
		{"data-and-parity", 4, 3, 8, [][]int{{0, 1}, {3, 2}, {4, 5, 6}}, nil},
		{"mixed", 5, 3, 4, [][]int{{0, 1, 5}, {7, 2}}, nil},
		{"no-global", 5, 0, 8, [][]int{{0, 1}, {3}}, nil},
		{"whole", 3, 2, 4, [][]int{{0, 1, 2, 3, 4}}, nil},
		{"own-rows", 4, 3, 8, evenGroups(4, 2), [][]uint64{{1, 2, 0, 77}, {0, 0, 9, 1}, {5, 200, 3, 3}}},
	}
	wideGroups = []groupedCode{
		{"48", 48, 3, 8, evenGroups(48, 4), nil},
		{"96", 96, 4, 8, append(evenGroups(96, 4), []int{96, 97, 98, 99}), nil},
		{"fft", 30, 9, 8, [][]int{matrix.Sequence(20), {20, 21, 22, 31}}, nil},
	}
)

func (c groupedCode) m() int { return c.g + len(c.groups) }

func (c groupedCode) options(more ...Option) []Option {
	if c.rows != nil {
		more = append(more, WithMatrix(c.rows))
	}
	return append(more, WithLocalGroups(c.groups))
}

func (c groupedCode) encoder(t testing.TB, more ...Option) *Encoder {
	return mustEncoder(t, c.k, c.m(), c.w, c.options(more...)...)
}

// slowStripe is docs/format.md for groups: it XORs whole shards, and knows no local rows.
func (c groupedCode) slowStripe(data [][]byte, transform Transform) [][]byte {
	rows := c.rows
	if rows == nil {
		rows = reference.DefaultMatrix(c.k, c.g+1, c.w)[1:]
	}
	shards := append(slices.Clone(data), slowParity(rows, data, c.w, transform)...)
	for _, group := range c.groups {
		sum := make([]byte, len(data[0]))
		for _, s := range group {
			for i, b := range shards[s] {
				sum[i] ^= b
			}
		}
		shards = append(shards, sum)
	}
	return shards
}

// A slowSpace is the span of some shards' rows, by Gaussian elimination on the reference's products.
type slowSpace struct {
	e     *Encoder
	g     [][]uint64
	basis [][]uint64
}

var slowProducts = func() (t [256][256]uint64) {
	for a := range t {
		for b := range t[a] {
			t[a][b] = reference.Mul(uint64(a), uint64(b), 8)
		}
	}
	return t
}()

// remainder returns what is left of a shard's row outside the space, or nil if nothing is.
func (s *slowSpace) remainder(shard int) []uint64 {
	row := make([]uint64, s.e.k)
	if shard < s.e.k {
		row[shard] = 1
	} else {
		copy(row, s.g[shard-s.e.k])
	}
	isSet := func(c uint64) bool { return c != 0 }
	for _, b := range s.basis {
		lead := slices.IndexFunc(b, isSet)
		for j, factor := 0, row[lead]; j < len(row) && factor != 0; j++ {
			row[j] = slowProducts[row[j]][b[lead]] ^ slowProducts[b[j]][factor]
		}
	}
	if !slices.ContainsFunc(row, isSet) {
		return nil
	}
	return row
}

func slowDetermines(e *Encoder, have, want []int) bool {
	s := slowSpace{e: e, g: e.Matrix()}
	for _, shard := range have {
		if row := s.remainder(shard); row != nil {
			s.basis = append(s.basis, row)
		}
	}
	return !slices.ContainsFunc(want, func(shard int) bool { return s.remainder(shard) != nil })
}

func without(all []int, some ...int) []int {
	return slices.DeleteFunc(slices.Clone(all), func(s int) bool { return slices.Contains(some, s) })
}

// requireRebuilds holds Reconstruct to the rank, and reports whether the losses came back.
func requireRebuilds(t *testing.T, e *Encoder, want [][]byte, lost []int) bool {
	t.Helper()
	shards := lose(clone(want), lost...)
	err := e.Reconstruct(shards)
	if !slowDetermines(e, without(matrix.Sequence(len(want)), lost...), lost) {
		require.ErrorIs(t, err, ErrTooFewShards, lost)
		for _, s := range lost {
			require.Empty(t, shards[s])
		}
		return false
	}
	require.NoError(t, err, lost)
	requireShards(t, e, want, shards, fmt.Sprint("rebuilding ", lost))
	return true
}

func TestGroupsEveryPattern(t *testing.T) {
	t.Parallel()
	for _, c := range smallGroups {
		e := c.encoder(t)
		want := c.slowStripe(randomShards(newRandom(0), c.k, 300), Parity)
		fewestFatal := len(want)
		for set := uint(1); set < 1<<len(want); set += uint(effort(1, 7)) {
			if lost := members(set); !requireRebuilds(t, e, want, lost) {
				fewestFatal = min(fewestFatal, len(lost))
			}
		}
		require.Less(t, e.coder.Tolerance(), fewestFatal, c.name)
		require.True(t, c.rows == nil || testing.Short() || e.coder.Tolerance() == fewestFatal-1)
	}
}

func TestGroupsOfAzure(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("tries thousands of patterns")
	}
	for four, c := range map[int]groupedCode{1541: azure, 1568: {"", 12, 2, 8, azure.groups, azureRows()}} {
		e, survived := c.encoder(t), [5]int{}
		want := c.slowStripe(randomShards(newRandom(0), c.k, 40), Parity)
		for set := uint(1); set < 1<<16; set++ {
			if lost := members(set); len(lost) <= 4 && requireRebuilds(t, e, want, lost) {
				survived[len(lost)]++
			}
		}
		require.Equal(t, [5]int{0, 16, 120, 560, four}, survived)
		require.Equal(t, 3, e.coder.Tolerance())
	}
}

// requireEnough rebuilds the wanted shards from just those that are needed, by every call that can.
func requireEnough(t *testing.T, r *rand.Rand, e *Encoder, stripe [][]byte, want, needs []int) {
	t.Helper()
	n, size := len(stripe), len(stripe[0])
	given, expected, isWanted := make([][]byte, n), make([]bool, n), make([]bool, n)
	disks, have := newDisks(stripe)
	for _, s := range without(matrix.Sequence(n), needs...) {
		have[s] = nil
	}
	for _, s := range needs {
		given[s], expected[s] = stripe[s], true
	}
	off := r.IntN(size)
	ranges, sums := make([][]byte, n), make([][]byte, n)
	for _, s := range want {
		isWanted[s], ranges[s] = true, make([]byte, size-off)
		if !expected[s] {
			sums[s] = make([]byte, size)
		}
	}
	some := slices.Clone(given)
	require.NoError(t, e.ReconstructSome(some, isWanted))
	require.NoError(t, e.ReconstructRange(ranges, have, int64(size), int64(off)))
	fill, streamed := writers(n, want...)
	require.NoError(t, e.ReconstructStream(readers(given), fill))
	for _, s := range needs {
		require.Equal(t, 1, disks[s].reads)
		if len(without(want, needs...)) > 0 {
			one := make([][]byte, n)
			one[s] = given[s]
			require.NoError(t, e.DecodeIdx(sums, expected, one))
		}
	}
	for _, s := range want {
		isRight := bytes.Equal(stripe[s], some[s]) && bytes.Equal(stripe[s][off:], ranges[s]) && bytes.Equal(stripe[s], streamed[s].Bytes())
		require.True(t, isRight && (expected[s] || bytes.Equal(stripe[s], sums[s])), "%s: shard %d from %v", describe(e), s, needs)
	}
}

func TestNeedsOfGroupsAndPlainCodes(t *testing.T) {
	t.Parallel()
	plain := []groupedCode{{name: "plain", k: 4, g: 5, w: 4}, {name: "plain", k: 100, g: 3, w: 8}}
	for i, c := range slices.Concat(smallGroups, wideGroups, plain, []groupedCode{azure}) {
		r, n := newRandom(i), c.k+c.m()
		encoders := onEveryKernel(t, c.k, c.m(), c.w, c.options(WithParallelReads(i%3*2))...)
		stripe := fastStripe(t, r, encoders[0], 700)
		for round := range max(effort(6000, 150)/n/(1+n/40), 1) {
			e, order := encoders[round%len(encoders)], r.Perm(n)
			lost := r.IntN([]int{3, c.m() + 2, n}[r.IntN(5)%3])
			have, want := order[lost:], order[r.IntN(lost+1):]
			want = want[:min(len(want), 1+r.IntN([]int{2, n}[r.IntN(4)/3]))]
			needs, err := e.Needs(want, have)
			about := fmt.Sprintf("%s: %v from %v gives %v", c.name, want, have, needs)
			if !slowDetermines(e, have, want) {
				require.ErrorIs(t, err, ErrTooFewShards, about)
				continue
			}
			require.NoError(t, err, about)
			there := without(want, order[:lost]...)
			require.Equal(t, without(have, without(have, needs...)...), needs, "a part of have, in its order")
			require.True(t, slowDetermines(e, needs, want), about)
			require.True(t, len(needs) <= c.k || len(there) > c.k, about)
			switch extra := without(needs, there...); {
			case len(there) == len(want):
				require.ElementsMatch(t, want, needs, about)
			case c.groups == nil:
				require.Equal(t, without(have, there...)[:max(c.k-len(there), 0)], extra, about)
			case len(extra) > 0 && c.rows == nil: // A sparse row may do with less than a group.
				require.False(t, slowDetermines(e, without(needs, extra[r.IntN(len(extra))]), want), about)
			}
			requireEnough(t, r, e, stripe, want, needs)
		}
	}
}

func TestNeedsPrefersGroupsAndEarlierShards(t *testing.T) {
	e, all := azure.encoder(t), matrix.Sequence(16)
	backward := slices.Clone(all)
	slices.Reverse(backward)
	for _, c := range []struct{ want, have, needs []int }{
		{[]int{2}, without(all, 2), []int{0, 1, 3, 4, 5, 14}},
		{[]int{15}, without(backward, 15, 0, 1), []int{11, 10, 9, 8, 7, 6}},
		{[]int{2, 13}, without(all, 2), []int{0, 1, 3, 4, 5, 13, 14}},
		{[]int{0, 6}, without(all, 0, 6), without(all, 0, 6, 12, 13)},
		{[]int{0}, without(all, 0, 14), without(all, 0, 13, 14, 15)},
		{[]int{0}, without(backward, 0, 14), []int{15, 13, 12, 11, 10, 9, 8, 7, 5, 4, 3, 2}},
		{nil, nil, []int{}},
	} {
		require.Equal(t, c.needs, must(e.Needs(c.want, c.have)))
	}
	have := without(all[:14], 3)
	for _, e := range []*Encoder{e, mustEncoder(t, 10, 4, Auto)} {
		if !mem.RaceEnabled {
			require.EqualValues(t, 1, testing.AllocsPerRun(10, func() { must(e.Needs([]int{3}, have)) }))
		}
	}
	for says, lists := range map[string][2][]int{"want lists shard 16": {{16}, nil}, "have lists shard -1": {nil, {-1}}, "shard 3 twice": {{3, 3}, nil}, "shard 4 twice": {{4}, {4, 4}}} {
		_, err := e.Needs(lists[0], lists[1])
		require.ErrorIs(t, err, ErrOutOfRange)
		require.ErrorContains(t, err, says)
	}
	require.ErrorIs(t, second(new(Encoder).Needs(nil, nil)), ErrInvalidCode)
}

func TestKernelGroupsEveryMethod(t *testing.T) {
	t.Parallel()
	codes := slices.Concat([]groupedCode{azure, wideGroups[2]}, smallGroups, wideGroups[:2])
	for i, c := range codes[:effort(len(codes), 3)] {
		r := newRandom(i)
		for j, size := range []int{1403, 5, 9000}[:effort(3, 1)] {
			transform := dataTransforms[[]int{0, i % 3, i % 2}[j]]
			want := c.slowStripe(randomShards(r, c.k, size), transform)
			for _, e := range onEveryKernel(t, c.k, c.m(), c.w, c.options(WithTransform(transform))...) {
				require.Equal(t, want[c.k:], slowParity(e.Matrix(), want[:c.k], c.w, transform))
				exercise(t, r, e, want, placed(want, 0, 0))
				fill, parity := writers(e.m, matrix.Sequence(e.m)...)
				require.NoError(t, e.EncodeStream(readers(want[:c.k]), fill))
				require.Equal(t, want[len(want)-1], parity[e.m-1].Bytes())
				require.True(t, must(e.VerifyStream(readers(want))))
				for range effort(10, 2) {
					requireRebuilds(t, e, want, r.Perm(len(want))[:1+r.IntN(e.m)])
				}
			}
		}
	}
}

func TestGroupsCorrect(t *testing.T) {
	t.Parallel()
	for i, c := range slices.Concat(smallGroups, wideGroups, []groupedCode{azure, {"", 12, 2, 8, azure.groups, azureRows()}, {"", 6, 5, 4, evenGroups(6, 3), nil}}) {
		r, e := newRandom(i), c.encoder(t)
		want, most := fastStripe(t, r, e, 600), e.coder.Tolerance()
		for range effort(60, 4) {
			order, missing := r.Perm(len(want)), r.IntN(most+1)
			if r.IntN(2) == 0 { // Wrong local parity can hide in its sum.
				slices.SortStableFunc(order, func(a, b int) int { return min(b/(c.k+c.g), 1) - min(a/(c.k+c.g), 1) })
				missing = 0
			}
			requireCorrects(t, r, e, want, order[:missing], order[missing:][:(most-missing)/2])
			shards := lose(clone(want), order[:missing]...)
			for block := 0; block*e.BlockSize() < 600 && most-missing >= 2; block++ {
				shards[order[missing+r.IntN(len(want)-missing)]][block*e.BlockSize()] ^= 1
			}
			must(e.CorrectBlocks(shards))
			requireShards(t, e, want, shards, "CorrectBlocks")
		}
		require.ErrorIs(t, second(e.Correct(lose(clone(want), matrix.Sequence(most+1)...))), ErrTooFewShards)
	}
	e := azure.encoder(t)
	shards := fastStripe(t, newRandom(0), e, 100)
	spoil(shards[0])
	spoil(shards[7])
	before := clone(shards)
	require.ErrorIs(t, second(e.Correct(shards)), ErrUncorrectable)
	require.Equal(t, before, shards)
}

// The sites of a rebuild may each want other shards, and their results must still add up.
func TestGroupsDecodeIdxWithOtherDestinations(t *testing.T) {
	e := azure.encoder(t)
	want, expected := fastStripe(t, newRandom(0), e, 200), slices.Repeat([]bool{true}, 16)
	expected[0], expected[6], expected[7] = false, false, false
	sums := [][]byte{0: make([]byte, 200), 6: make([]byte, 200), 15: nil}
	for s := range want {
		if input := make([][]byte, 16); expected[s] {
			input[s] = want[s]
			for _, dst := range [][][][]byte{{sums}, {{0: sums[0], 15: nil}, {6: sums[6], 15: nil}}}[s%2] {
				require.NoError(t, e.DecodeIdx(dst, expected, input))
			}
		}
	}
	require.Equal(t, [][]byte{want[0], want[6]}, [][]byte{sums[0], sums[6]})
}

func TestGroupsReadOnlyTheirOwn(t *testing.T) {
	e := azure.encoder(t)
	want := fastStripe(t, newRandom(0), e, 1000)
	disks, have := newDisks(want)
	have[1] = nil
	dst, asked := [][]byte{1: make([]byte, 10), 15: nil}, func() (shards []int) {
		for s := range disks {
			shards, disks[s].reads = append(shards, slices.Repeat([]int{s}, disks[s].reads)...), 0
		}
		return shards
	}
	require.NoError(t, e.ReconstructRange(dst, have, 1000, 500))
	require.Equal(t, []int{0, 2, 3, 4, 5, 14}, asked())
	disks[3].failure = 1
	require.NoError(t, e.ReconstructRange(dst, have, 1000, 500))
	require.Len(t, asked(), 13)
	require.Equal(t, want[1][500:510], dst[1])

	streams := readers(want)
	streams[1], streams[6] = nil, io.MultiReader() // That one is of the wrong length, and must not be read.
	fill, _ := writers(16, 1)
	require.NoError(t, e.ReconstructStream(streams, fill))
	requireNoAllocs(t, "rebuilds", func() {
		must(0, e.Reconstruct(lose(want, 1)))
		must(0, e.Reconstruct(lose(want, 1, 2, 12)))
		must(0, e.Encode(want))
	})
}

func TestBadGroups(t *testing.T) {
	for says, c := range map[string]groupedCode{
		"this is width 16":         {k: 300, g: 2, groups: [][]int{{0}}},
		"this is width 10":         {k: 4, g: 2, w: 10, groups: [][]int{{0}}},
		"2 groups, each":           {k: 4, g: -1, groups: [][]int{{0}, {1}}},
		"group 1 is empty":         {k: 4, g: 1, groups: [][]int{{0}, {}}},
		"group 0 lists shard 5":    {k: 4, g: 1, groups: [][]int{{5}}},
		"group 0 lists shard -1":   {k: 4, g: 1, groups: [][]int{{-1}}},
		"shard 2 is listed twice":  {k: 4, g: 1, groups: [][]int{{2}, {1, 2}}},
		"has 2 rows, need 1":       {k: 2, g: 1, groups: [][]int{{0}}, rows: [][]uint64{{1, 1}, {1, 0}}},
		"of the matrix is 16; at ": {k: 2, g: 1, groups: [][]int{{0}}, rows: [][]uint64{{1, 16}}},
	} {
		_, err := NewEncoder(c.k, c.m(), c.w, c.options()...)
		require.ErrorIs(t, err, ErrInvalidCode)
		require.ErrorContains(t, err, says)
	}
	groups := [][]int{{1, 0}}
	option := WithLocalGroups(groups)
	groups[0][0] = 9
	e := mustEncoder(t, 2, 2, Auto, option)
	e.LocalGroups()[0][0] = 9
	require.Equal(t, [][]int{{1, 0}}, e.LocalGroups())
	require.Equal(t, mustEncoder(t, 2, 2, Auto).Matrix(), mustEncoder(t, 2, 2, Auto, option, WithLocalGroups(nil)).Matrix())

	// This group's parity is always zero.
	zero := groupedCode{k: 1, g: 1, w: 4, groups: [][]int{{0, 1}}}
	require.True(t, requireRebuilds(t, zero.encoder(t), zero.slowStripe([][]byte{{1, 2, 3}}, Parity), []int{1, 2}))
}

// A golden file is a whole stripe, data first. Released ones never change.
func TestGoldenGroups(t *testing.T) {
	codes := slices.Concat(smallGroups, wideGroups[:2], []groupedCode{azure})
	for _, c := range codes {
		path, size := fmt.Sprintf("testdata/groups/w%d-%d+%d+%d-%s.bin", c.w, c.k, c.g, len(c.groups), c.name), c.w*37+3
		if _, err := os.Stat(path); err != nil && *addGolden {
			require.NoError(t, os.WriteFile(path, bytes.Join(c.slowStripe(patternStripe(c.k, 0, size), Parity), nil), 0o644))
		}
		want := slices.Collect(slices.Chunk(must(os.ReadFile(path)), size))
		for _, e := range onEveryKernel(t, c.k, c.m(), c.w, c.options()...) {
			shards := patternStripe(c.k, c.m(), size)
			require.NoError(t, e.Encode(shards))
			require.Equal(t, want, shards, path)
			require.True(t, requireRebuilds(t, e, want, matrix.Sequence(max(min(c.g, 2), 1))), path)
		}
	}
	require.Len(t, must(os.ReadDir("testdata/groups")), len(codes), "a stored file is no longer tested")
}

// This code survives any two losses, but its group with parity leaves only one promised.
func TestCorrectKeepsToWhatGroupsPromise(t *testing.T) {
	e := groupedCode{"", 6, 1, 4, [][]int{{0, 1, 2}, {3, 4, 5, 6}}, nil}.encoder(t)
	want := fastStripe(t, newRandom(0), e, 100)
	requireCorrects(t, newRandom(0), e, want, []int{4}, nil)
	spoil(want[1])
	require.ErrorIs(t, second(e.Correct(want)), ErrUncorrectable)
}

func TestNeedsPassesOverGroupsOfMoreThanKShards(t *testing.T) {
	e := groupedCode{"", 3, 2, 4, [][]int{{0, 1, 2, 3, 4}}, nil}.encoder(t)
	require.Len(t, must(e.Needs([]int{0}, []int{1, 2, 3, 4, 5})), 3)
}

// A parity shard whose row is all zeros follows from no shard, but a rebuild needs one for its size.
func TestARowOfZerosIsRebuilt(t *testing.T) {
	e := groupedCode{"", 2, 1, 4, [][]int{{0, 1}}, [][]uint64{{0, 0}}}.encoder(t)
	want := fastStripe(t, newRandom(0), e, 100)
	shards := lose(clone(want), 2)
	require.NoError(t, e.Reconstruct(shards))
	require.Equal(t, want, shards)
}

// When a group's last shard fails, the pieces of its others may be needless, and still hold their buffers.
func TestRangeWithGroupsHasBuffersForNeedlessReads(t *testing.T) {
	r := newRandom(0)
	for _, c := range smallGroups {
		e := c.encoder(t)
		want := fastStripe(t, r, e, 300)
		for range effort(2000, 100) {
			broken, dst, available := r.Perm(len(want))[:1+r.IntN(e.m)], make([][]byte, len(want)), matrix.Sequence(len(want))
			have := hookedDisks(want, func(shard int) error {
				if slices.Contains(broken, shard) {
					return errBroken
				}
				return nil
			})
			wanted := slices.Compact([]int{broken[0], r.IntN(len(want))})
			for _, s := range wanted {
				dst[s] = make([]byte, 50)
			}
			_, lacks := e.Needs(wanted, slices.DeleteFunc(available, func(s int) bool { return slices.Contains(broken, s) }))
			require.Equal(t, lacks == nil, e.ReconstructRange(dst, have, 300, 100) == nil)
			for _, s := range wanted {
				require.True(t, lacks != nil || bytes.Equal(want[s][100:150], dst[s]))
			}
		}
	}
}
