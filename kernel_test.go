package pyrit

import (
	"bytes"
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/direct"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
)

// An emulated run that fell back to another kernel would prove nothing.
var expectKernels = flag.String("kernels", "", "fail unless these are the usable kernels, such as avx2,generic")

// kernelLabel tells apart the two kernels that are called avx512.
func kernelLabel(k *plan.Kernel) string {
	if k.Direct == direct.Affine {
		return k.Name + "+gfni"
	}
	return k.Name
}

func TestKernelList(t *testing.T) {
	names := Kernels()
	t.Log(names)
	require.Equal(t, "generic", names[len(names)-1])
	require.Equal(t, names[0], mustEncoder(t, 2, 1, Auto).Kernel())
	for _, name := range names {
		require.Equal(t, name, mustEncoder(t, 2, 1, Auto, WithKernel(name)).Kernel())
	}
	if *expectKernels != "" {
		var all []string
		for _, k := range kernels {
			all = append(all, kernelLabel(k))
		}
		require.Equal(t, *expectKernels, strings.Join(all, ","))
	}
}

// misaligned copies shards to odd addresses, with a canary on both sides of each.
func misaligned(t *testing.T, shards [][]byte) (copies [][]byte, checkCanaries func()) {
	const margin = 64
	var buffers [][]byte
	for i, s := range shards {
		canary := bytes.Repeat([]byte{0xa5}, margin+i*7%64)
		buffer := slices.Concat(canary, s, canary)
		buffers, copies = append(buffers, buffer), append(copies, buffer[len(canary):][:len(s)])
	}
	return copies, func() {
		for i, b := range buffers {
			n := (len(b) - len(shards[i])) / 2
			require.Equal(t, 2*n, bytes.Count(b[:n], []byte{0xa5})+bytes.Count(b[len(b)-n:], []byte{0xa5}), "a write outside shard %d", i)
		}
	}
}

// againstReference checks every kernel at each size.
func againstReference(t *testing.T, k, m, w int, transform Transform, sizes ...int) {
	t.Helper()
	r, encoders := newRandom(k+m+w), onEveryKernel(t, k, m, w, WithTransform(transform))
	for _, size := range sizes {
		want := slowStripe(r, encoders[0], size)
		for _, e := range encoders {
			shards, checkCanaries := misaligned(t, want)
			exercise(t, r, e, want, shards)
			checkCanaries()
		}
	}
}

// lengths returns every step-th valid length up to the given number of blocks.
func lengths(w, blocks, step int) (sizes []int) {
	for size := layout.SizeMultiple(w); size <= blocks*w*layout.WordSize; size += step * layout.SizeMultiple(w) {
		sizes = append(sizes, size)
	}
	return sizes
}

func TestKernelEveryLength(t *testing.T) {
	t.Parallel()
	againstReference(t, 5, 4, 4, Parity, lengths(4, effort(5, 3), effort(1, 3))...)
	againstReference(t, 5, 4, 8, Parity, lengths(8, effort(10, 3), sweep(1, 11, 37))...)
	againstReference(t, 3, 2, 16, Parity, lengths(16, effort(5, 3), sweep(1, 11, 37))...)
	for _, transform := range dataTransforms {
		for _, w := range []int{2, 4, 6, 8, 10} {
			againstReference(t, 3, 2, w, transform, lengths(w, effort(4, 3), sweep(1, 5, 37))...)
		}
	}
}

func TestKernelEveryCodeOfWidth4(t *testing.T) {
	for k := 1; k <= 17; k++ {
		for m := 0; k+m <= 17; m++ {
			if m <= op.UnrolledRows || !testing.Short() || k+m == 17 {
				againstReference(t, k, m, 4, Parity, 128+4*k+m%4)
			}
		}
	}
}

func TestKernelEveryWidth(t *testing.T) {
	t.Parallel()
	for _, w := range ringWidths {
		for _, transform := range dataTransforms {
			block, multiple := w*layout.WordSize, layout.SizeMultiple(w)
			sizes := []int{block + 7*w, multiple, 3*block + 31*w + w - multiple}
			k, m := min(effort(10, 4), w+1), min(7, w)
			if testing.Short() && w > 12 { // the reference is slow there
				k, m = 2, 3
			}
			againstReference(t, k, m, w, transform, sizes[:effort(3, 1)]...)
		}
	}
}

