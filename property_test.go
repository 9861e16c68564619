package pyrit

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/gf"
)

// A stripe of a random code lives through random events, and must always equal
// what the reference makes of its data.
func TestRandomHistories(t *testing.T) {
	t.Parallel()
	for seed := range sweep(1000, 150, 30) {
		r := newRandom(seed)
		w := append(slices.Clip(widths), 4, 4, 4, 4, 8, 8, 8, 8, 16, 16)[r.IntN(len(widths)+10)]
		n := 1 + r.IntN(int(min(gf.Ones(w)+2, uint64(12+400/w))))
		k := 1 + r.IntN(n)
		opts := []Option{WithTransform(dataTransforms[r.IntN(5)%3]), onKernel(kernels[r.IntN(len(kernels))])}
		if w == 16 {
			opts = opts[1:]
		} else if r.IntN(3) == 0 {
			opts = append(opts, WithMatrix(must(mustField(t, w).RandomCauchy(k, n-k, r.Uint64()))))
		}
		e := mustEncoder(t, k, n-k, w, opts...)
		size := e.ShardSizeMultiple() * (1 + r.IntN(min(3*e.BlockSize(), 1500)/e.ShardSizeMultiple()))
		want := slowStripe(r, e, size)
		exercise(t, r, e, want, clone(want))

		newData, old := make([][]byte, k), make([][]byte, n)
		copy(old[k:], clone(want[k:]))
		for _, j := range r.Perm(k)[:min(k, 1+r.IntN(3))] {
			old[j], newData[j] = want[j], randomBytes(r, size)
			want[j] = bytes.Clone(newData[j])
		}
		oldData, given := clone(old[:k]), clone(newData)
		copy(want[k:], slowParity(e.Matrix(), want[:k], w, e.Transform()))
		require.NoError(t, e.Update(old, newData))
		requireShards(t, e, slices.Concat(oldData, want[k:], given), append(old, newData...), "Update")

		order, f := r.Perm(n), r.IntN(e.m+1)
		requireCorrects(t, r, e, want, order[:f], order[f:f+r.IntN((e.m-f)/2+1)])

		shards, expected, required := lose(clone(want), order[:f]...), slices.Clone(want), make([]bool, n)
		for _, s := range order[:f] {
			required[s] = r.IntN(2) == 0
			if !required[s] {
				expected[s] = nil
			}
		}
		require.NoError(t, e.ReconstructSome(shards, required))
		requireShards(t, e, expected, shards, "ReconstructSome")
	}
}

// An arena holds shards side by side, each with spare capacity, so that any stray write shows.
type arena struct {
	memory []byte
	shards [][]byte
	starts []int
}

// newArena makes a shard for each byte of shape: mostly of the given size, but
// also nil, empty with and without enough room, and of other sizes.
func newArena(shape []byte, size int) *arena {
	room := size + 70
	a := &arena{memory: randomBytes(newRandom(size), len(shape)*room)}
	for i, kind := range shape {
		start := i*room + 32
		s := a.memory[start : start+size : start+size+5]
		switch kind {
		case 1:
			s = nil
		case 2:
			s = s[:0]
		case 3:
			s = s[: 0 : size/2]
		case 4:
			s = s[:size/2]
		case 5:
			s = s[:size+1]
		}
		a.shards, a.starts = append(a.shards, s), append(a.starts, start)
	}
	return a
}

// methods is the number of calls that callMethod can make.
const methods = 17

