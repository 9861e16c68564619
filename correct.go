package pyrit

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

// Correct rebuilds f missing shards, and finds e shards with wrong bytes and
// repairs them in place, as long as 2e + f ≤ m. It returns the indexes of both
// kinds, ascending. Any shard may be written, so none may overlap another.
//
// With f > m it returns [ErrTooFewShards]. Otherwise, past the bound, it returns
// [ErrUncorrectable] wherever the code can tell. Damage that happens to lie within
// the bound of another valid stripe is "repaired" to that one, and with f = m
// nothing can be detected at all.
func (e *Encoder) Correct(shards [][]byte) (repaired []int, err error) {
	size, present, err := e.measure(shards)
	if err != nil {
		return nil, err
	}
	if present < e.k {
		return nil, e.tooFew(present)
	}
	ws := getWorkspace(len(shards))
	defer ws.release()
	for i, s := range shards {
		if len(s) == 0 {
			repaired = append(repaired, i)
		}
	}
	missing, most := len(repaired), (present-e.k)/2

	// Whatever agreed still agrees with fewer shards, so the search never goes back.
	for at := 0; len(repaired) < e.m; {
		p := e.plan(e.trust(ws.roles, repaired, output, unused))
		if at = e.run(p, shards, at, size, op.Check); at == same {
			break
		}
		var symbols []uint64
		at, symbols = e.disagreement(p, shards, at, size)
		known := len(repaired)
		for _, s := range e.locate(symbols, repaired[:missing]) {
			if !slices.Contains(repaired, s) {
				repaired = append(repaired, s)
			}
		}
		if len(repaired) == known || len(repaired)-missing > most {
			return nil, fmt.Errorf("%w: the shards disagree near byte %d; with %d of them missing, at most %d can be wrong",
				ErrUncorrectable, at, missing, most)
		}
	}
	if len(repaired) > 0 {
		e.rebuild(e.plan(e.trust(ws.roles, repaired, unused, output)), shards, size)
		slices.Sort(repaired)
	}
	return repaired, nil
}

// trust fills roles: the first k shards that are not in bad are inputs, the other
// good ones get the role spare, and the bad ones the role lost.
func (c *code) trust(roles []byte, bad []int, spare, lost byte) []byte {
	for s := range roles {
		roles[s] = spare
	}
	for _, s := range bad {
		roles[s] = lost
	}
	for s, inputs := 0, 0; inputs < c.k; s++ {
		if roles[s] == spare {
			roles[s] = input
			inputs++
		}
	}
	return roles
}

// disagreement finds the first block, from lo on, in which p's outputs are not
// what its inputs give. It returns where that starts, and the field element that
// each shard has at one such position. A missing shard has 0.
func (c *code) disagreement(p *plan, shards [][]byte, lo, size int) (int, []uint64) {
	w := c.f.w
	block := w * wordSize
	for size-lo > block && p.run(shards, lo, lo+block, op.Check) == same {
		lo += block
	}
	ws := getWorkspace(len(shards))
	defer ws.release()
	ws.buffers(block, sequence(len(shards)))
	load := func(s int) { pad(ws.shards[s], shards[s][lo:lo+min(block, size-lo)], w) }
	for _, s := range slices.Concat(p.in, p.out) {
		load(s)
	}
	p.run(ws.shards, 0, block, op.Add) // the outputs become the differences
	position := 0
	for _, s := range p.out {
		if i := slices.IndexFunc(ws.shards[s], func(b byte) bool { return b != 0 }); i >= 0 {
			position = i%wordSize*8 + bits.TrailingZeros8(ws.shards[s][i])
			break
		}
	}
	symbols := make([]uint64, len(shards))
	for s := range shards {
		if len(shards[s]) > 0 {
			load(s)
			symbols[s] = c.f.element(c.transform, symbolAt(ws.shards[s], position, w))
		}
	}
	return lo, symbols
}
