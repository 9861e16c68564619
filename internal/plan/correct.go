package plan

import (
	"math"
	"slices"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// A Disagreement says where more shards are wrong than can be corrected.
type Disagreement struct {
	At        int // At is the start of a block in which they are.
	MostWrong int // MostWrong is the number that could have been corrected.
}

// Correct rebuilds the missing shards, and those that are wrong anywhere, and
// returns both kinds. The shards that are present have the given size, and no more
// are missing than the Tolerance. If it fails, it changes nothing.
func (coder *Coder) Correct(shards [][]byte, size int) (repaired []int, d *Disagreement) {
	c := coder.newCorrector(shards, size)
	repaired, d = c.findBad(0, size)
	if len(repaired) > 0 {
		mem.Resize(shards, c.missing, size)
		c.repair(repaired, 0, size)
	}
	c.ws.Release()
	return repaired, d
}

// CorrectBlocks is [Coder.Correct], but it judges each block on its own.
func (coder *Coder) CorrectBlocks(shards [][]byte, size int) (repaired []int, d *Disagreement) {
	c := coder.newCorrector(shards, size)
	damage, d := c.findDamage()
	if d == nil {
		mem.Resize(shards, c.missing, size)
		repaired = slices.Clone(c.missing)
		at := 0
		for _, s := range damage {
			c.repair(c.missing, at, s.lo)
			c.repair(s.bad, s.lo, s.hi)
			repaired, at = append(repaired, s.bad...), s.hi
		}
		c.repair(c.missing, at, size)
		slices.Sort(repaired)
	}
	c.ws.Release()
	return slices.Compact(repaired), d
}

// A corrector is the state of one call that corrects. A shard is bad if it is missing or wrong.
type corrector struct {
	*Coder
	shards  [][]byte
	size    int
	missing []int
	ws      *mem.Workspace
}

func (coder *Coder) newCorrector(shards [][]byte, size int) corrector {
	c := corrector{Coder: coder, shards: shards, size: size, ws: mem.GetWorkspace(len(shards))}
	for i, s := range shards {
		if len(s) == 0 {
			c.missing = append(c.missing, i)
		}
	}
	return c
}

// rolesWithout returns the role Input for each shard that is not bad, and the given role for the others.
func (c *corrector) rolesWithout(bad []int, badRole byte) []byte {
	roles := c.ws.NewRoles()
	for s := range roles {
		roles[s] = Input
	}
	for _, s := range bad {
		roles[s] = badRole
	}
	return roles
}

// checkPlan returns the plan that checks whether the shards that are not bad agree. More than K must remain,
// and determine the others. Its inputs are the K from which all data would be rebuilt.
func (c *corrector) checkPlan(bad []int) *Plan {
	roles := c.rolesWithout(bad, Output)
	c.chooseBasis(roles)
	for s, role := range roles {
		roles[s] = [...]byte{Unused: Output, Input: Input, Output: Unused}[role]
	}
	return c.For(roles, c.ShapeOf(c.shards, c.size))
}

// repair rebuilds the bad shards from lo to hi.
func (c *corrector) repair(bad []int, lo, hi int) {
	if len(bad) > 0 && lo < hi {
		roles := c.rolesWithout(bad, Output)
		c.Choose(roles, Preference{}) // The bad shards are within the code's tolerance.
		p := c.For(roles, c.ShapeOf(c.shards, c.size))
		c.Run(p, c.shards, lo, hi, op.Set)
		p.Release()
	}
}

// blockEnd returns the end of the block that starts at lo.
func (c *corrector) blockEnd(lo int) int { return lo + min(c.blockSize(), c.size-lo) }

// firstDifference returns the start of the first block from lo to hi that fails p's check,
// or hi. It checks ever longer pieces, so that its time is in proportion to the distance that it covers.
func (c *corrector) firstDifference(p *Plan, lo, hi int) int {
	const growth = 8
	for length := c.blockSize(); lo < hi; {
		length = min(length, hi-lo)
		switch at := c.Run(p, c.shards, lo, lo+length, op.Check); {
		case at == op.Same:
			lo += length
			length = min(length, math.MaxInt/growth/c.blockSize()*c.blockSize()) * growth
		case length <= c.blockSize():
			return lo
		default:
			lo, length = at, c.blockSize()
		}
	}
	return hi
}

// findBad returns the missing shards and those that are wrong from lo to hi, ascending.
//
// It leaves out the shards that it has found, and looks for the next block in which the
// others disagree. Shards that agreed in a block still do when some are left out, so no
// earlier block needs another look.
func (c *corrector) findBad(lo, hi int) ([]int, *Disagreement) {
	bad := slices.Clone(c.missing)
	most := (c.Tolerance() - len(bad)) / 2
	for len(bad) < c.Code.M {
		p := c.checkPlan(bad)
		lo = c.firstDifference(p, lo, hi)
		if lo == hi {
			p.Release()
			break
		}
		wrong := c.locate(p, bad, lo)
		p.Release()
		bad = append(bad, wrong...)
		if len(wrong) == 0 || len(bad)-len(c.missing) > most {
			return nil, &Disagreement{lo, most}
		}
	}
	slices.Sort(bad)
	return bad, nil
}

// A stretch is some blocks that are right once the same bad shards are rebuilt.
type stretch struct {
	lo, hi int
	bad    []int
}

// findDamage returns stretches that cover all blocks with a wrong shard, in order.
func (c *corrector) findDamage() (damage []stretch, failure *Disagreement) {
	if len(c.missing) == c.Code.M {
		return nil, nil
	}
	all := c.checkPlan(c.missing)
	for lo := c.firstDifference(all, 0, c.size); lo < c.size && failure == nil; {
		d := stretch{lo: lo, hi: c.blockEnd(lo)}
		d.bad, failure = c.findBad(d.lo, d.hi)
		if failure == nil {
			c.extend(&d, all)
			damage, lo = append(damage, d), c.firstDifference(all, d.hi, c.size)
		}
	}
	all.Release()
	return damage, failure
}

// extend lengthens a stretch for as long as the same shards explain the damage, so that a long
// run of wrong bytes is not located block by block. It doubles the stretch only while the
// next block fails the check of all shards, so it takes in few blocks that are healthy.
func (c *corrector) extend(d *stretch, all *Plan) {
	rest := c.checkPlan(d.bad)
	for d.hi < c.size && all.run(c.shards, d.hi, c.blockEnd(d.hi), op.Check) != op.Same {
		end := d.hi + min(d.hi-d.lo, c.size-d.hi)
		d.hi = c.firstDifference(rest, d.hi, end)
		if d.hi < end {
			break
		}
	}
	rest.Release()
}