// FuzzEncoder gives one method arbitrary arguments. It must not panic, must write
// only its outputs, and must change nothing if it fails.
func FuzzEncoder(f *testing.F) {
	for method := range uint8(methods) {
		f.Add(3, 2, 0, uint8(0), method, uint16(300), 1, []byte{0, 0, 0, 0, 0}, []byte{0, 1, 2})
		f.Add(3, 2, 8, uint8(1), method, uint16(531), 0, []byte{2, 0, 0, 1, 0}, []byte{1, 0, 1})
		f.Add(2, 4, 10, uint8(6), method, uint16(335), 700, []byte{0, 3, 0, 0, 0, 0}, []byte{0, 0})
		f.Add(3, 2, 4, uint8(35), method, uint16(7), -1, []byte{0, 4, 0, 5}, []byte{})
		f.Add(5, 4, 16, uint8(0), method, uint16(1030), 3, []byte{0, 2}, []byte{})
		f.Add(20, 14, 0, uint8(16), method, uint16(600), 2, []byte{}, []byte{})
	}
	f.Fuzz(func(t *testing.T, k, m, w int, options, method uint8, size uint16, number int, shape, other []byte) {
		opts := []Option{WithTransform(Transform(options+2) & 3), onKernel(kernels[int(options>>2&3)%len(kernels)]), WithConcurrency(int(options >> 4 & 1 * 2))}
		if options&32 != 0 && k > 0 && k < 9 {
			var g [][]uint64
			for i, c := range other {
				if i%k == 0 {
					g = append(g, nil)
				}
				g[i/k] = append(g[i/k], uint64(c))
			}
			opts = append(opts, WithMatrix(g))
		}
		e, err := NewEncoder(k, m, w, opts...)
		if err != nil {
			require.ErrorIs(t, err, ErrInvalidCode)
			return
		}
		if k+m > 300 || k*m*e.Width() > 1<<15 || len(shape) > 300 || len(other) > 300 {
			return // valid, but too slow to learn from
		}
		if options&64 == 0 { // the right counts, or few inputs would get far
			shape, other = slices.Concat(shape, make([]byte, k+m))[:k+m], slices.Concat(other, make([]byte, k))[:k]
		}
		n := int(size) % 2048
		a, b := newArena(shape, n), newArena(other, n)
		if (method%methods == 7 || method%methods == 14) && options&128 == 0 && e.Encode(a.shards) == nil { // give Correct a chance
			for _, c := range other[:min(len(other), 4)] {
				a.shards[int(c)%len(a.shards)][int(c)%len(a.shards[0])] ^= c
			}
		}
		before, otherBefore, headers := bytes.Clone(a.memory), bytes.Clone(b.memory), slices.Clone(a.shards)
		outputs, err := callMethod(e, method%methods, a.shards, b.shards, number)

		if err != nil {
			outputs = nil
			require.True(t, slices.ContainsFunc([]error{ErrShardCount, ErrShardSize, ErrTooFewShards, ErrOutOfRange, ErrUncorrectable},
				func(known error) bool { return errors.Is(err, known) }), err)
		}
		for i, s := range a.shards {
			if !slices.Contains(outputs, i) {
				require.Equal(t, []int{len(headers[i]), cap(headers[i])}, []int{len(s), cap(s)})
			} else if cap(headers[i]) >= len(s) {
				copy(before[a.starts[i]:], s)
			}
		}
		require.True(t, bytes.Equal(before, a.memory) && bytes.Equal(otherBefore, b.memory), "a write outside the outputs %v", outputs)
		if err == nil && (method%methods == 0 || method%methods == 7 || method%methods == 14) {
			require.True(t, must(e.Verify(a.shards)))
		}
	})
}

// callMethod returns the shards that the method may write.
func callMethod(e *Encoder, method uint8, shards, other [][]byte, number int) (outputs []int, err error) {
	var parity, missing, flagged []int
	flags := make([]bool, len(other))
	for i, s := range shards {
		if i >= e.k {
			parity = append(parity, i)
		}
		if len(s) == 0 && (method != 3 || i < e.k) {
			missing = append(missing, i)
		}
		if i < len(flags) && len(other[i]) > 0 {
			flags[i] = true
			if len(s) == 0 {
				flagged = append(flagged, i)
			}
		}
	}
	data, sinks := shards[:min(e.k, len(shards))], make([]io.Writer, len(shards))
	for i := range sinks {
		if number>>(i%32)&1 == 0 {
			sinks[i] = io.Discard
		}
	}
	first := append(slices.Clip(other), nil)[0]
	switch method {
	case 0:
		return parity, e.Encode(shards)
	case 1:
		return nil, second(e.Verify(shards))
	case 2:
		return missing, e.Reconstruct(shards)
	case 3:
		return missing, e.ReconstructData(shards)
	case 4:
		return flagged, e.ReconstructSome(shards, flags)
	case 5:
		return parity, e.Update(shards, other)
	case 6:
		return parity, e.EncodeIdx(first, number, shards[len(data):])
	case 7:
		return e.Correct(shards)
	case 8:
		return nil, e.Encode(must(e.Split(first)))
	case 9:
		return nil, e.Join(io.Discard, shards, number)
	case 10:
		_, _, err = e.AlignRange(int64(len(first)), int64(number), int64(number>>8))
		return nil, err
	case 11:
		return nil, e.EncodeStream(readers(data), sinks[len(data):])
	case 12:
		return nil, second(e.VerifyStream(readers(shards)))
	case 14:
		return e.CorrectBlocks(shards)
	case 15:
		// Only the first shard is wanted, so that a call which fails has written nothing.
		dst, have := make([][]byte, len(shards)), make([]io.ReaderAt, len(shards))
		for i := 1; i < len(shards); i++ {
			dst[0], have[i] = shards[0], bytes.NewReader(shards[i])
		}
		return []int{0}, e.ReconstructRange(dst, have, int64(len(first)), int64(number%3))
	case 16:
		dst, input, expected := make([][]byte, len(shards)), make([][]byte, len(shards)), make([]bool, len(shards))
		for i, s := range shards {
			expected[i] = number>>(i%32)&1 == 0
			if expected[i] {
				input[i] = s
			} else {
				dst[i], outputs = s, append(outputs, i)
			}
		}
		return outputs, e.DecodeIdx(dst, expected, input)
	}
	return nil, e.ReconstructStream(readers(shards), sinks)
}
