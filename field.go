package pyrit

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
)

// A Field is GF(2^w). Get one from [NewField].
//
// An element is a polynomial over GF(2) whose bit t is the coefficient of x^t,
// so a sum is an XOR. At width 8 it is a | b<<4, which stands for a + b·y, with
// a and b in the field of width 4 and y² = y + x. At width 16 it is a | b<<8,
// which stands for a + b·z, with a and b of width 8 and z² = z + 0x8a.
//
// A matrix is a slice of m rows of k elements: row i makes parity shard i.
type Field struct{ field gf.Field }

// NewField returns GF(2^w), for a width w of 2, 4, 6, 8, 10, 12, 16, 18, 20, 28,
// 36, 52, 58 or 60.
func NewField(w int) (Field, error) {
	f := Field{gf.New(w)}
	if f.Width() == 0 {
		return f, widthError(w)
	}
	return f, nil
}

func widthError(w int) error {
	return fmt.Errorf("%w: width %d is not usable; the usable widths are %s", ErrInvalidCode, w, list(gf.Widths))
}

// list joins numbers with commas, for an error.
func list(numbers []int) string {
	var s []byte
	for i, n := range numbers {
		if i > 0 {
			s = append(s, ", "...)
		}
		s = fmt.Append(s, n)
	}
	return string(s)
}

// Width returns w.
func (f Field) Width() int { return f.field.Width() }

// Mul returns a·b. It ignores bits beyond the field's width.
func (f Field) Mul(a, b uint64) uint64 { return f.field.Mul(a&f.field.Max(), b&f.field.Max()) }

// Inv returns 1/a, or 0 if a is 0. It ignores bits beyond the field's width.
func (f Field) Inv(a uint64) uint64 { return f.field.Inv(a & f.field.Max()) }

// checkMinors returns an error unless g is MDS.
func (f Field) checkMinors(g [][]uint64) error {
	if m, k := len(g), len(g[0]); !matrix.FewMinors(k, m) {
		return fmt.Errorf("%w: the matrix is not Generalized Cauchy, "+
			"and %d+%d shards have more than the %d minors that can be checked",
			ErrInvalidCode, k, m, matrix.MaxMinors)
	}
	if lost := matrix.FatalLoss(f.field, g); lost != nil {
		return fmt.Errorf("%w: the matrix is not MDS: it would not survive the loss of shards %s",
			ErrInvalidCode, list(lost))
	}
	return nil
}

// checkEntries returns an error unless g is m rows of k elements of f.
func (f Field) checkEntries(g [][]uint64, k, m int) error {
	if len(g) != m {
		return fmt.Errorf("%w: the matrix has %d rows, need %d", ErrInvalidCode, len(g), m)
	}
	for i, row := range g {
		if len(row) != k {
			return fmt.Errorf("%w: row %d of the matrix has %d entries, need %d", ErrInvalidCode, i, len(row), k)
		}
		for j, c := range row {
			if c > f.field.Max() {
				return fmt.Errorf("%w: entry [%d][%d] of the matrix is %d; at width %d the most is %d",
					ErrInvalidCode, i, j, c, f.Width(), f.field.Max())
			}
		}
	}
	return nil
}

// dimensions checks a caller's matrix, which need not be that of a code, and
// returns its number of columns and rows.
func (f Field) dimensions(g [][]uint64) (k, m int, err error) {
	if len(g) == 0 || len(g[0]) == 0 {
		return 0, 0, fmt.Errorf("%w: the matrix is empty, need at least one entry", ErrInvalidCode)
	}
	k, m = len(g[0]), len(g)
	if err := f.checkLimits(k, m); err != nil {
		return 0, 0, err
	}
	return k, m, f.checkEntries(g, k, m)
}

const (
	// maxEntries limits k·m at widths above 12, where one entry of the matrix compiles
	// to hundreds of bytes. An Encoder of width 16 compiles no entries, and is exempt.
	maxEntries = 1 << 17

	// points16 is the number of elements of width 16, each of which can serve one shard.
	points16 = 1 << 16
)

// checkCode returns an error unless an Encoder can have k data and m parity shards in f.
func (f Field) checkCode(k, m int) error {
	switch {
	case f.Width() != 16 || k < 1 || m < 0:
		return f.checkShape(k, m)
	case !fits16(k, m):
		return fmt.Errorf("%w: %d+%d shards; the most is %d, with the smaller number rounded up to a power of two",
			ErrInvalidCode, k, m, points16)
	}
	return nil
}

// checkShape returns an error unless f has a Cauchy matrix of k columns and m rows that may be held whole.
func (f Field) checkShape(k, m int) error {
	if err := f.checkLimits(k, m); err != nil || fits(k, m, f.Width()) {
		return err
	}
	return fmt.Errorf("%w: %d+%d shards do not fit width %d, which holds %d; widths that fit: %s",
		ErrInvalidCode, k, m, f.Width(), f.field.Max()+2, fittingWidths(k, m))
}

// checkLimits returns an error unless a matrix of k columns and m rows may be held whole.
func (f Field) checkLimits(k, m int) error {
	switch {
	case f.Width() == 0:
		return widthError(0)
	case k < 1 || m < 0:
		return fmt.Errorf("%w: %d data and %d parity shards; need at least 1 and 0", ErrInvalidCode, k, m)
	case k > MaxShards || m > MaxShards-k:
		return fmt.Errorf("%w: %d+%d shards; the most is %d, except in an Encoder of width 16",
			ErrInvalidCode, k, m, MaxShards)
	case f.Width() > 12 && k*m > maxEntries:
		return fmt.Errorf("%w: k·m is %d; above width 12 the most is %d, except in an Encoder of width 16",
			ErrInvalidCode, k*m, maxEntries)
	}
	return nil
}

// fits16 reports whether the points of width 16 suffice. The data or the parity shards,
// whichever are fewer, take a number of points that is a power of two.
func fits16(k, m int) bool {
	return max(k, m) <= points16 && (m == 0 || max(k, m)+matrix.PowerOfTwo(min(k, m)) <= points16)
}

// fits reports whether a code of at most MaxShards shards fits a width.
func fits(k, m, w int) bool {
	return uint64(k+m) <= gf.Ones(w)+2 && (w <= 12 || w == 16 || k*m <= maxEntries)
}

func fittingWidths(k, m int) string {
	return list(slices.DeleteFunc(slices.Clone(gf.Widths), func(w int) bool { return !fits(k, m, w) }))
}
