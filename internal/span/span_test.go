package span

import (
	"bytes"
	"crypto/subtle"
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/testenv"
)

// Each span routine is run on its own, between plain reads and writes, and compared with its definition.
func TestKernelEverySpanRoutine(t *testing.T) {
	t.Parallel()
	const size = 2 * grain
	data := randomShards(4, size)
	times := func(c uint8, b []byte) []byte {
		return reference.Encode([][]uint64{{uint64(c)}}, [][]byte{b}, 8, true)[0]
	}
	var products [256][4][]byte // Every expected value is a sum of these.
	for c := range products {
		for i := range data {
			if lowest := c & -c; c == lowest {
				products[c][i] = times(uint8(c), data[i])
			} else {
				products[c][i] = make([]byte, size)
				subtle.XORBytes(products[c][i], products[lowest][i], products[c^lowest][i])
			}
		}
	}
	// A value is known by its factors for the four spans of data.
	type value [4]uint8
	plus := func(x value, c uint8, y value) value {
		for i := range x {
			x[i] ^= uint8(reference.Mul(uint64(c), uint64(y[i]), 8))
		}
		return x
	}
	forward := func(c uint8, x, y *value) { *x = plus(*x, c, *y); *y = plus(*y, 1, *x) }
	inverse := func(c uint8, x, y *value) { *y = plus(*y, 1, *x); *x = plus(*x, c, *y) }
	start := [4]value{{0: 1}, {1: 1}, {2: 1}, {3: 1}}

	// run has the data in the shards 0–3 and the slots 1–4, and returns those slots after the steps.
	scratch := mem.GetScratch(64 << 10).Words
	run := func(k *Routines, writeShift int, steps ...op.Step) [][]byte {
		p := Runner{Routines: k}
		for i := range 4 {
			p.Steps = append(p.Steps, op.Step{Routine: op.Read + 1, Count: 1, Dst: op.Operand(1 + i), Src: op.Shard(i)})
		}
		p.Steps = append(p.Steps, steps...)
		for i := 0; i < 4 && !steps[0].Dst.IsShard(); i++ {
			p.Steps = append(p.Steps, op.Step{Routine: op.Write + 1, Count: 1, Dst: op.Shard(4 + i), Src: op.Operand(1 + i)})
		}
		j := job{shards: append(slices.Clip(data), randomShards(4, size)...), scratch: scratch, finish: direct, writeShift: writeShift}
		p.runStrip(&j, k, 0, size)
		return j.shards[4:]
	}
	check := func(want [4]value, writeShift, routine int, dst, src op.Operand) {
		step := op.Step{Routine: uint16(routine), Count: 1, Dst: dst, Src: src}
		for name, k := range usableKernels() {
			for i, got := range run(k, writeShift, step) {
				for j, c := range want[i] {
					subtle.XORBytes(got, got, products[c][j])
				}
				if !bytes.Equal(got, make([]byte, size)) {
					t.Fatalf("%s: span %d is wrong after %s", name, i, op.ListSpans([]op.Step{step}))
				}
			}
		}
	}
	for n := range 256 {
		c, set, added := uint8(n), start, start
		set[0], added[0] = value{1: c}, value{1, c}
		check(set, 0, op.Product+n, 1, 2)
		if c != 0 {
			check(set, 0, op.Read+n, 1, op.Shard(1))
			check(set, 0, op.Write+n, op.Shard(4), 2)
			check(added, op.AddWrite-op.Write, op.Write+n, op.Shard(4), 2)
			check(added, 0, op.AddProduct+n, 1, 2)
		}
		if f, i := start, start; op.IsTwiddle(c) {
			forward(c, &f[0], &f[1])
			check(f, 0, op.Forward+n, 1, 2)
			inverse(c, &i[0], &i[1])
			check(i, 0, op.Inverse+n, 1, 2)
		}
	}
	for position := range op.Quads {
		outer, left, right := op.QuadTwiddles(position)
		f, i := start, start
		forward(outer, &f[0], &f[2])
		forward(outer, &f[1], &f[3])
		forward(left, &f[0], &f[1])
		forward(right, &f[2], &f[3])
		check(f, 0, op.ForwardQuad+position, 1, 2)
		inverse(left, &i[0], &i[1])
		inverse(right, &i[2], &i[3])
		inverse(outer, &i[0], &i[2])
		inverse(outer, &i[1], &i[3])
		check(i, 0, op.InverseQuad+position, 1, 2)
		if position < op.ReadQuads {
			check(i, 0, op.ReadQuad+position, 1, op.Shard(0))
		}
	}
	const z = 0x100
	for name, k := range usableKernels() {
		for c := range uint64(255) {
			c, step := c+1, op.Step{Routine: op.AddZProduct + uint16(c+1), Count: 1, Dst: 1, Src: 1 + op.Operand(c%2)}
			got := run(k, 0, step)[0][size-grain:]
			want := reference.Encode([][]uint64{{1, c * z}}, [][]byte{data[0][size-grain:], data[step.Src-1][size-grain:]}, 16, true)[0]
			require.True(t, bytes.Equal(want, got), "%s: %s", name, op.ListSpans([]op.Step{step}))
		}
		convert := op.Step{Routine: op.Convert, Count: 2, Dst: 1, Src: 1}
		require.Equal(t, reference.Encode([][]uint64{{1, 77}}, data[:2], 8, false)[0],
			run(k, 0, convert, op.Step{Routine: op.AddProduct + 77, Count: 1, Dst: 1, Src: 2}, convert)[0], name)
	}
}

