package pyrit

import (
	"io"
	"math"
	"runtime"
	"runtime/pprof"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/plan"
)

func TestNewEncoderRefuses(t *testing.T) {
	for _, c := range []struct {
		k, m, w int
		opts    []Option
		says    string
	}{
		{0, 2, 4, nil, "0 data"},
		{2, -1, Auto, nil, "-1 parity"},
		{math.MinInt, math.MinInt, Auto, nil, "need at least 1"},
		{math.MaxInt, math.MaxInt, Auto, nil, "the most is 65536"},
		{math.MaxInt, math.MaxInt, 12, nil, "the most is 4097"},
		{4000, 98, 18, nil, "the most is 4097"},
		{10, 4, 5, nil, "2, 4, 6, 8, 10, 12, 16, 18, 20, 28, 36, 52, 58, 60"},
		{10, 8, 4, nil, "holds 17; widths that fit: 6, 8, 10"},
		{200, 58, 8, nil, "widths that fit: 10, 12, 16, 18"},
		{2000, 2000, 8, nil, "widths that fit: 12, 16"},
		{32769, 32767, Auto, nil, "32769+32767 shards; the most is 65536"},
		{3, 65533, 16, nil, "rounded up to a power of two"},
		{2, 1, 16, []Option{WithTransform(Embedding)}, "only the transform Parity"},
		{2, 1, 16, []Option{WithMatrix([][]uint64{{1, 1}})}, "only its default matrix"},
		{400, 400, 18, nil, "the most is 131072"},
		{2, 1, 4, []Option{nil}, "option 0 is nil"},
		{2, 1, 4, []Option{WithTransform(Sparse)}, "not for data"},
		{2, 1, 4, []Option{WithTransform(7)}, "Transform(7)"},
		{2, 1, 4, []Option{WithKernel("mmx")}, "generic"},
		{2, 1, 4, []Option{WithConcurrency(-1)}, "concurrency -1"},
		{2, 1, 4, []Option{WithMatrix(nil)}, "0 rows, need 1"},
		{2, 1, 4, []Option{WithMatrix([][]uint64{{1}})}, "1 entries, need 2"},
		{2, 1, 4, []Option{WithMatrix([][]uint64{{1, 16}})}, "the most is 15"},
		{2, 2, 4, []Option{WithMatrix([][]uint64{{1, 1}, {1, 1}})}, "loss of shards 0, 1"},
	} {
		e, err := NewEncoder(c.k, c.m, c.w, c.opts...)
		require.Nil(t, e)
		require.ErrorIs(t, err, ErrInvalidCode)
		require.ErrorContains(t, err, c.says)
	}
}

func TestAccessors(t *testing.T) {
	for _, c := range [][4]int{{10, 7, 4, 1}, {10, 8, 8, 1}, {1, 256, 8, 1}, {200, 58, 16, 2}} {
		e := mustEncoder(t, c[0], c[1], Auto)
		require.Equal(t, []int{c[0], c[1], c[0] + c[1], c[2], 32 * c[2], c[3]},
			[]int{e.DataShards(), e.ParityShards(), e.TotalShards(), e.Width(), e.BlockSize(), e.ShardSizeMultiple()})
		require.Equal(t, Parity, e.Transform())
	}
	for w, multiple := range map[int]int{2: 1, 6: 3, 10: 5, 12: 3, 18: 9, 20: 5, 28: 7, 36: 9, 52: 13, 58: 29, 60: 15} {
		require.Equal(t, multiple, mustEncoder(t, 1, 1, w).ShardSizeMultiple())
	}
}

func TestMatrixIsCopied(t *testing.T) {
	for _, g := range [][][]uint64{{{1, 1}, {1, 2}}, must(mustField(t, 10).Vandermonde(5, 4))} {
		want := matrix.ToDense(matrix.Dense(g), len(g), len(g[0]))
		e := mustEncoder(t, len(g[0]), len(g), 10, WithMatrix(g))
		g[0][0] = 9
		e.Matrix()[1][1] = 9
		require.Equal(t, [][]uint64(want), e.Matrix())
	}
}

