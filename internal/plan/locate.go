package plan

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// firstSyndromes is the number of syndromes, in Berlekamp and Massey's sense, that
// are tried first at width 16. All of them take m² products, and few errors need few.
const firstSyndromes = 64

// locate returns some shards that are wrong in the block at lo, which fails the check p
// of the shards that are not bad. It returns none if too many are wrong to tell.
func (c *corrector) locate(p *Plan, bad []int, lo int) []int {
	symbols := c.differences(p, lo, uint64(len(bad)))
	m := matrix.Mismatch{In: p.In, Spare: p.Out, Differences: make([]uint64, len(symbols))}
	for i, symbol := range symbols {
		m.Differences[i] = c.Code.Field.Element(c.Code.Transform, symbol)
	}
	if c.Code.Groups != nil {
		return c.locateInGroups(m, bad)
	}
	if c.Code.General != nil {
		return matrix.LocateByTrial(c.Code.Field, c.Code.General, m)
	}
	for count := firstSyndromes; c.width() == 16 && count < len(symbols); count *= 4 {
		if wrong := c.Code.Cauchy.Locate(m, count); len(wrong) > 0 &&
			c.explains(slices.Concat(bad, wrong), p.Out, symbols) {
			return wrong
		}
	}
	return c.Code.Cauchy.Locate(m, len(symbols))
}

// locateInGroups is locate for a code with groups.
func (c *corrector) locateInGroups(m matrix.Mismatch, bad []int) (wrong []int) {
	most, symbols := (c.Tolerance()-len(bad))/2, make([]uint64, len(c.shards))
	for i, s := range m.Spare {
		symbols[s] = m.Differences[i]
		if symbols[s] != 0 {
			wrong = append(wrong, s)
		}
	}
	switch {
	case most <= 0:
		return nil
	case len(wrong) <= most: // No input is wrong, and no other explanation is within the bound.
		return wrong
	case c.Code.Ungrouped == nil:
		return matrix.LocateBySubsets(c.Code.General, symbols, bad, most)
	}
	return c.locateUngrouped(symbols, bad)
}

// locateUngrouped returns the wrong data and global parity, given a symbol of each shard. Those are a stripe of
// the ungrouped code. Its first parity shard is the XOR of the local ones, if they cover the data and none is bad.
func (c *corrector) locateUngrouped(symbols []uint64, bad []int) (wrong []int) {
	k, code, parities := c.Code.K, c.Code.Ungrouped, c.dataParities()
	isBad := func(s int) bool { return slices.Contains(bad, s) }
	ungrouped := slices.Concat(symbols[:k], []uint64{0}, symbols[k:k+c.Code.Globals()])
	for _, s := range parities {
		ungrouped[k] ^= symbols[s]
	}
	grouped := func(s int) int { return s - OneIf(s > k) }
	present := slices.DeleteFunc(matrix.Sequence(len(ungrouped)), func(s int) bool {
		if s == k {
			return parities == nil || slices.ContainsFunc(parities, isBad)
		}
		return isBad(grouped(s))
	})
	m := matrix.Mismatch{In: present[:k], Spare: present[k:]}
	solution := code.Cauchy.Solve(m.In, matrix.LostData(nil, m.In, k), m.Spare)
	for i, s := range m.Spare {
		difference := ungrouped[s]
		for j, in := range m.In {
			difference ^= code.Field.Mul(solution.At(i, j), ungrouped[in])
		}
		m.Differences = append(m.Differences, difference)
	}
	for _, s := range code.Cauchy.Locate(m, len(m.Spare)) {
		if s != k {
			wrong = append(wrong, grouped(s))
		}
	}
	return wrong
}

// differences returns a symbol for each of p's outputs, and not all are zero. It is the
// difference between what the shard holds and what p computes, summed over some positions of
// the block at lo. The code is linear, so that sum has the errors of all those positions.
// A random half of them shows about half of the wrong shards, however they are scattered.
func (c *corrector) differences(p *Plan, lo int, seed uint64) []uint64 {
	ws := mem.GetWorkspace(len(c.shards))
	ws.Buffers(c.blockSize(), p.In, p.Out)
	for _, list := range [...][]int{p.In, p.Out} {
		for _, s := range list {
			layout.Pad(ws.Shards[s], c.shards[s][lo:c.blockEnd(lo)], c.width())
		}
	}
	p.run(ws.Shards, 0, c.blockSize(), op.Add)

	// Each draw has at least an even chance to leave a difference. Only a caller that changes
	// the shards meanwhile can make all of them fail.
	const maxDraws = 200
	symbols, random := make([]uint64, len(p.Out)), rand.NewPCG(seed, 0)
	for draw, found := 0, false; !found && draw < maxDraws; draw++ {
		var chosen layout.Word
		for i := 0; i < len(chosen); i += 8 {
			binary.LittleEndian.PutUint64(chosen[i:], random.Uint64())
		}
		for i, s := range p.Out {
			symbols[i] = layout.SumSymbols(ws.Shards[s], &chosen)
			found = found || symbols[i] != 0
		}
	}
	ws.ReleaseOnly(p.In, p.Out)
	return symbols
}

// explains reports whether a stripe of width 16 agrees without the bad shards, if each
// spare shard holds one of the symbols and each other shard a zero.
func (c *corrector) explains(bad, spare []int, symbols []uint64) bool {
	const symbolSize = 2
	stripe := make([][]byte, len(c.shards))
	mem.AllocateShards(stripe, symbolSize, symbolSize)
	for i, s := range spare {
		binary.LittleEndian.PutUint16(stripe[s], uint16(symbols[i]))
	}
	p := c.checkPlan(bad)
	agrees := p.run(stripe, 0, symbolSize, op.Check) == op.Same
	p.Release()
	return agrees
}
