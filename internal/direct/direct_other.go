//go:build purego || !amd64

package direct

func (m *Matrix) multiply(s *shape, from [][]byte, fromEnd int, to [][]byte, toEnd int, _ *byte) {
	m.multiplyInGo(s, from, fromEnd, to, toEnd)
}
