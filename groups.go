package pyrit

import (
	"fmt"
	"slices"
)

// WithLocalGroups makes a locally repairable code (LRC): the last len(groups) of the m parity
// shards are each the XOR of one group, so that a lost shard is rebuilt from its group alone. The
// other g = m − len(groups) parity shards are global. For example, k = 12 and m = 4 with two groups
// of six data shards is a 12+2+2 code. The groups are part of the stored format.
//
// A group lists data shards, global parity shards or both. Groups are not empty and share no
// shard, and a shard need not be in any. The option copies them. It needs width 4 or 8. With no
// groups, the code is a plain one.
//
// Such a code is not MDS: some sets of k shards do not give the rest. It survives any g losses. It
// survives any g+1 if every data shard is in a group, and no group mixes data with parity. Beyond
// that, it rebuilds whatever the remaining shards determine, and otherwise gives [ErrTooFewShards].
// [Encoder.Needs] tells which.
func WithLocalGroups(groups [][]int) Option {
	own := cloneGroups(groups)
	return func(s *settings) error {
		s.coder.Code.Groups = own
		return nil
	}
}

// LocalGroups returns a copy of the groups, or nil for a plain code.
func (e *Encoder) LocalGroups() [][]int { return cloneGroups(e.coder.Code.Groups) }

func cloneGroups(groups [][]int) (clones [][]int) {
	for _, group := range groups {
		clones = append(clones, slices.Clone(group))
	}
	return clones
}

// setGroups checks the groups that the options left, and any global rows, and makes the matrix of them.
func (s *settings) setGroups() error {
	c := &s.coder.Code
	switch width := c.Field.Width(); {
	case width != 4 && width != 8:
		return fmt.Errorf("%w: local groups need width 4 or 8, and so at most 257 shards; this is width %d",
			ErrInvalidCode, width)
	case len(c.Groups) > c.M:
		return fmt.Errorf("%w: %d groups, each with a parity shard, but m is %d", ErrInvalidCode, len(c.Groups), c.M)
	}
	groupOf := map[int]int{}
	for i, group := range c.Groups {
		if len(group) == 0 {
			return fmt.Errorf("%w: group %d is empty", ErrInvalidCode, i)
		}
		for _, shard := range group {
			if shard < 0 || shard >= c.K+c.Globals() {
				return fmt.Errorf("%w: group %d lists shard %d; the data and the global parity are 0 to %d",
					ErrInvalidCode, i, shard, c.K+c.Globals()-1)
			}
			if other, isTaken := groupOf[shard]; isTaken {
				return fmt.Errorf("%w: shard %d is listed twice, in group %d and in group %d",
					ErrInvalidCode, shard, other, i)
			}
			groupOf[shard] = i
		}
	}
	if c.General != nil {
		if err := (Field{c.Field}).checkEntries(c.General, c.K, c.Globals()); err != nil {
			return fmt.Errorf("%w; with groups, WithMatrix gives only the global rows", err)
		}
	}
	c.SetGroups(c.Groups)
	return nil
}