func TestBadShardsChangeNothing(t *testing.T) {
	e := mustEncoder(t, 3, 2, 10)
	sized := func(sizes ...int) (shards [][]byte) {
		for _, size := range sizes {
			shards = append(shards, randomBytes(newRandom(size), 40)[:size])
		}
		return shards
	}
	flags := []bool{true, true, true}
	all := map[string]func([][]byte) error{
		"Encode":          e.Encode,
		"Verify":          func(s [][]byte) error { return second(e.Verify(s)) },
		"Reconstruct":     e.Reconstruct,
		"ReconstructData": e.ReconstructData,
		"ReconstructSome": func(s [][]byte) error { return e.ReconstructSome(s, flags) },
		"Correct":         func(s [][]byte) error { return second(e.Correct(s)) },
		"Update":          func(s [][]byte) error { return e.Update(s, sized(10, 0, 0)) },
	}
	check := func(name string, call func([][]byte) error, shards [][]byte, want error, says string) {
		before, behind := clone(shards), clone(pieces(shards, 0, 40))
		err := call(shards)
		require.ErrorIs(t, err, want, name)
		require.ErrorContains(t, err, says, name)
		require.Equal(t, before, clone(shards), name)
		require.Equal(t, behind, clone(pieces(shards, 0, 40)), name)
	}
	for name, call := range all {
		check(name, call, nil, ErrShardCount, "0 shards, need 5")
		check(name, call, sized(10, 10, 10, 10, 10, 10), ErrShardCount, "6 shards, need 5")
		check(name, call, sized(10, 0, 10, 15, 10), ErrShardSize, "pyrit: shard sizes differ: shard 3 has 15 bytes, shard 0 has 10")
		check(name, call, sized(7, 7, 7, 7, 7), ErrShardSize, "multiple of 5")
		want := ErrTooFewShards
		if name == "Encode" || name == "Verify" {
			want = ErrShardSize
			check(name, call, sized(10, 10, 10, 10, 0), want, "shard 4 is empty")
		}
		check(name, call, sized(0, 10, 0, 0, 10), want, "")
		check(name, call, sized(0, 0, 0, 0, 0), want, "")
	}
	whole := sized(10, 10, 10, 10, 10)
	check("flags", func(s [][]byte) error { return e.ReconstructSome(s, flags[:2]) }, whole, ErrShardCount, "2 flags, need 3 or 5")
	check("old", all["Update"], sized(0, 10, 10, 10, 10), ErrTooFewShards, "shard 0 is missing")
	check("new size", func(s [][]byte) error { return e.Update(s, sized(10, 0, 5)) }, whole, ErrShardSize, "new shard 2 has 5")
	check("new count", func(s [][]byte) error { return e.Update(s, nil) }, whole, ErrShardCount, "need 3")
	encodeIdx := func(idx int) func([][]byte) error {
		return func(s [][]byte) error { return e.EncodeIdx(s[0], idx, s[1:]) }
	}
	check("EncodeIdx", encodeIdx(-1), whole[:3], ErrOutOfRange, "need 0 to 2")
	check("EncodeIdx", encodeIdx(3), whole[:3], ErrOutOfRange, "need 0 to 2")
	check("EncodeIdx", encodeIdx(0), whole, ErrShardCount, "need 2")
	check("EncodeIdx", encodeIdx(0), sized(10, 10, 0), ErrShardSize, "shard 4 has 0")
	check("EncodeIdx", encodeIdx(0), sized(0, 0, 0), ErrShardSize, "empty")
	check("EncodeIdx", encodeIdx(0), sized(7, 7, 7), ErrShardSize, "multiple of 5")
}

func TestInputsMayAlias(t *testing.T) {
	for _, e := range onEveryKernel(t, 3, 2, 4) {
		data := randomBytes(newRandom(0), 1004)
		shards := [][]byte{data[:1003], data[:1003], data[1:], make([]byte, 1003), make([]byte, 1003)}
		require.NoError(t, e.Encode(shards))
		require.Equal(t, slowParity(e.Matrix(), shards[:3], 4, Parity), shards[3:])
	}
}

