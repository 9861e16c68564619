package pyrit

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/reference"
)

func allBut(e *Encoder, lost ...int) []int {
	return without(matrix.Sequence(e.TotalShards()), lost...)
}

func mustPlan(t testing.TB, e *Encoder, lost int, have []int) *Repair {
	t.Helper()
	r, err := e.PlanRepair(lost, have)
	require.NoError(t, err)
	return r
}

// wordsOf returns the number of words that a repair moves for a block.
func wordsOf(r *Repair) (words int) {
	for _, h := range r.Helpers() {
		words += len(reference.Trace(make([]byte, r.encoder.Width()), h.Masks, r.encoder.Width()))
	}
	return words
}

// requireRepair rebuilds a shard from the reference's traces, with which the library's must agree. It returns the words moved.
func requireRepair(t *testing.T, e *Encoder, shards [][]byte, lost int, have []int) (words int) {
	t.Helper()
	r, doing := mustPlan(t, e, lost, have), fmt.Sprintf("%s, shard %d of %d bytes from %v", describe(e), lost, len(shards[0]), have)
	var traces [][]byte
	for _, h := range r.Helpers() {
		want := reference.Trace(shards[h.Shard], h.Masks, e.Width())
		got, err := e.Trace([]byte{7}, shards[h.Shard], h.Masks)
		require.True(t, err == nil && got[0] == 7 && bytes.Equal(want, got[1:]) && slices.Contains(have, h.Shard), doing)
		traces = append(traces, want)
	}
	got := bytes.Repeat([]byte{0xa5}, len(shards[0]))
	require.NoError(t, r.Rebuild(got, traces), doing)
	require.True(t, bytes.Equal(shards[lost], got), doing)
	needs, err := e.Needs([]int{lost}, have)
	require.NoError(t, err)
	if words = wordsOf(r); words >= len(needs)*e.Width() {
		whole := make([]Helper, len(needs))
		for i, shard := range needs {
			whole[i].Shard = shard
		}
		require.Equal(t, whole, r.Helpers(), doing)
	}
	return words
}

func TestEveryRepairAtWidth4(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	for n := 2; n <= 17; n++ {
		for m := 1; m < n; m += effort(1, 5) {
			e := mustEncoder(t, n-m, m, 4, WithTransform(dataTransforms[r.IntN(3)]))
			shards := slowStripe(r, e, 128+23)
			for lost := 0; lost < n; lost += effort(1, 4) {
				words := requireRepair(t, e, shards, lost, allBut(e, lost))
				require.True(t, words < 4*e.k || e.k == 1 || m == 1, "%s gains nothing for shard %d", describe(e), lost)
			}
		}
	}
}

func TestTheGainCarriesOver(t *testing.T) {
	r := newRandom(0)
	for _, c := range []struct {
		e           *Encoder
		lost, words int
		absent      []int
	}{
		{mustEncoder(t, 10, 4, 4), 0, 31, []int{5}},
		{mustEncoder(t, 10, 4, 4), 12, 33, []int{5, 11}},
		{mustEncoder(t, 10, 4, 4), 3, 40, []int{5, 6, 7}},
		{mustEncoder(t, 20, 8, 8), 3, 138, []int{0, 27}},
		{mustEncoder(t, 13, 4, 4), 3, 34, nil},
		{mustEncoder(t, 241, 16, 8), 256, 1028, nil},
		{mustEncoder(t, 10, 4, 4, WithMatrix(matrix.Sparsest(mustField(t, 4).field, 10, 4, 1, 1))), 7, 26, nil},
		{mustEncoder(t, 20, 8, 8, WithMatrix(matrix.Sparsest(mustField(t, 8).field, 20, 8, 1, 1))), 22, 135, nil},
		{mustEncoder(t, 12, 4, 4, WithLocalGroups([][]int{{0, 1, 2, 3, 4, 5}, {6, 7, 8, 9, 10, 11}})), 0, 24, nil},
		{mustEncoder(t, 12, 4, 4, WithLocalGroups([][]int{{0, 1, 2, 3, 4, 5}, {6, 7, 8, 9, 10, 11}})), 12, 36, nil},
	} {
		words := requireRepair(t, c.e, slowStripe(r, c.e, 301), c.lost, allBut(c.e, append(c.absent, c.lost)...))
		require.LessOrEqual(t, words, c.words, "%s, shard %d", describe(c.e), c.lost)
	}
}

