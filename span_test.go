package pyrit

import (
	"bytes"
	"crypto/subtle"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/reference"
)

// Each span routine is run on its own, between plain reads and writes, and compared with its definition.
func TestKernelEverySpanRoutine(t *testing.T) {
	t.Parallel()
	const size = 2 * spanGrain
	data := randomShards(newRandom(0), 4, size)
	times := func(c uint8, b []byte) []byte { return slowParity([][]uint64{{uint64(c)}}, [][]byte{b}, 8, Parity)[0] }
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
	scratch := make([]column, minSpanScratch/columnSize)
	run := func(k *kernel, writeShift int, steps ...op.Step) [][]byte {
		p := plan{kernel: k}
		for i := range 4 {
			p.spans.Steps = append(p.spans.Steps, op.Step{Routine: op.Read + 1, Count: 1, Dst: op.Operand(1 + i), Src: op.Shard(i)})
		}
		p.spans.Steps = append(p.spans.Steps, steps...)
		for i := 0; i < 4 && !steps[0].Dst.IsShard(); i++ {
			p.spans.Steps = append(p.spans.Steps, op.Step{Routine: op.Write + 1, Count: 1, Dst: op.Shard(4 + i), Src: op.Operand(1 + i)})
		}
		j := spanJob{shards: append(slices.Clip(data), clone(data)...), scratch: scratch, finish: direct, writeShift: writeShift}
		p.runSteps(&j, 0, size)
		return j.shards[4:]
	}
	check := func(want [4]value, writeShift, routine int, dst, src op.Operand) {
		step := op.Step{Routine: uint16(routine), Count: 1, Dst: dst, Src: src}
		for _, k := range kernels {
			for i, got := range run(k, writeShift, step) {
				for j, c := range want[i] {
					subtle.XORBytes(got, got, products[c][j])
				}
				if !bytes.Equal(got, make([]byte, size)) {
					t.Fatalf("%s: span %d is wrong after %s", k.name, i, op.ListSpans([]op.Step{step}))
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
		if n := position - op.QuadPosition(false, 0, 0); n >= 0 && n < op.ReadQuads {
			check(i, 0, op.ReadQuad+n, 1, op.Shard(0))
		}
	}
	const z = 0x100
	for _, k := range kernels {
		for c := range uint64(255) {
			c, step := c+1, op.Step{Routine: op.AddZProduct + uint16(c+1), Count: 1, Dst: 1, Src: 1 + op.Operand(c%2)}
			got := run(k, 0, step)[0][size-spanGrain:]
			want := slowParity([][]uint64{{1, c * z}}, pieces([][]byte{data[0], data[step.Src-1]}, size-spanGrain, size), 16, Parity)[0]
			require.True(t, bytes.Equal(want, got), "%s: %s", k.name, op.ListSpans([]op.Step{step}))
		}
		convert := op.Step{Routine: op.Convert, Count: 2, Dst: 1, Src: 1}
		require.Equal(t, slowParity([][]uint64{{1, 77}}, data[:2], 8, Embedding)[0],
			run(k, 0, convert, op.Step{Routine: op.AddProduct + 77, Count: 1, Dst: 1, Src: 2}, convert)[0], k.name)
	}
}

// lossPatterns returns m shards to lose, and fewer: scattered and clustered, with and without the first parity shard.
func lossPatterns(seed, k, m int) (patterns [][]int) {
	r := newRandom(seed)
	for kind := range 4 {
		order := r.Perm(k + m)
		if kind >= 2 {
			for i, first := 0, r.IntN(k+m); i < len(order); i++ {
				order[i] = (first + i) % (k + m)
			}
		}
		order = slices.DeleteFunc(order, func(s int) bool { return s == k })
		if kind%2 == 1 {
			order = slices.Insert(order, 0, k)
		}
		patterns = append(patterns, order[:[]int{m, 1 + r.IntN(m)}[r.IntN(3)/2]])
	}
	return patterns
}

// Every number of shards is tried, with -exhaustive in sixteen splits into k and m. The reference
// codes a few symbols, which are repeated to fill shards of the sizes that are planned for differently.
func TestEveryCodeOfWidth8(t *testing.T) {
	t.Parallel()
	for n := 2; n <= 257; n += effort(1, 17) {
		r := newRandom(n)
		for _, m := range r.Perm(n - 1)[:min(n-1, sweep(16, 1, 1))] {
			m++
			k := n - m
			column := randomShards(r, k, 8) // This is a short block with words of one byte.
			column = append(column, slowParity(mustEncoder(t, k, m, 8).Matrix(), column, 8, Parity)...)
			for i, lost := range lossPatterns(n*m, k, m) {
				e, want := mustEncoder(t, k, m, 8, onKernel(kernels[(m+i)%len(kernels)])), make([][]byte, n)
				for s, words := range column {
					for _, b := range words {
						want[s] = append(want[s], bytes.Repeat([]byte{b}, wordSize)...)
					}
					want[s] = append(bytes.Repeat(want[s], []int{1, 2, 9}[(n+i)%3]), words[:8*(m%2)]...)
				}
				shards := lose(clone(want), lost...)
				require.NoError(t, e.Reconstruct(shards))
				requireShards(t, e, want, shards, "Reconstruct")
				require.True(t, must(e.Verify(shards)), describe(e))
			}
		}
	}
}
