package pyrit

import (
	"fmt"
	"math"
	"slices"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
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
func (e *Encoder) Correct(shards [][]byte) (repaired []int, err error) {
	c, err := e.newCorrector(shards)
	if err != nil {
		return nil, err
	}
	if repaired, err = c.findBad(0, c.size); len(repaired) > 0 {
		mem.Resize(shards, c.missing, c.size)
		c.repair(repaired, 0, c.size)
	}
	c.ws.Release()
	return repaired, err
}

// CorrectBlocks is [Encoder.Correct] with the bound 2e + f ≤ m held for each block
// of [Encoder.BlockSize] bytes on its own. So it repairs rot that is scattered over
// any number of shards. It returns every shard that was missing or wrong anywhere.
// If any block is past repair, it changes nothing.
//
// Healthy stretches take as long as [Encoder.Verify], and a damaged block some
// microseconds. Each block is its own chance to be "repaired" wrongly if it is
// damaged past the bound, so keep checksums where that matters.
func (e *Encoder) CorrectBlocks(shards [][]byte) (repaired []int, err error) {
	c, err := e.newCorrector(shards)
	if err != nil {
		return nil, err
	}
	damage, err := c.findDamage()
	if err == nil {
		mem.Resize(shards, c.missing, c.size)
		at := 0
		for _, d := range damage {
			c.repair(c.missing, at, d.lo)
			c.repair(d.bad, d.lo, d.hi)
			at = d.hi
		}
		c.repair(c.missing, at, c.size)
		repaired = c.missing
		for _, d := range damage {
			repaired = append(repaired, d.bad...)
		}
		slices.Sort(repaired)
	}
	c.ws.Release()
	return slices.Compact(repaired), err
}

// A corrector is the state of one call that corrects. A shard is bad if it is missing or wrong.
type corrector struct {
	*Encoder
	shards  [][]byte
	size    int
	missing []int
	ws      *mem.Workspace
}

func (e *Encoder) newCorrector(shards [][]byte) (c corrector, err error) {
	size, present, err := e.measure(shards)
	switch {
	case err != nil:
		return c, err
	case e.m > maxCorrectingParity:
		return c, fmt.Errorf("%w: %d parity shards; errors can be located with at most %d", ErrOutOfRange, e.m, maxCorrectingParity)
	case present < e.k:
		return c, e.tooFew(present)
	}
	c = corrector{Encoder: e, shards: shards, size: size, ws: mem.GetWorkspace(len(shards))}
	for i, s := range shards {
		if len(s) == 0 {
			c.missing = append(c.missing, i)
		}
	}
	return c, nil
}

// planWithout returns a plan whose inputs are the first k shards that are not bad.
// The other good shards get one role, and the bad ones another.
func (c *corrector) planWithout(bad []int, spareRole, badRole byte) *plan {
	roles := c.ws.NewRoles()
	for s := range roles {
		roles[s] = spareRole
	}
	for _, s := range bad {
		roles[s] = badRole
	}
	for s, inputs := 0, 0; inputs < c.k; s++ {
		if roles[s] == spareRole {
			roles[s] = input
			inputs++
		}
	}
	return c.plan(roles, c.size)
}

// checkPlan returns the plan that checks whether the shards that are not bad agree. More than k must remain.
func (c *corrector) checkPlan(bad []int) *plan { return c.planWithout(bad, output, unused) }

// repair rebuilds the bad shards from lo to hi.
func (c *corrector) repair(bad []int, lo, hi int) {
	if len(bad) > 0 && lo < hi {
		p := c.planWithout(bad, unused, output)
		c.run(p, c.shards, lo, hi, op.Set)
		p.release()
	}
}

// blockEnd returns the end of the block that starts at lo.
func (c *corrector) blockEnd(lo int) int { return lo + min(c.BlockSize(), c.size-lo) }

// firstDifference returns the start of the first block from lo to hi that fails p's check,
// or hi. It checks ever longer pieces, so that its time is in proportion to the way there.
func (c *corrector) firstDifference(p *plan, lo, hi int) int {
	const growth = 8
	for length := c.BlockSize(); lo < hi; {
		length = min(length, hi-lo)
		switch at := c.run(p, c.shards, lo, lo+length, op.Check); {
		case at == op.Same:
			lo += length
			length = min(length, math.MaxInt/growth/c.BlockSize()*c.BlockSize()) * growth
		case length <= c.BlockSize():
			return lo
		default:
			lo, length = at, c.BlockSize()
		}
	}
	return hi
}

// findBad returns the missing shards and those that are wrong from lo to hi, ascending.
//
// It leaves out the shards that it has found, and looks for the next block in which the
// others disagree. Shards that agreed in a block still do when some are left out, so no
// earlier block needs another look.
func (c *corrector) findBad(lo, hi int) (bad []int, err error) {
	bad = slices.Clone(c.missing)
	most := (c.m - len(bad)) / 2
	for len(bad) < c.m {
		p := c.checkPlan(bad)
		var wrong []int
		if lo = c.firstDifference(p, lo, hi); lo < hi {
			wrong = c.locate(p, bad, lo)
		}
		if p.release(); lo == hi {
			break
		}
		if bad = append(bad, wrong...); len(wrong) == 0 || len(bad)-len(c.missing) > most {
			return nil, fmt.Errorf("%w: the shards disagree near byte %d; with %d of them missing, at most %d can be wrong",
				ErrUncorrectable, lo, len(c.missing), most)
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
func (c *corrector) findDamage() (damage []stretch, err error) {
	if len(c.missing) == c.m {
		return nil, nil
	}
	all := c.checkPlan(c.missing)
	for lo := c.firstDifference(all, 0, c.size); lo < c.size && err == nil; {
		d := stretch{lo: lo, hi: c.blockEnd(lo)}
		if d.bad, err = c.findBad(d.lo, d.hi); err == nil {
			c.extend(&d, all)
			damage, lo = append(damage, d), c.firstDifference(all, d.hi, c.size)
		}
	}
	all.release()
	return damage, err
}

// extend lengthens a stretch for as long as the same shards explain the damage, so that a long
// run of wrong bytes is not located block by block. It doubles the stretch only while the
// next block fails the check of all shards, so it takes in few blocks that are healthy.
func (c *corrector) extend(d *stretch, all *plan) {
	rest := c.checkPlan(d.bad)
	for d.hi < c.size && all.run(c.shards, d.hi, c.blockEnd(d.hi), op.Check) != op.Same {
		end := d.hi + min(d.hi-d.lo, c.size-d.hi)
		if d.hi = c.firstDifference(rest, d.hi, end); d.hi < end {
			break
		}
	}
	rest.release()
}
