package pyrit

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
)

const (
	// maxEntries limits k·m at widths above 12, where one entry of the matrix compiles
	// to hundreds of bytes. An Encoder of width 16 compiles no entries, and is exempt.
	maxEntries = 1 << 17

	// points16 is the number of elements of width 16, each of which can serve one shard.
	points16 = 1 << 16

	// maxMatrixEntries16 is the most entries that Encoder.Matrix returns at width 16: 8 MiB.
	maxMatrixEntries16 = 1 << 20
)

// autoWidth returns the fastest width that has room for k+m shards, whose sum may overflow.
func autoWidth(k, m int) int {
	switch {
	case k <= 17 && m <= 17-k:
		return 4
	case k <= 257 && m <= 257-k:
		return 8
	}
	return 16
}

// checkCode returns an error unless an Encoder can have k data and m parity shards in f.
func (f Field) checkCode(k, m int) error {
	switch {
	case f.Width() != 16 || k < 1 || m < 0:
		return f.checkShape(k, m)
	case !fits16(k, m):
		return fmt.Errorf("%w: %d+%d shards; the most is %d, with the smaller number rounded up to a power of two", ErrInvalidCode, k, m, points16)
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
		return fmt.Errorf("%w: %d+%d shards; the most is %d, except in an Encoder of width 16", ErrInvalidCode, k, m, MaxShards)
	case f.Width() > 12 && k*m > maxEntries:
		return fmt.Errorf("%w: k·m is %d; above width 12 the most is %d, except in an Encoder of width 16", ErrInvalidCode, k*m, maxEntries)
	}
	return nil
}

// fits16 reports whether the points of width 16 suffice. The fewer shards take a whole run of them.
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
