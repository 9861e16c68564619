package matrix

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// Grouped returns the matrix of a code with local groups: the global rows, and then a row for each
// group, which is the sum of its members' rows. It is part of the stored format.
func Grouped(global Dense, k int, groups [][]int) Dense {
	g := NewDense(len(global)+len(groups), k)
	for i, row := range global {
		copy(g[i], row)
	}
	for i, group := range groups {
		row := g[len(global)+i]
		for _, s := range group {
			if s < k {
				row[s] ^= 1
				continue
			}
			for j, c := range global[s-k] {
				row[j] ^= c
			}
		}
	}
	return g
}

// Checks are the rows of a code's parity-check matrix, at width 4 or 8: one equation for each
// parity shard, with a factor for each shard, which every stripe satisfies. The code need not be
// MDS. A value that is used again does not allocate.
//
// Solving an equation for a shard is a step of Gaussian elimination, which removes that shard from
// all the others. So solve first for the shards that are missing, and then for those that one would
// least like to read. Each equation then gives its shard from the shards that were not solved for,
// which are the best independent set.
type Checks struct {
	shards  int
	factors []uint8 // The equations that are solved come first.
	solved  []int   // solved lists the shard of each of those.
}

// Reset sets the equations to those of the matrix g, none of them solved.
func (c *Checks) Reset(g Dense) {
	k := len(g[0])
	c.shards, c.solved = k+len(g), c.solved[:0]
	c.factors = slices.Grow(c.factors[:0], len(g)*c.shards)[:len(g)*c.shards]
	clear(c.factors)
	for i, row := range g {
		equation := c.equation(i)
		for j, entry := range row {
			equation[j] = uint8(entry)
		}
		equation[k+i] = 1
	}
}

func (c *Checks) count() int             { return len(c.factors) / c.shards }
func (c *Checks) equation(i int) []uint8 { return c.factors[i*c.shards:][:c.shards] }

// SolveFor solves an equation for a shard, and reports whether one was left that has it.
func (c *Checks) SolveFor(shard int) bool {
	next, count := len(c.solved), c.count()
	found := next
	for found < count && c.equation(found)[shard] == 0 {
		found++
	}
	if found == count {
		return false
	}
	pivot, other := c.equation(next), c.equation(found)
	for j := 0; j < len(pivot) && found != next; j++ {
		pivot[j], other[j] = other[j], pivot[j]
	}
	if divisor := pivot[shard]; divisor != 1 {
		for j, factor := range pivot {
			pivot[j] = gf.Div8(factor, divisor)
		}
	}
	for i := range count {
		equation := c.equation(i)
		if factor := equation[shard]; factor != 0 && i != next {
			for j, p := range pivot {
				equation[j] ^= gf.Mul8(factor, p)
			}
		}
	}
	c.solved = append(c.solved, shard)
	return true
}

// Sum returns the factor of each shard in the sum that gives a shard, with 1 for that shard itself.
// It returns nil if the shard was not solved for.
func (c *Checks) Sum(shard int) []uint8 {
	if i := slices.Index(c.solved, shard); i >= 0 {
		return c.equation(i)
	}
	return nil
}

// Unsolved returns the equations that have none of the shards that were solved for.
func (c *Checks) Unsolved() [][]uint8 {
	return slices.Collect(slices.Chunk(c.factors[len(c.solved)*c.shards:], c.shards))
}

// Express returns the matrix that makes the shards out from the shards in, which ascend, are
// independent and determine them. If all of in are data and all of out parity, other data counts as zero.
func (c *Checks) Express(g Dense, in, out []int) Dense {
	k, solution := len(g[0]), NewDense(len(out), len(in))
	c.Reset(g)
	for s := c.shards - 1; s >= 0 && (in[len(in)-1] >= k || out[0] < k); s-- {
		if _, isInput := slices.BinarySearch(in, s); !isInput {
			c.SolveFor(s)
		}
	}
	for i, s := range out {
		sum := c.Sum(s)
		if sum == nil {
			sum = c.equation(s - k)
		}
		for j, input := range in {
			solution[i][j] = uint64(sum[input])
		}
	}
	return solution
}

// Survives reports whether the code with the matrix g can rebuild the given shards from all the others.
func (c *Checks) Survives(g Dense, lost []int) bool {
	c.Reset(g)
	return !slices.ContainsFunc(lost, func(s int) bool { return !c.SolveFor(s) })
}

// agree reports whether the symbols satisfy the equations that are not solved.
func (c *Checks) agree(symbols []uint64) bool {
	for i := len(c.solved); i < c.count(); i++ {
		var sum uint8
		for s, factor := range c.equation(i) {
			sum ^= gf.Mul8(factor, uint8(symbols[s]))
		}
		if sum != 0 {
			return false
		}
	}
	return true
}

// maxToleranceWork bounds the products that Tolerance takes, to some tenths of a second.
const maxToleranceWork = 1 << 28

// Tolerance returns a number of losses that the code with the matrix g survives in every
// pattern. It is the greatest, unless there are too many patterns to try.
func Tolerance(g Dense) (losses int) {
	var c Checks
	n, patterns := len(g[0])+len(g), int64(1)
	for ; losses < len(g); losses++ {
		patterns = patterns * int64(n-losses) / int64(losses+1)
		isTooMuch := patterns*int64((losses+2)*len(g)*n) > maxToleranceWork
		if isTooMuch || firstSubset(n, losses+1, func(lost []int) bool { return !c.Survives(g, lost) }) != nil {
			break
		}
	}
	return losses
}

// LocateBySubsets returns the fewest shards, and no more than most, without which and the bad
// ones a symbol of each shard is part of a stripe of the matrix g. It returns nil if there are none.
func LocateBySubsets(g Dense, symbols []uint64, bad []int, most int) (wrong []int) {
	var c Checks
	for size := 1; size <= most && wrong == nil; size++ {
		wrong = firstSubset(len(symbols), size, func(suspects []int) bool {
			return c.Survives(g, slices.Concat(bad, suspects)) && c.agree(symbols)
		})
	}
	return wrong
}

// firstSubset returns the first set of size numbers below n that passes a test, or nil.
func firstSubset(n, size int, passes func([]int) bool) []int {
	for set := Sequence(size); set[size-1] < n; nextSubset(set) {
		if passes(set) {
			return set
		}
	}
	return nil
}

// nextSubset steps through the ascending sets of one size, those of smaller numbers first.
func nextSubset(set []int) {
	j := 0
	for ; j < len(set)-1 && set[j]+1 == set[j+1]; j++ {
		set[j] = j
	}
	set[j]++
}
