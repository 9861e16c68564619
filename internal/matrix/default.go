package matrix

import (
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// This file is the stored format's choice of matrices, which docs/format.md
// states in words. Nothing that it computes may ever change.

// Default returns the matrix of a code that was given none.
func Default(f gf.Field, k, m int) Cauchy {
	switch {
	case f.Width() == 4:
		return Cauchy{f, width4.X[:m], width4.Y[:k], width4.Row[:m], width4.Col[:k]}
	case m == 0:
		return Cauchy{Field: f}
	case f.Width() == 16:
		return default16(f, k, m)
	}
	points := append(make([]uint64, 0, k+m+64), Infinity)
	if f.Width() == 8 {
		// Small numbers are the subfield, whose products cost less, and an FFT works
		// on aligned segments of numbers.
		for p := range m - 1 {
			points = append(points, uint64(p))
		}
		for p := PowerOfTwo(m - 1); len(points) < k+m; p++ {
			if p == 256 {
				p = m - 1
			}
			points = append(points, uint64(p))
		}
	} else {
		// Zero and the powers of x come first, since their quotients have few terms.
		r := f.Ring()
		points = append(points, 0)
		for t := range r.Len {
			points = append(points, r.Reduce(1<<t))
		}
		for p := uint64(1); len(points) < k+m; p++ {
			if bits.OnesCount64(r.Lightest(p)) > 1 {
				points = append(points, p)
			}
		}
	}
	return NewCauchy(f, points[:m], points[m:k+m])
}

// width4 has every default matrix of width 4 as a top left corner. The order of
// its points came from a search for the fewest XORs.
var width4 = NewCauchy(gf.New(4),
	[]uint64{Infinity, 0, 7, 12, 9, 10, 11, 13, 14, 5, 6, 3, 4, 15, 1, 2},
	[]uint64{8, 2, 1, 15, 4, 3, 6, 5, 14, 13, 11, 10, 9, 12, 7, 0, Infinity})

// default16 gives the first points, a power of two of them, to whichever shards are
// fewer, data or parity, and the following points to the others. Those are scaled by the
// polynomial that vanishes on the first segment. That cancels the factor which an FFT
// of a segment's length would need, so encoding scales nothing.
func default16(f gf.Field, k, m int) Cauchy {
	space, fewer, segment := f.Space(), min(k, m), PowerOfTwo(min(k, m))
	points, scales := make([]uint64, k+m), slices.Repeat([]uint64{1}, k+m)
	for i := range points {
		number := i
		if i >= fewer {
			number += segment - fewer
			scales[i] = uint64(space.Point(number / segment))
		}
		points[i] = uint64(space.Point(number))
	}
	if k >= m {
		return Cauchy{f, points[:m], points[m:], scales[:m], scales[m:]}
	}
	return Cauchy{f, points[k:], points[:k], scales[k:], scales[:k]}
}

// PowerOfTwo returns the least power of two that is at least n.
func PowerOfTwo(n int) int { return 1 << bits.Len(uint(max(n-1, 0))) }
