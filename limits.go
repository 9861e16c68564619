package pyrit

import (
	"fmt"
	"slices"
)

// checkShape reports whether a code of k data and m parity shards fits f.
func (f Field) checkShape(k, m int) error {
	if err := f.checkLimits(k, m); err != nil || fits(k, m, f.w) {
		return err
	}
	return fmt.Errorf("%w: %d+%d shards do not fit width %d, which holds %d; widths that fit: %s",
		ErrInvalidCode, k, m, f.w, ones(f.w)+2, fittingWidths(k, m))
}

// checkLimits reports whether the library takes a matrix of k columns and m rows.
func (f Field) checkLimits(k, m int) error {
	switch {
	case f.w == 0:
		return widthError(0)
	case k < 1 || m < 0:
		return fmt.Errorf("%w: %d data and %d parity shards; need at least 1 and 0", ErrInvalidCode, k, m)
	case k > MaxShards || m > MaxShards-k:
		return fmt.Errorf("%w: %d+%d shards; the most is %d", ErrInvalidCode, k, m, MaxShards)
	case f.w > 12 && k*m > maxEntries:
		return fmt.Errorf("%w: k·m is %d; above width 12 the most is %d", ErrInvalidCode, k*m, maxEntries)
	}
	return nil
}

func fits(k, m, w int) bool { return uint64(k+m) <= ones(w)+2 && (w <= 12 || k*m <= maxEntries) }

func fittingWidths(k, m int) string {
	return list(slices.DeleteFunc(slices.Clone(widths), func(w int) bool { return !fits(k, m, w) }))
}