func TestKernelRepairsOfDrawnCodes(t *testing.T) {
	t.Parallel()
	r := newRandom(1)
	for range effort(150, 12) {
		w := []int{4, 4, 8, 8, 8, widths[r.IntN(len(widths))]}[r.IntN(6)]
		n := 2 + r.IntN(min(40, 1<<min(w, 8)))
		k := 1 + r.IntN(n-1)
		options := []Option{WithTransform(Parity)}
		if w != 16 {
			options[0] = WithTransform(dataTransforms[r.IntN(3)])
		}
		if (w == 4 || w == 8) && k > 1 && n-k > 1 && r.IntN(4) == 0 {
			options = append(options, WithLocalGroups([][]int{matrix.Sequence(k / 2)}))
		}
		encoders := onEveryKernel(t, k, n-k, w, options...)
		shards := fastStripe(t, r, encoders[0], (1+r.IntN([]int{9, 400, 5000}[r.IntN(3)]))*encoders[0].ShardSizeMultiple())
		lost, have := r.IntN(n), r.Perm(n)[:k+r.IntN(n-k+1)]
		if r.IntN(10) > 0 {
			have = slices.DeleteFunc(have, func(s int) bool { return s == lost })
		}
		start, end, err := encoders[0].AlignRange(int64(len(shards[0])), int64(r.IntN(len(shards[0]))), 1)
		require.NoError(t, err)
		for _, e := range encoders {
			e.planner.Store(encoders[0].planner.Load()) // One search will do.
			if _, err := e.Needs([]int{lost}, have); err != nil {
				_, got := e.PlanRepair(lost, have)
				require.Equal(t, err, got)
				continue
			}
			requireRepair(t, e, shards, lost, have)
			requireRepair(t, e, pieces(shards, int(start), int(end)), lost, have)
		}
	}
}

func TestKernelRepairsOfLongShards(t *testing.T) {
	for _, e := range onEveryKernel(t, 4, 4, 4) {
		requireRepair(t, e, fastStripe(t, newRandom(0), e, effort(3e6+3, 4e5+3)), 1, allBut(e, 1))
	}
}

// A golden file is a shard, followed by its trace for each of the lists of masks.
func TestGoldenTraces(t *testing.T) {
	for w, lists := range map[int][][]byte{4: {{1}, {6, 13}, {15, 8, 3}, {2, 4, 9, 7}}, 8: {{255}, {0x81, 0x3c, 0x16}, {128, 64, 32, 16, 8, 4, 2, 1}}} {
		path, size := fmt.Sprintf("testdata/traces/w%d.bin", w), w*(32*9+5)+w-1
		file, err := os.ReadFile(path)
		if *addGolden && errors.Is(err, fs.ErrNotExist) {
			file = randomBytes(newRandom(w), size)
			for _, masks := range lists {
				file = append(file, reference.Trace(file[:size], masks, w)...)
			}
			err = os.WriteFile(path, file, 0o644)
		}
		require.NoError(t, err)
		for _, e := range onEveryKernel(t, 2, 2, w) {
			got := slices.Clone(file[:size])
			for _, masks := range lists {
				got, err = e.Trace(got, file[:size], masks)
				require.NoError(t, err)
			}
			require.True(t, bytes.Equal(file, got), describe(e))
		}
	}
}

func TestPlansAreDeterministicAndShared(t *testing.T) {
	e := mustEncoder(t, 6, 3, Auto)
	want := mustPlan(t, mustEncoder(t, 6, 3, Auto), 2, allBut(e, 2)).Helpers()
	got := make([]*Repair, 4)
	var done sync.WaitGroup
	for i := range got {
		done.Add(1)
		go func() {
			defer done.Done()
			got[i], _ = e.PlanRepair(2, allBut(e, 2))
		}()
	}
	done.Wait()
	for _, r := range got {
		for _, h := range r.Helpers() {
			clear(h.Masks) // They are the caller's own.
		}
		require.Equal(t, want, r.Helpers())
	}
	have := allBut(e, 2)
	first := mustPlan(t, e, 2, have)
	slices.Reverse(have)
	require.Same(t, first.scheme, mustPlan(t, e, 2, have).scheme)
}

