package pyrit

import "fmt"

var errZeroEncoder = fmt.Errorf("%w: the Encoder is a zero value; make one with NewEncoder", ErrInvalidCode)

// checkCount reports whether a slice of what has one of two lengths, which may be equal.
func (c *code) checkCount(what string, got, want, orWant int) error {
	if c.k > 0 && (got == want || got == orWant) {
		return nil
	}
	return c.countError(what, got, want, orWant)
}

func (c *code) countError(what string, got, want, orWant int) error {
	switch {
	case c.k == 0:
		return errZeroEncoder
	case want == orWant:
		return fmt.Errorf("%w: %d %s, need %d", ErrShardCount, got, what, want)
	}
	return fmt.Errorf("%w: %d %s, need %d or %d", ErrShardCount, got, what, want, orWant)
}

// checkMultiple reports whether a shard of the given size holds whole symbols.
func (c *code) checkMultiple(size int64) error {
	if multiple := shardSizeMultiple(c.f.w); multiple > 1 && size%int64(multiple) != 0 {
		return fmt.Errorf("%w: %d bytes; at width %d it must be a multiple of %d", ErrShardSize, size, c.f.w, multiple)
	}
	return nil
}

// measure returns the size of the shards that are present, and their number.
func (c *code) measure(shards [][]byte) (size, present int, err error) {
	if err := c.checkCount("shards", len(shards), c.k+c.m, c.k+c.m); err != nil {
		return 0, 0, err
	}
	first := 0
	for first < len(shards)-1 && len(shards[first]) == 0 {
		first++
	}
	size = len(shards[first])
	for i, s := range shards {
		if len(s) == 0 {
			continue
		}
		if present++; len(s) != size {
			return 0, 0, sizesDiffer(i, len(s), first, size)
		}
	}
	return size, present, c.checkMultiple(int64(size))
}

// checkStripe returns the size of the shards, all of which must be present.
func (c *code) checkStripe(shards [][]byte) (size int, err error) {
	size, present, err := c.measure(shards)
	if err == nil && present < len(shards) {
		return 0, fmt.Errorf("%w: shard %d is empty; all %d must have the same nonzero size", ErrShardSize, firstMissing(shards), len(shards))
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

// sizesDiffer wraps ErrShardSize, and has more exact words than that one's.
func sizesDiffer(i, size, j, other int) error {
	return fmt.Errorf("pyrit: shard sizes differ: shard %d has %d bytes, shard %d has %d%.0w", i, size, j, other, ErrShardSize)
}

func (c *code) tooFew(present int) error {
	return fmt.Errorf("%w: %d of %d are present, need %d", ErrTooFewShards, present, c.k+c.m, c.k)
}
