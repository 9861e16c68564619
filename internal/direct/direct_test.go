package direct

import (
	"bytes"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/testenv"
)

// methods has those that this CPU can run. The library's tests run them between guard pages.
var methods = []Method{LookupsInGo, AffineInGo}

// An emulated run that skipped the assembly would prove nothing.
var expectKernels = flag.String("kernels", "", "the library's kernels that must be usable, such as avx2,generic")

func TestKernelListHasTheMethods(t *testing.T) {
	if *expectKernels == "" {
		t.Skip("no kernels are named")
	}
	require.Equal(t, strings.Contains(*expectKernels, "gfni"), slices.Contains(methods, Affine))
	require.Equal(t, strings.Contains(*expectKernels, "avx2"), slices.Contains(methods, Lookups))
}

var usualTuning = cpu.Features{}.Tuning()

// requireProduct runs a random matrix of k columns and m rows in each mode, by the given methods. With
// isPlain its entries are all 1.
func requireProduct(t *testing.T, s Setting, methods []Method, k, m, size int, isPlain bool) {
	random := testenv.NewRandom(size + k)
	order, shards := random.Perm(k+m), make([][]byte, k+m)
	mem.AllocateShards(shards, size, mem.RoundUp(size, mem.CacheLine))
	data := testenv.RandomShards(random, k, size)
	for i, s := range order[:k] {
		copy(shards[s], data[i])
	}
	rows, entries := make([][]uint64, m), bytes.Repeat([]byte{1}, k*m)
	for i := range entries {
		if !isPlain {
			entries[i] = uint8(random.IntN(1 << s.Width))
		}
		rows[i/k] = append(rows[i/k], uint64(entries[i]))
	}
	want := reference.Encode(rows, data, s.Width, s.Transform == gf.Parity)
	for _, s.Method = range methods {
		what := fmt.Sprintf("method %d, %d+%d, %d bytes at width %d", s.Method, k, m, size, s.Width)
		var g Matrix
		g.Reset(s, order[:k], order[k:], entries)
		g.Run(shards, 0, size, op.Set, false)
		for i, s := range order[k:] {
			require.True(t, bytes.Equal(want[i], shards[s]), "%s: output %d", what, i)
		}
		require.Equal(t, op.Same, g.Run(shards, 0, size, op.Check, false), what)

		at, wrong, block := size-1-random.IntN(min(size, 1<<random.IntN(20))), shards[order[k+random.IntN(m)]], s.Width*layout.WordSize
		wrong[at] ^= 1
		found := g.Run(shards, 0, size, op.Check, false)
		require.True(t, found%block == 0 && found <= at, "%s: byte %d is found at %d", what, at, found)
		g.Run(shards, 0, size, op.Add, false)
		require.True(t, bytes.Equal(slices.Insert(make([]byte, size-1), at, 1), wrong), "%s: adding", what)
	}
}

func TestKernelMethodsAtEveryLength(t *testing.T) {
	random := testenv.NewRandom(0)
	for _, width := range []int{4, 8} {
		for size := 1; size <= 2*pieceSize+1; size++ {
			s := Setting{Width: width, Transform: gf.Transform(random.IntN(3)), Tuning: &usualTuning}
			some := methods
			if testing.Short() && size%7 != 0 { // The twins are slow, and so is the reference.
				if some = methods[2:]; len(some) == 0 || size > pieceSize {
					continue
				}
			}
			requireProduct(t, s, some, 1+random.IntN(4), 1+random.IntN(9), size, false)
			requireProduct(t, s, some, 1+random.IntN(4), 1, size, true)
		}
	}
}

// Each kind of piece has a loop for each number of outputs, in the first pass and in later ones.
func TestKernelEveryAffineLoop(t *testing.T) {
	for _, width := range []int{4, 8} {
		for _, size := range []int{43, 101, 187, 512} {
			for m := 1; m <= 2*passOutputs+1; m++ {
				s := Setting{Width: width, Transform: gf.Parity, Tuning: &usualTuning}
				requireProduct(t, s, methods[1:], 3, m, size, false)
			}
		}
	}
}

// Long shards take strips, many inputs take batches, and large stripes are streamed.
func TestKernelAffineStripsAndBatches(t *testing.T) {
	small := cpu.Tuning{PastL2: 1, PastL3: 1, StreamFrom: 1}
	affine := slices.DeleteFunc(slices.Clone(methods), func(m Method) bool { return !m.IsAffine() })
	cases := [][3]int{{35, 1, 8000}, {43, 6, 1800}, {3, 5, 9000}, {41, 2, 40_000}, {9, 3, 70_001}, {200, 11, 2100}}
	for i, c := range cases[:testenv.Effort(len(cases), 3)] {
		for _, tuning := range []*cpu.Tuning{&small, &usualTuning} {
			s := Setting{Width: 4 + i%2*4, Transform: gf.Parity, Tuning: tuning}
			requireProduct(t, s, affine, c[0], c[1], c[2], false)
			if c[1] == 1 {
				requireProduct(t, s, affine, c[0], 1, c[2], true)
			}
		}
	}
}

func TestShapesFillCacheLines(t *testing.T) {
	if size := unsafe.Sizeof(affineShape{}); unsafe.Sizeof(0) == 8 {
		require.Zero(t, size%mem.CacheLine, size)
	}
}

func TestKernelSolverRebuildsWhatIsWanted(t *testing.T) {
	random := testenv.NewRandom(0)
	for _, c := range [][3]int{{1, 16, 4}, {16, 1, 4}, {9, 8, 4}, {17, 3, 8}, {63, 3, 8}, {64, 9, 8}, {3, 253, 8}, {200, 56, 8}} {
		k, m, width, size := c[0], c[1], c[2], 3
		code, transform := matrix.Default(gf.New(width), k, m), gf.Transform(random.IntN(3))
		if k == 9 { // This puts a data shard at infinity, and has no row of ones.
			code.X, code.Y = slices.Clone(code.X), slices.Clone(code.Y)
			code.X[0], code.Y[2] = code.Y[2], code.X[0]
		}
		want := testenv.RandomShards(random, k, size)
		want = append(want, reference.Encode(code.Dense(), want, width, transform == gf.Parity)...)
		for _, method := range methods {
			solver := NewSolver(Setting{method, width, transform, &usualTuning}, &code)
			for round := range testenv.Effort(30, 4) {
				lost, required := random.Perm(k + m)[:1+random.IntN(m)], make([]bool, k+m)
				for i, s := range lost {
					required[s] = i == 0 || round%2 == 0 || random.IntN(2) == 0
				}
				shards := testenv.Lose(testenv.Clone(want), lost...)
				var l Losses
				require.True(t, l.Survey(shards, k, k+m, required))
				solver.Rebuild(shards, &l, k != 9 && l.NeedOnlyRow0)
				for s := range shards {
					if slices.Contains(lost, s) && !required[s] {
						require.Empty(t, shards[s])
					} else {
						require.Equal(t, want[s], shards[s], "method %d, %v: shard %d of %v", method, c, s, lost)
					}
				}
			}
		}
	}
}

func TestSurveyNoticesUnequalSizes(t *testing.T) {
	for _, sizes := range [][]int{{3, 0, 1}, {1, 2, 3}, {4, 4, 5}, {2, 6, 0, 4}} {
		var shards [][]byte
		for _, n := range sizes {
			shards = append(shards, make([]byte, n))
		}
		require.False(t, new(Losses).Survey(shards, 1, len(shards), nil), sizes)
	}
}
