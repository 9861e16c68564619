//go:build !purego

package direct

func (m *Matrix) multiply(s *shape, from [][]byte, fromEnd int, to [][]byte, toEnd int, symbols *byte) {
	if m.kernel < AVX2 {
		m.multiplyInGo(s, from, fromEnd, to, toEnd)
		return
	}
	for i := range s.count {
		multiplyAVX2(m, &s.chunks[i], &from[0], fromEnd, &to[0], toEnd, symbols)
	}
}

// multiplyAVX2 keeps the symbols on its stack if symbols is nil.
//
//go:noescape
func multiplyAVX2(m *Matrix, c *chunk, from *[]byte, fromEnd int, to *[]byte, toEnd int, symbols *byte)
