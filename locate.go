package pyrit

import "slices"

// locate returns the shards whose symbols are wrong, given one field element of
// each. It returns nil if more than half of the spare shards would have to be.
func (c *code) locate(symbols []uint64, missing []int) []int {
	present := slices.DeleteFunc(sequence(c.k+c.m), func(s int) bool { return slices.Contains(missing, s) })
	if c.general != nil {
		return c.locateByTrial(symbols, present)
	}
	g, f := &c.cauchy, c.f

	// A Cauchy code is a Reed-Solomon code in disguise: for a sound stripe each
	// syndrome t, the sum of weight·symbol·point^t, is zero. The point at
	// infinity counts in the last one only.
	syndromes, parity := make([]uint64, len(present)-c.k), sequence(c.k + c.m)[c.k:]
	last := len(syndromes) - 1
	for _, s := range present {
		v, p := f.mul(symbols[s], g.weight(s, missing, parity)), g.point(s)
		if p == infinity {
			syndromes[last] ^= v
			continue
		}
		for t := range syndromes {
			syndromes[t] ^= v
			v = f.mul(v, p)
		}
	}
	if wrong, ok := g.roots(f.locator(syndromes), present); ok && 2*len(wrong) <= len(syndromes) {
		return wrong
	}
	// Or the shard at infinity is wrong, and with it the last syndrome.
	if wrong, ok := g.roots(f.locator(syndromes[:last]), present); ok && 2*len(wrong)+2 <= len(syndromes) && slices.Contains(present, c.k) {
		return append(wrong, c.k)
	}
	return nil
}

// locator returns the shortest recurrence that the syndromes follow, by the
// Berlekamp-Massey algorithm. Read as a polynomial with its leading coefficient
// first, its roots are the points of the wrong symbols.
func (f Field) locator(syndromes []uint64) []uint64 {
	now, before := []uint64{1}, []uint64{1}
	gap, missedBefore := 1, uint64(1)
	for t := range syndromes {
		var missed uint64
		for i, c := range now {
			missed ^= f.mul(c, syndromes[t-i])
		}
		if missed != 0 {
			next := make([]uint64, max(len(now), gap+len(before)))
			copy(next, now)
			scale := f.div(missed, missedBefore)
			for i, c := range before {
				next[gap+i] ^= f.mul(scale, c)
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
func (c *cauchy) roots(poly []uint64, shards []int) (found []int, all bool) {
	for _, s := range shards {
		if p := c.point(s); p != infinity {
			var v uint64
			for _, coef := range poly {
				v = c.f.mul(v, p) ^ coef
			}
			if v == 0 {
				found = append(found, s)
			}
		}
	}
	return found, len(found) == len(poly)-1
}

// locateByTrial serves a matrix with no structure. With at most t shards wrong,
// some k of the first k+t are right, and all but t others agree with those. The
// sets to try are fewer than the minors that NewEncoder checked.
func (c *code) locateByTrial(symbols []uint64, present []int) []int {
	most := (len(present) - c.k) / 2
	chosen, in := sequence(c.k), make([]int, c.k)
	var out, wrong []int
	for {
		out, wrong = out[:0], wrong[:0]
		for i, j := 0, 0; i < len(present); i++ {
			if j < c.k && chosen[j] == i {
				in[j] = present[i]
				j++
			} else {
				out = append(out, present[i])
			}
		}
		g := c.solve(in, out)
		for i := 0; i < len(out) && len(wrong) <= most; i++ {
			v := symbols[out[i]]
			for j, s := range in {
				v ^= c.f.mul(g.at(i, j), symbols[s])
			}
			if v != 0 {
				wrong = append(wrong, out[i])
			}
		}
		if len(wrong) <= most {
			return wrong
		}
		// Sets of earlier shards come first, so few errors take few trials.
		j := 0
		for ; j < c.k-1 && chosen[j]+1 == chosen[j+1]; j++ {
			chosen[j] = j
		}
		if chosen[j]++; chosen[j] == c.k+most {
			return nil
		}
	}
}
