//go:build !purego

package direct

import "github.com/pyrit/pyrit/internal/op"

func (m *lookupMatrix) multiply(s *shape, from [][]byte, fromEnd int, to [][]byte, toEnd int, symbols *byte) {
	if m.method != Lookups {
		m.multiplyInGo(s, from, fromEnd, to, toEnd)
		return
	}
	for i := range s.count {
		multiplyAVX2(m, &s.chunks[i], &from[0], fromEnd, &to[0], toEnd, symbols)
	}
}

func (m *affineMatrix) multiply(t *tile, shards [][]byte, lo, hi int, mode op.Mode, symbols *uint64) int {
	if m.isInGo {
		return m.multiplyInGo(t, shards, lo, hi, mode)
	}
	return multiplyAffine(t, &shards[0], lo, hi, mode, symbols)
}

func (t *factorTable) expand(factors []uint64, entries []uint8, isInGo bool) {
	if isInGo {
		t.expandInGo(factors, entries)
	} else {
		expandAffine(t, &factors[0], &entries[0], len(entries))
	}
}

func (s *Solver) solve(p *pattern, entries []uint8) {
	if s.Method == Affine {
		solveAffine(s, p, &entries[0])
	} else {
		s.solveInGo(p, entries)
	}
}

// multiplyAVX2 keeps the symbols on its stack if symbols is nil.
//
//go:noescape
func multiplyAVX2(m *lookupMatrix, c *chunk, from *[]byte, fromEnd int, to *[]byte, toEnd int, symbols *byte)

// multiplyAffine codes from lo to hi, and returns [op.Same] or the start of a piece that is not after a difference.
// It keeps the symbols on its stack if symbols is nil.
//
//go:noescape
func multiplyAffine(t *tile, shards *[]byte, lo, hi int, mode op.Mode, symbols *uint64) int

// expandAffine writes the factors of n entries, and then up to factorsPerStore−1 more.
//
//go:noescape
func expandAffine(t *factorTable, factors *uint64, entries *uint8, n int)

// solveAffine writes the entries for a pattern, and then up to a register of other bytes.
//
//go:noescape
func solveAffine(s *Solver, p *pattern, entries *uint8)
