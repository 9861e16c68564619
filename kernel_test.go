package pyrit

import (
	"bytes"
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/op"
)

// An emulated run that fell back to another kernel would prove nothing.
var expectKernels = flag.String("kernels", "", "fail unless these are the usable kernels, such as avx2,generic")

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
			all = append(all, k.name)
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
	for size := shardSizeMultiple(w); size <= blocks*w*wordSize; size += step * shardSizeMultiple(w) {
		sizes = append(sizes, size)
	}
	return sizes
}

func TestKernelEveryLength(t *testing.T) {
	againstReference(t, 5, 4, 4, Parity, lengths(4, effort(5, 3), effort(1, 3))...)
	for _, transform := range dataTransforms {
		for _, w := range []int{2, 4, 6, 8, 10} {
			againstReference(t, 3, 2, w, transform, lengths(w, effort(4, 3), effort(1, 37))...)
		}
	}
}

func TestKernelEveryCodeOfWidth4(t *testing.T) {
	for k := 1; k <= 17; k++ {
		for m := 0; k+m <= 17; m++ {
			if m <= op.MaxUnrolled || !testing.Short() || k+m == 17 {
				againstReference(t, k, m, 4, Parity, 128+4*k+m%4)
			}
		}
	}
}

func TestKernelEveryWidth(t *testing.T) {
	for _, w := range widths {
		for _, transform := range dataTransforms {
			block, multiple := w*wordSize, shardSizeMultiple(w)
			sizes := []int{block + 7*w, multiple, 3*block + 31*w + w - multiple}
			k, m := min(effort(10, 4), w+1), min(7, w)
			if testing.Short() && w > 12 { // the reference is slow there
				k, m = 2, 3
			}
			againstReference(t, k, m, w, transform, sizes[:effort(3, 1)]...)
		}
	}
}

// These take several tiles, look their products up, or fold.
func TestKernelWideCodes(t *testing.T) {
	codes := [][3]int{{17, 3, 8}, {64, 1, 8}, {24, 8, 8}, {250, 3, 8}, {40, 3, 10},
		{10, 20, 8}, {29, 51, 8}, {32, 16, 8}, {255, 2, 8}, {2, 255, 8}, {70, 67, 8}, {40, 70, 12}, {20, 5, 60}}
	for _, c := range codes[:effort(len(codes), 5)] {
		for _, transform := range dataTransforms[:effort(3, 1)] {
			againstReference(t, c[0], c[1], c[2], transform, c[2]*(effort(3, 1)*wordSize+5))
		}
	}
}

var twinOfAVX2 = &kernel{name: "twin of AVX2", pairs: 1, regSize: wordSize, maxStubs: 800, stashFrom: 4, foldPrice: 4}

// Each stub is run on its own, from each kind of lane.
func TestKernelEveryStub(t *testing.T) {
	data := randomBytes(newRandom(0), 2*256)
	var products [Sparse][16][]byte // to width 4, two blocks of width 8 are four lanes
	for _, transform := range dataTransforms {
		for c := range uint64(16) {
			products[transform][c] = slowParity([][]uint64{{c}}, [][]byte{data}, 4, transform)[0]
		}
	}
	check := func(k *kernel, transform Transform, from lane, coef ...uint8) {
		a, s := assembler{kernel: k}, stage{in: []lane{from}, coef: coef}
		if from.shard == inScratch {
			a.load(lane{0, 0})
			a.emit(op.Stash, a.offset(0))
		}
		shards := [][]byte{data}
		for i := range coef {
			s.out, shards = append(s.out, lane{1 + i, from.word}), append(shards, make([]byte, len(data)))
		}
		a.stubs(&s, transform)
		a.emit(op.Next)
		memory := scratchPool.Get().(*scratch)
		defer scratchPool.Put(memory)
		k.run(&job{code: a.code, shards: shards, scratch: memory, end: len(data), block: 256, stride: wordSize, cached: -1})
		for i, c := range coef {
			for at := from.word * wordSize; at < len(data); at += 256 {
				if !bytes.Equal(products[transform][c][at:at+128], shards[1+i][at:at+128]) {
					t.Fatalf("%s, %v, lane %v: output %d of %v is wrong", k.name, transform, from, i, coef)
				}
			}
		}
	}
	for _, k := range append(slices.Clip(kernels), twinOfAVX2) {
		for stub := range 256 {
			coef := slices.Repeat([]uint8{uint8(stub & 15), uint8(stub >> 4)}, k.pairs)
			for _, from := range []lane{{0, 0}, {0, 4}, {inScratch, 0}} {
				check(k, Parity, from, coef...)
			}
			check(k, Isomorphism, lane{0, 0}, coef...)
			for _, from := range []lane{{0, 0}, {0, 4}} {
				check(k, Embedding, from, coef...)
				if k.pairs == 1 { // with a tally
					check(k, Parity, from, 1, coef[0], coef[1])
				}
			}
		}
	}
}

// The pure Go kernel has a twin of every routine, those that it would not choose too.
func TestKernelTwins(t *testing.T) {
	r := newRandom(0)
	for _, twin := range []*kernel{
		twinOfAVX2,
		{name: "twin that looks up", pairs: 3, regSize: wordSize, stashFrom: 2, foldPrice: 99},
	} {
		for _, c := range [][2]int{{3, 1}, {3, 2}, {3, 3}, {20, 3}, {5, 7}, {17, 17}} {
			e := mustEncoder(t, c[0], c[1], 8, onKernel(twin))
			want := slowStripe(r, e, 256+8*9)
			exercise(t, r, e, want, clone(want))
		}
	}
}

// Shards of several strips, checked against the pure Go kernel on single blocks.
func TestKernelLongShards(t *testing.T) {
	r := newRandom(0)
	codes := [][3]int{{3, 2, 4}, {10, 4, 4}, {9, 8, 4}, {17, 3, 8}, {32, 16, 8}, {40, 20, 8}, {100, 3, 8}, {30, 4, 10}}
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

// Long shards are prefetched, and stored past the cache if they are aligned.
func TestKernelStreamingStores(t *testing.T) {
	r, size := newRandom(0), pastL2/4+3*128+43
	encoders := onEveryKernel(t, 2, 2, 4)
	want := patternStripe(2, 2, 251)
	for i := range want {
		want[i] = bytes.Repeat(want[i], size/251+1)[:size]
	}
	require.NoError(t, encoders[len(encoders)-1].Encode(want))
	for _, e := range encoders[:len(encoders)-1] {
		saved := *e.kernel
		e.kernel.prefetches, e.kernel.streamFrom = true, 1
		shards := clone(want)
		shards[3] = append(make([]byte, 1, size+1), want[3]...)[1:]
		if testing.Short() {
			clear(shards[2])
			clear(shards[3])
			require.NoError(t, e.Encode(shards))
			requireShards(t, e, want, shards, "Encode")
		} else {
			exercise(t, r, e, want, shards)
		}
		*e.kernel = saved
	}
}