// These take several tiles, or span routines.
func TestKernelWideCodes(t *testing.T) {
	t.Parallel()
	codes := [][3]int{{17, 3, 8}, {64, 1, 8}, {24, 8, 8}, {250, 3, 8}, {40, 3, 10},
		{10, 20, 8}, {29, 51, 8}, {32, 16, 8}, {255, 2, 8}, {2, 255, 8}, {70, 67, 8}, {40, 70, 12}, {20, 5, 60}}
	for _, c := range codes[:effort(len(codes), 5)] {
		for _, transform := range dataTransforms[:effort(3, 1)] {
			againstReference(t, c[0], c[1], c[2], transform, c[2]*(effort(3, 1)*layout.WordSize+5))
		}
	}
}

// The twins take the programs of the assembly kernels, so that every host runs those.
var (
	twinOfAVX2   = newGenericKernel("twin of AVX2", op.Target{Pairs: 1, RegisterSize: 32, HasPasses: true, CarriesSums: true, JumpsPerEntry: true, SpansReadShards: true, CopyFromPasses: 4})
	twinOfAVX512 = newGenericKernel("twin of AVX-512", op.Target{Pairs: 3, RegisterSize: 32, CopyFromPasses: 2})
	twinOfGFNI   = copyOf(twinOfAVX512)
)

func init() {
	twinOfAVX512.Direct, twinOfAVX512.Costs = direct.LookupsInGo, plan.LookupCosts(7)
	twinOfGFNI.Name, twinOfGFNI.Direct, twinOfGFNI.Costs = "twin of GFNI", direct.AffineInGo, &plan.AffineCosts
}

