package matrix

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// A Mismatch is what one position of a stripe shows when k of its shards are used
// to compute the other shards that are present.
type Mismatch struct {
	In, Spare []int // These are the k shards and the others. Both ascend, and In comes first.

	// Differences has an element for each spare shard: what it holds, plus what was computed.
	// Zeros for In and these for Spare are a stripe with the same errors as the real one.
	Differences []uint64
}

// Locate returns the shards that are wrong, or nil if it finds no such set. It uses
// only the first count ≤ len(Spare) syndromes, and takes time in proportion to them.
//
// The answer is right if at most count/2 shards are wrong. With all the syndromes,
// any answer is a set without which the other shards agree.
func (c *Cauchy) Locate(m Mismatch, count int) []int {
	f, k := c.Field, len(c.Y)
	present := slices.Concat(m.In, m.Spare)
	var absent []int
	for s := range k + len(c.X) {
		if i := s - len(absent); i == len(present) || present[i] != s {
			absent = append(absent, s)
		}
	}
	// A shard that is absent and parity is both a zero and a pole, which cancel.
	lostData, _ := slices.BinarySearch(absent, k)
	var weigher Weigher
	weigher.Set(c, absent[:lostData], present[k-lostData:], len(m.Spare))

	// A Cauchy code is a Reed-Solomon code in disguise: for a sound stripe each
	// syndrome t, the sum of weight·symbol·point^t, is zero. The point at infinity
	// counts only in the very last one.
	syndromes, last := make([]uint64, count), len(m.Spare)-1
	for i, s := range m.Spare {
		v, p := f.Mul(m.Differences[i], weigher.Weight(s)), c.Point(s)
		if p != Infinity {
			for t := range syndromes {
				syndromes[t] ^= v
				v = f.Mul(v, p)
			}
		} else if last < count {
			syndromes[last] ^= v
		}
	}
	if wrong, ok := c.roots(locator(f, syndromes), present); ok && 2*len(wrong) <= count {
		return wrong
	}
	// The other possibility is that the shard at infinity is wrong, and with it the last syndrome.
	infinite := slices.IndexFunc(present, func(s int) bool { return c.Point(s) == Infinity })
	if infinite >= 0 && last < count {
		if wrong, ok := c.roots(locator(f, syndromes[:last]), present); ok && 2*len(wrong)+2 <= count {
			return append(wrong, present[infinite])
		}
	}
	return nil
}

// locator returns the shortest recurrence that the syndromes follow, by the
// Berlekamp-Massey algorithm. Read as a polynomial with its leading coefficient
// first, its roots are the points of the wrong symbols.
func locator(f gf.Field, syndromes []uint64) []uint64 {
	now, before := []uint64{1}, []uint64{1}
	gap, missedBefore := 1, uint64(1)
	for t := range syndromes {
		var missed uint64
		for i, c := range now {
			missed ^= f.Mul(c, syndromes[t-i])
		}
		if missed != 0 {
			next := make([]uint64, max(len(now), gap+len(before)))
			copy(next, now)
			scale := f.Div(missed, missedBefore)
			for i, c := range before {
				next[gap+i] ^= f.Mul(scale, c)
			}
			if len(next) > len(now) {
				before, missedBefore, gap = now, missed, 0
			}
			now = next
		}
		gap++
	}
	return now
}

// roots returns those of shards whose points are roots of poly, and whether they are all its roots.
func (c *Cauchy) roots(poly []uint64, shards []int) (found []int, all bool) {
	for _, s := range shards {
		if p := c.Point(s); p != Infinity {
			var v uint64
			for _, coef := range poly {
				v = c.Field.Mul(v, p) ^ coef
			}
			if v == 0 {
				found = append(found, s)
			}
		}
	}
	return found, len(found) == len(poly)-1
}

// LocateByTrial is [Cauchy.Locate] for a matrix with no structure. With at most t
// shards wrong, some k of the first k+t are right, and all but t others agree with
// those. The sets to try are fewer than the minors that were checked to accept g.
func LocateByTrial(f gf.Field, g Dense, m Mismatch) []int {
	k, most := len(m.In), len(m.Spare)/2
	present, symbols := slices.Concat(m.In, m.Spare), make([]uint64, k+len(g))
	for i, s := range m.Spare {
		symbols[s] = m.Differences[i]
	}
	chosen, in := Sequence(k), make([]int, k)
	var out, wrong []int
	for {
		out, wrong = out[:0], wrong[:0]
		for i, j := 0, 0; i < len(present); i++ {
			if j < k && chosen[j] == i {
				in[j] = present[i]
				j++
			} else {
				out = append(out, present[i])
			}
		}
		solution, _ := Eliminate(f, g, in, LostData(nil, in, k), out) // An MDS matrix always has a solution.
		for i := 0; i < len(out) && len(wrong) <= most; i++ {
			v := symbols[out[i]]
			for j, s := range in {
				v ^= f.Mul(solution[i][j], symbols[s])
			}
			if v != 0 {
				wrong = append(wrong, out[i])
			}
		}
		if len(wrong) <= most {
			return wrong
		}
		// Sets of earlier shards come first, so few errors take few trials.
		nextSubset(chosen)
		if chosen[k-1] == k+most {
			return nil
		}
	}
}