func TestNoAllocations(t *testing.T) {
	for _, c := range [][3]int{{10, 4, 4}, {8, 9, 4}, {17, 3, 8}, {29, 51, 8}, {200, 4, 8}, {10, 4, 10}, {30, 6, 16}} {
		for _, e := range onEveryKernel(t, c[0], c[1], c[2], WithConcurrency(2)) {
			for _, size := range []int{15, 1405, 5120} {
				shards := fastStripe(t, newRandom(0), e, mem.RoundUp(size, e.ShardSizeMultiple()))
				one, two := make([][]byte, e.k), make([][]byte, e.k)
				one[1], two[1], two[2] = shards[1], shards[1], shards[2]
				requireNoAllocs(t, describe(e), func() {
					must(0, e.Encode(shards))
					must(e.Verify(shards))
					must(e.Correct(shards))
					must(e.CorrectBlocks(shards))
					must(0, e.Reconstruct(lose(shards, 0, 2, e.k)))
					must(0, e.ReconstructData(lose(shards, 1)))
					must(0, e.Update(shards, one))
					must(0, e.Update(shards, two))
					must(0, e.EncodeIdx(shards[0], 0, shards[e.k:]))
				})
			}
		}
	}
	require.LessOrEqual(t, testing.AllocsPerRun(10, func() { must(NewEncoder(10, 4, Auto)) }), 1.0)
}

// liveBytes returns what is on the heap once garbage and pools are gone.
func TestLargestCodesFitInMemory(t *testing.T) {
	if !*exhaustive {
		t.Skip("compiles millions of entries")
	}
	for _, c := range [][3]int{{2048, 2049, 12}, {362, 362, 60}, {4065, 32, 60}} {
		var e *Encoder
		require.Less(t, allocatedBy(func() { e = mustEncoder(t, c[0], c[1], c[2]) }), uint64(1<<20))
		before := liveBytes()
		e.coder.Encoding(plan.Shape{})
		require.Less(t, liveBytes()-before, int64(128<<20))
		runtime.KeepAlive(e)
	}
}

func TestKeepsNoReferenceToShards(t *testing.T) {
	e := mustEncoder(t, 3, 2, 10)
	before := liveBytes()
	func() {
		shards := patternStripe(3, 2, 1<<20+4)
		require.NoError(t, e.Encode(shards))
		require.NoError(t, e.Reconstruct(lose(shards, 1)))
		require.NoError(t, e.Update(shards, shards[:3]))
		require.NoError(t, e.EncodeIdx(shards[0], 0, shards[3:]))
	}()
	// One collection leaves the pools as they are, with whatever they point to.
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	require.Less(t, int64(stats.HeapAlloc)-before, int64(1<<20))
	runtime.KeepAlive(e)
}

// The goroutines race to compile the plans, while the profiler interrupts the
// assembly and the collector scans their stacks.
func TestSharedEncoderUnderProfiler(t *testing.T) {
	if pprof.StartCPUProfile(io.Discard) == nil {
		defer pprof.StopCPUProfile()
	}
	for _, c := range [][3]int{{10, 4, 4}, {24, 8, 8}, {6, 3, 10}} {
		want := fastStripe(t, newRandom(0), mustEncoder(t, c[0], c[1], c[2]), 30005)
		for _, e := range onEveryKernel(t, c[0], c[1], c[2]) {
			var workers sync.WaitGroup
			results := make([][][]byte, 8)
			for worker := range results {
				workers.Add(1)
				go func() {
					defer workers.Done()
					r, shards := newRandom(worker%2), clone(want)
					for i := range effort(100, 5) {
						must(0, e.Encode(shards))
						must(0, e.Reconstruct(lose(shards, r.Perm(len(shards))[:e.m]...)))
						if i%50 == 0 {
							runtime.GC()
						}
					}
					results[worker] = shards
				}()
			}
			workers.Wait()
			for _, shards := range results {
				requireShards(t, e, want, shards, "sharing")
			}
		}
	}
}

func TestConcurrencyGivesTheSameBytes(t *testing.T) {
	r := newRandom(0)
	for i, c := range [][3]int{{3, 2, 4}, {40, 3, 8}, {4, 4, 10}} {
		one := mustEncoder(t, c[0], c[1], c[2])
		e := mustEncoder(t, c[0], c[1], c[2], WithConcurrency([]int{2, 3, math.MaxInt}[i]))
		piece := mem.RoundUp(1<<20/e.TotalShards(), 2*e.BlockSize()) // Two of these are shared out.
		for _, size := range []int{3*piece + 5, 8*piece + e.BlockSize() + 35}[:effort(2, 1)] {
			want := fastStripe(t, r, one, size)
			exercise(t, r, e, want, clone(want))
			requireCorrects(t, r, e, want, nil, []int{1})
		}
	}
}
