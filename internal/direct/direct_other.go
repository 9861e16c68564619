//go:build purego || !amd64

package direct

import "github.com/pyrit/pyrit/internal/op"

func (m *lookupMatrix) multiply(s *shape, from [][]byte, fromEnd int, to [][]byte, toEnd int, _ *byte) {
	m.multiplyInGo(s, from, fromEnd, to, toEnd)
}

func (m *affineMatrix) multiply(t *tile, shards [][]byte, lo, hi int, mode op.Mode, _ *uint64) int {
	return m.multiplyInGo(t, shards, lo, hi, mode)
}

// multiplyAffine is never called here, since the twin takes nothing at once.
func multiplyAffine(*tile, *[]byte, int, int, op.Mode, *uint64) int { panic("pyrit: no assembly") }

func (t *factorTable) expand(factors []uint64, entries []uint8, _ bool) {
	t.expandInGo(factors, entries)
}

func (s *Solver) solve(p *pattern, entries []uint8) { s.solveInGo(p, entries) }
