package pyrit

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/plan"
)

var errZeroEncoder = fmt.Errorf("%w: the Encoder is a zero value; make one with NewEncoder", ErrInvalidCode)

// checkCount returns an error unless a slice has one of two lengths, which may be equal. The error
// calls its elements by the noun what.
func (e *Encoder) checkCount(what string, got, want, orWant int) error {
	if e.k > 0 && (got == want || got == orWant) {
		return nil
	}
	return e.countError(what, got, want, orWant)
}

func (e *Encoder) countError(what string, got, want, orWant int) error {
	switch {
	case e.k == 0:
		return errZeroEncoder
	case want == orWant:
		return fmt.Errorf("%w: %d %s, need %d", ErrShardCount, got, what, want)
	}
	return fmt.Errorf("%w: %d %s, need %d or %d", ErrShardCount, got, what, want, orWant)
}

// checkMultiple returns an error unless a shard of the given size holds whole symbols.
func (e *Encoder) checkMultiple(size int64) error {
	if multiple := e.ShardSizeMultiple(); multiple > 1 && size%int64(multiple) != 0 {
		return fmt.Errorf("%w: %d bytes; at width %d it must be a multiple of %d",
			ErrShardSize, size, e.Width(), multiple)
	}
	return nil
}

// measure returns the size of the shards that are present, and their number.
func (e *Encoder) measure(shards [][]byte) (size, present int, err error) {
	if err := e.checkCount("shards", len(shards), e.k+e.m, e.k+e.m); err != nil {
		return 0, 0, err
	}
	size, present, err = commonSize(shards)
	if err != nil {
		return 0, 0, err
	}
	return size, present, e.checkMultiple(int64(size))
}

// commonSize returns the length that the slices have which are not empty, and their number.
func commonSize(shards [][]byte) (size, present int, err error) {
	total := int64(0)
	for _, s := range shards {
		size, present, total = max(size, len(s)), present+plan.OneIf(len(s) > 0), total+int64(len(s))
	}
	if total == int64(size)*int64(present) {
		return size, present, nil
	}
	first := slices.IndexFunc(shards, func(s []byte) bool { return len(s) > 0 })
	odd := slices.IndexFunc(shards, func(s []byte) bool { return len(s) > 0 && len(s) != len(shards[first]) })
	return 0, 0, sizesDiffer(odd, len(shards[odd]), first, len(shards[first]))
}

// checkStripe returns the size of the shards, all of which must be present.
func (e *Encoder) checkStripe(shards [][]byte) (size int, err error) {
	if len(shards) == e.k+e.m && len(shards) > 0 { // On packets, this quick way past measure saves a tenth of a call.
		size, differences := len(shards[0]), 0
		for _, s := range shards {
			differences |= len(s) ^ size
		}
		if differences == 0 && size > 0 {
			return size, e.checkMultiple(int64(size))
		}
	}
	size, present, err := e.measure(shards)
	if err == nil && present < len(shards) {
		return 0, fmt.Errorf("%w: shard %d is empty; all %d must have the same nonzero size",
			ErrShardSize, firstMissing(shards), len(shards))
	}
	return size, err
}

// firstMissing returns the index of the first missing shard, or −1.
func firstMissing(shards [][]byte) int {
	for i, s := range shards {
		if len(s) == 0 {
			return i
		}
	}
	return -1
}

// sizesDiffer wraps ErrShardSize without printing it, since its own words are more exact.
func sizesDiffer(i, size, j, other int) error {
	return fmt.Errorf("pyrit: shard sizes differ: shard %d has %d bytes, shard %d has %d%.0w",
		i, size, j, other, ErrShardSize)
}

func (e *Encoder) tooFew(present int) error {
	if e.coder.Code.Groups != nil {
		return fmt.Errorf("%w: %d of %d are present, "+
			"and with these groups they do not determine the shards that are wanted", ErrTooFewShards, present, e.k+e.m)
	}
	return fmt.Errorf("%w: %d of %d are present, need %d", ErrTooFewShards, present, e.k+e.m, e.k)
}