func TestPlansTakeBoundedMemory(t *testing.T) {
	e, r, before := mustEncoder(t, 100, 20, Auto), newRandom(0), liveBytes()
	for range effort(1000, 300) {
		order := r.Perm(120)
		require.NotNil(t, mustPlan(t, e, order[0], order[1:]).scheme)
	}
	require.Less(t, liveBytes()-before, int64(2<<20))
	require.Equal(t, 100, e.DataShards())
}

func TestTraceAndRebuildDoNotAllocate(t *testing.T) {
	if mem.RaceEnabled {
		t.Skip("the race detector makes pools forget")
	}
	for _, c := range [][3]int{{10, 4, 4}, {20, 8, 8}, {5, 1, 4}, {4, 2, 16}} {
		e := mustEncoder(t, c[0], c[1], c[2])
		shards, r := fastStripe(t, newRandom(0), e, 5006), mustPlan(t, e, 0, allBut(e, 0))
		helpers, dst := r.Helpers(), make([]byte, 5006)
		traces := make([][]byte, len(helpers))
		require.Zero(t, testing.AllocsPerRun(20, func() {
			for i, h := range helpers {
				traces[i], _ = e.Trace(traces[i][:0], shards[h.Shard], h.Masks)
			}
			r.Rebuild(dst, traces)
		}), describe(e))
		require.Equal(t, shards[0], dst)
	}
}

func TestRepairRefusesBadArguments(t *testing.T) {
	e, shard := mustEncoder(t, 10, 4, Auto), make([]byte, 130)
	r, dst := mustPlan(t, e, 0, allBut(e, 0)), bytes.Repeat([]byte{1}, 130)
	traces := slices.Repeat([][]byte{shard[:66]}, 13)
	plan := func(e *Encoder, lost int, have ...int) error {
		_, err := e.PlanRepair(lost, have)
		return err
	}
	trace := func(e *Encoder, shard []byte, masks ...byte) error {
		got, err := e.Trace(dst[:2], shard, masks)
		require.Len(t, got, 2)
		return err
	}
	for _, c := range []struct {
		got, want error
		says      string
	}{
		{plan(e, 14), ErrOutOfRange, "is 14"},
		{plan(e, -1), ErrOutOfRange, "is -1"},
		{plan(e, 0, 1, 99), ErrOutOfRange, "shard 99"},
		{plan(e, 0, 1, 1), ErrOutOfRange, "1 twice"},
		{plan(e, 0, 1, 2), ErrTooFewShards, "2 of 14"},
		{plan(new(Encoder), 0), ErrInvalidCode, "zero value"},
		{trace(new(Encoder), shard), ErrInvalidCode, "zero value"},
		{trace(e, nil, 1), ErrShardSize, "empty"},
		{trace(e, shard, 1, 16), ErrOutOfRange, "mask 1 is 16"},
		{trace(e, shard, 0), ErrOutOfRange, "mask 0 is 0"},
		{trace(e, shard, 1, 2, 3, 4, 5), ErrOutOfRange, "5 masks"},
		{trace(mustEncoder(t, 2, 2, 16), shard, 1), ErrOutOfRange, "width 16"},
		{trace(mustEncoder(t, 2, 2, 16), shard[:3]), ErrShardSize, "3 bytes"},
		{r.Rebuild(dst, traces[1:]), ErrShardCount, "12 traces, need 13"},
		{r.Rebuild(dst, append(traces[1:], shard[:65])), ErrShardSize, "trace 12, of shard 13, has 65 bytes"},
		{r.Rebuild(dst[:128], traces), ErrShardSize, "dst of 128"},
		{r.Rebuild(nil, make([][]byte, 13)), ErrShardSize, "empty"},
		{new(Repair).Rebuild(dst, nil), ErrInvalidCode, "zero value"},
		{(*Repair)(nil).Rebuild(dst, nil), ErrInvalidCode, "nil"},
	} {
		require.ErrorIs(t, c.got, c.want)
		require.ErrorContains(t, c.got, c.says)
	}
	require.Empty(t, append(new(Repair).Helpers(), (*Repair)(nil).Helpers()...))
	require.Equal(t, bytes.Repeat([]byte{1}, 130), dst)
}