// Each stub is run on its own, from each source.
func TestKernelEveryStub(t *testing.T) {
	const block = 8 * layout.WordSize
	data := randomBytes(newRandom(0), 2*block)
	var products [Sparse][16][]byte // To width 4, two blocks of width 8 are four lanes.
	for _, transform := range dataTransforms {
		for c := range uint64(16) {
			products[transform][c] = slowParity([][]uint64{{c}}, [][]byte{data}, 4, transform)[0]
		}
	}
	scratch := new(op.Scratch)
	// run runs some routines, each with its operands, between clearing the accumulators and going to the next block.
	run := func(k *plan.Kernel, shards [][]byte, routines ...[]int) (listing func() string) {
		routines = slices.Insert(routines, 0, []int{op.ClearPairs + max(k.Pairs, 2) - 1})
		j := op.Job{Shards: shards, Scratch: scratch, End: len(data), Block: block, Stride: layout.WordSize, StreamMask: op.NeverStream}
		for _, r := range append(routines, []int{op.NextBlock}) {
			address := uint64(r[0])
			if !k.IsPureGo() {
				address = uint64(k.Addresses[r[0]])
			}
			j.Program = append(j.Program, uint32(address), uint32(address>>32))
			for _, operand := range r[1:] {
				j.Program = append(j.Program, uint32(operand))
			}
		}
		k.RunBlocks(&j)
		return func() string { return k.ListBlocks(j.Program) }
	}
	checkWhole := func(k *plan.Kernel, c int) {
		got := make([]byte, len(data))
		listing := run(k, [][]byte{data, got}, []int{op.WholeStub + c, 0}, []int{op.AccToShard, op.ShardStride, 4}, []int{op.AccToShard + 2, op.ShardStride, 0})
		if !bytes.Equal(slowParity([][]uint64{{uint64(c)}}, [][]byte{data}, 8, Parity)[0], got) {
			t.Fatalf("%s: the product is wrong after\n%s", k.Name, listing())
		}
	}
	// check runs routines that leave coefs[a] times half of the data in accumulator a.
	check := func(k *plan.Kernel, transform Transform, half int, coefs []int, routines ...[]int) {
		shards := [][]byte{data}
		for a := range coefs {
			shards = append(shards, make([]byte, len(data)))
			routines = append(routines, []int{op.AccToShard + 2*a, (1 + a) * op.ShardStride, 4 * half})
		}
		listing := run(k, shards, routines...)
		for a, c := range coefs {
			for at := half * block / 2; at < len(data); at += block {
				if !bytes.Equal(products[transform][c][at:][:block/2], shards[1+a][at:][:block/2]) {
					t.Fatalf("%s, %v: accumulator %d is wrong after\n%s", k.Name, transform, a, listing())
				}
			}
		}
	}
	for _, k := range append(slices.Clip(kernels), twinOfAVX2) {
		for stub := 1; stub < 256; stub++ {
			half, pair, loading := stub%2, []int{stub & 15, stub >> 4}, op.LoadingStub+op.Sources*stub
			load := []int{op.LowToInput + half*op.LoadCopies + stub/2%op.LoadCopies, 0}
			plain := [][]int{load}
			for p := range k.Pairs {
				plain = append(plain, []int{op.Stub + op.MaxPairs*stub + p})
			}
			if k.HasPasses {
				checkWhole(k, stub)
				check(k, Parity, 0, pair, []int{loading + op.FromLow, 0})
			} else {
				check(k, Parity, half, slices.Repeat(pair, k.Pairs), plain...)
			}
			check(k, Parity, half, pair, load, []int{op.InputToScratch, 0}, []int{loading + op.FromScratch, 0})
			for half := 0; half < 2 && k.HasPasses; half++ {
				check(k, Parity, half, append(pair, 1), []int{loading + op.FromLowAndTally + half, 0})
			}
		}
		for c := 1; c < 16; c++ {
			for a := range op.EmbeddedAccumulators(k.Pairs) {
				check(k, Embedding, 0, append(make([]int, a), c), []int{op.LowToInput, 0}, []int{op.EmbeddedStub + 4*c + a}, []int{op.ReduceAcc + a})
			}
			for half := 0; half < 2 && k.HasPasses; half++ {
				check(k, Embedding, half, []int{c}, []int{op.LoadingEmbeddedStub + 2*c + half, 0}, []int{op.ReduceAcc})
			}
		}
	}
}

// The pure Go kernel has a twin of every routine, those that it would not choose too.
func TestKernelTwins(t *testing.T) {
	r := newRandom(0)
	for _, twin := range []*plan.Kernel{twinOfAVX2, twinOfAVX512, twinOfGFNI} {
		for _, c := range [][2]int{{3, 1}, {3, 2}, {3, 3}, {20, 3}, {5, 7}, {17, 17}} {
			e := mustEncoder(t, c[0], c[1], 8, onKernel(twin))
			want := slowStripe(r, e, 256+8*9) // This is a packet.
			exercise(t, r, e, want, clone(want))
		}
	}
}

// Shards of several strips, checked against the pure Go kernel on single blocks.
func TestKernelLongShards(t *testing.T) {
	t.Parallel()
	r := newRandom(0)
	codes := [][3]int{{3, 2, 4}, {10, 4, 4}, {9, 8, 4}, {17, 3, 8}, {32, 16, 8}, {40, 20, 8}, {100, 3, 8}, {30, 4, 10}, {40, 20, 16}}
	for _, c := range codes[:effort(len(codes), 1)] {
		encoders := onEveryKernel(t, c[0], c[1], c[2])
		generic := encoders[len(encoders)-1]
		size := 130<<10 + 35*generic.ShardSizeMultiple()
		want := randomShards(r, generic.TotalShards(), size)
		for lo := 0; lo < size; lo += generic.BlockSize() {
			require.NoError(t, generic.Encode(pieces(want, lo, min(lo+generic.BlockSize(), size))))
		}
		for _, e := range encoders {
			exercise(t, r, e, want, clone(want))
		}
	}
}

func pieces(shards [][]byte, lo, hi int) (out [][]byte) {
	for _, s := range shards {
		out = append(out, s[lo:hi:hi])
	}
	return out
}
