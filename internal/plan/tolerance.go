package plan

import (
	"slices"

	"github.com/pyrit/pyrit/internal/matrix"
)

// Tolerance returns the number of losses that the code survives in every pattern.
func (c *Coder) Tolerance() int {
	code := &c.Code
	switch {
	case code.Groups == nil:
		return code.M
	case code.Ungrouped == nil:
		c.tolerance.once.Do(func() { c.tolerance.losses = matrix.Tolerance(code.General) })
		return c.tolerance.losses
	}
	return code.Globals() + OneIf(c.dataParities() != nil)
}

// dataParities returns the local parity shards whose XOR is that of all data. It returns nil unless
// every data shard is in a group, and no group mixes data with parity.
func (c *Coder) dataParities() (parities []int) {
	covered := 0
	for i, group := range c.Code.Groups {
		if slices.Max(group) < c.Code.K {
			parities, covered = append(parities, c.Code.K+c.Code.Globals()+i), covered+len(group)
		}
	}
	if covered < c.Code.K {
		return nil
	}
	return parities
}
