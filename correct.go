package pyrit

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/plan"
)

// Correct rebuilds f missing shards, and finds e shards with wrong bytes and
// repairs them in place, as long as 2e + f ≤ m. It returns the indexes of both
// kinds, ascending. Any shard may be written, so none may overlap another.
//
// One wrong bit makes a whole shard count as wrong. For damage that is scattered
// over more shards than the bound allows, use [Encoder.CorrectBlocks].
//
// With f > m it returns [ErrTooFewShards]. Otherwise, past the bound, it returns
// [ErrUncorrectable] wherever the code can tell. Damage that happens to lie within
// the bound of another valid stripe is "repaired" to that one, and with f = m
// nothing can be detected at all. A code with m > 16,384 gives [ErrOutOfRange].
//
// With local groups, the number of losses that [WithLocalGroups] promises, g or g+1, takes the place
// of m, even if the code survives more. For global rows from [WithMatrix], the first call finds
// a number by trying patterns, as far as it can in a fraction of a second.
func (e *Encoder) Correct(shards [][]byte) (repaired []int, err error) {
	return e.correct(shards, (*plan.Coder).Correct)
}

// CorrectBlocks is [Encoder.Correct] with the bound 2e + f ≤ m held for each block
// of [Encoder.BlockSize] bytes on its own. So it repairs rot that is scattered over
// any number of shards. It returns every shard that was missing or wrong anywhere.
// If any block is past repair, it changes nothing.
//
// Healthy stretches take as long as [Encoder.Verify], and a damaged block some
// microseconds. Each block is its own chance to be "repaired" wrongly if it is
// damaged past the bound, so keep checksums where that matters.
//
// A matrix from [WithMatrix] is far slower if it is not Cauchy, or has local groups. Wrong shards are
// then found by trying sets of them, fewer than 2^20 for each block in which other shards are wrong
// than in the block before. With eight of 18 shards wrong, such a block takes about a tenth of a second.
func (e *Encoder) CorrectBlocks(shards [][]byte) (repaired []int, err error) {
	return e.correct(shards, (*plan.Coder).CorrectBlocks)
}

// maxCorrectingParity is the most parity shards with which errors are located. That takes
// up to m² products, which is some seconds here.
const maxCorrectingParity = 1 << 14

// correct checks the shards, and then has one of the two methods correct them.
func (e *Encoder) correct(
	shards [][]byte, method func(*plan.Coder, [][]byte, int) ([]int, *plan.Disagreement),
) ([]int, error) {
	size, present, err := e.measure(shards)
	switch {
	case err != nil:
		return nil, err
	case e.m > maxCorrectingParity:
		return nil, fmt.Errorf("%w: %d parity shards; errors can be located with at most %d",
			ErrOutOfRange, e.m, maxCorrectingParity)
	case e.coder.Code.Groups == nil && present < e.k:
		return nil, e.tooFew(present)
	case len(shards)-present > e.coder.Tolerance():
		return nil, fmt.Errorf("%w: %d are missing; with these groups, correcting allows for %d",
			ErrTooFewShards, len(shards)-present, e.coder.Tolerance())
	}
	repaired, d := method(&e.coder, shards, size)
	if d != nil {
		return nil, fmt.Errorf("%w: the shards disagree near byte %d; with %d of them missing, at most %d can be wrong",
			ErrUncorrectable, d.At, len(shards)-present, d.MostWrong)
	}
	return repaired, nil
}
