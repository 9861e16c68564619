package direct

import "github.com/pyrit/pyrit/internal/layout"

// multiplyInGo is the twin of the assembly. It sets the outputs in to, which end at toEnd, to the
// product of the matrix and the inputs in from, which end at fromEnd.
func (m *lookupMatrix) multiplyInGo(s *shape, from [][]byte, fromEnd int, to [][]byte, toEnd int) {
	if s.size < 4 && m.width == 4 {
		m.multiplyPacked(s.size, from, fromEnd, to, toEnd)
		return
	}
	var block [maxBlock]byte
	for i, out := range m.out {
		var sums [8 * layout.WordSize]uint8
		row, shift := m.row(i)
		for j, in := range m.in {
			layout.Pad(block[:], from[in][fromEnd-s.size:fromEnd], m.width)
			products := &m.products[row[j]]
			for n := range sums {
				var symbol uint8
				for t := range m.width {
					symbol |= block[t*layout.WordSize+n/8] >> (n % 8) & 1 << t
				}
				sums[n] ^= products[0][symbol&15] ^ products[1][symbol>>4]
			}
		}
		clear(block[:])
		for n, sum := range sums {
			for t := range m.width {
				block[t*layout.WordSize+n/8] |= sum >> (shift + t) & 1 << (n % 8)
			}
		}
		layout.Unpad(to[out][toEnd-s.size:toEnd], block[:], m.width)
	}
}

// row returns the entries for output i, and the place of its first bit in their products.
func (m *lookupMatrix) row(i int) (entries []uint8, shift int) {
	if m.width == 8 {
		return m.entries[i*len(m.in):], 0
	}
	return m.entries[i/2*(len(m.in)+len(m.in)%2):], i % 2 * 4
}

// multiplyPacked is multiplyInGo for size bytes of packed symbols of width 4, which end most packets.
func (m *lookupMatrix) multiplyPacked(size int, from [][]byte, fromEnd int, to [][]byte, toEnd int) {
	for i := 0; i < len(m.out); i += 2 {
		row, _ := m.row(i)
		for back := 1; back <= size; back++ {
			var low, high uint8 // These are the sums for the two symbols of a byte.
			for j, in := range m.in {
				products, b := &m.products[row[j]][0], from[in][fromEnd-back]
				low, high = low^products[b&15], high^products[b>>4]
			}
			to[m.out[i]][toEnd-back] = low&15 | high<<4
			if i+1 < len(m.out) {
				to[m.out[i+1]][toEnd-back] = low>>4 | high&0xf0
			}
		}
	}
}