// randomShards returns the same shards each time.
func randomShards(n, size int) [][]byte {
	b := make([]byte, n*size)
	rand.NewChaCha8([32]byte{}).Read(b)
	return slices.Collect(slices.Chunk(b, size))
}

// An emulated run that fell back to another kernel would prove nothing.
var expectKernels = flag.String("kernels", "", "fail unless these are the usable kernels, such as avx2,generic")

func TestKernelList(t *testing.T) {
	require.Contains(t, usableKernels(), "generic")
	if *expectKernels != "" {
		require.ElementsMatch(t, slices.Compact(strings.Split(strings.ReplaceAll(*expectKernels, "+gfni", ""), ",")), slices.Collect(maps.Keys(usableKernels())))
	}
}

// Assembly cannot be preempted, so the bytes that one call may pass over have a bound.
func TestCallsAreShort(t *testing.T) {
	const spansOfAQuad = 4
	for _, tuning := range cpu.Tunings {
		for slots := 1; slots < 1<<17; slots *= 2 {
			r := Runner{SpanProgram: op.SpanProgram{Slots: slots, Steps: slices.Repeat([]op.Step{{Routine: op.ReadQuad}}, 64)}, Tuning: &tuning}
			for _, strip := range []int{r.strip(grain, 0), r.strip(1<<30, 0), r.strip(1<<30, 1<<40)} {
				require.Zero(t, strip%grain)
				require.LessOrEqual(t, stepsPerCall(strip)*min(spansOfAQuad*op.MaxSpan, slots)*strip, 8<<20)
			}
		}
	}
}

// With signals off, a goroutine stops only at a stack check. This loop has none but the
// assembly's own, as if everything around it were inlined. Without that the collector hangs.
func TestAssemblyLetsTheWorldStop(t *testing.T) {
	if len(usableKernels()) == 1 {
		t.Skip("there is no assembly")
	}
	if !testenv.InChild(t, "asyncpreemptoff=1") {
		return
	}
	for _, k := range usableKernels() {
		j := job{steps: []op.Step{{Routine: op.Product, Count: 1}}, routines: k.routines, scratch: make([]uint64, grain/8), size: grain, unit: grain}
		testenv.CollectDuring(func(stop *atomic.Bool) {
			for k != Generic && !stop.Load() {
				enter(&j)
			}
		})
	}
}

func TestOnlyLargeStripesAreStoredPastTheCache(t *testing.T) {
	r := Runner{Tuning: &cpu.Tuning{PastL2: 100, PastL3: 1000, StreamFrom: 2000}}
	var small, large job
	r.prepare(&small, op.Set, grain, 1999)
	r.prepare(&large, op.Set, grain, 2000)
	require.Equal(t, [2]int{direct, op.Stream}, [2]int{small.finish, large.finish})
	require.Equal(t, [2]op.Hint{op.HintInput | op.HintOutput, op.HintInput}, [2]op.Hint{small.hints, large.hints})
}
