package gf

import (
	"math/bits"
	"sync"
)

// A Space numbers the elements of a tower for an additive FFT. The point with
// the number n is the sum of the basis elements that n's bits select.
//
// Let s_j(z) be the product of z + v over the first 2^j points v. It is linear in
// z, so it is constant on each aligned segment of 2^j numbers, and its derivative s_j′
// is a constant. All that the FFT needs are values of these polynomials.
type Space struct {
	twiddle [16]linearMap // twiddle[j] takes n to s_j(point n) / s_j(point 2^j).
	number  linearMap     // number is the inverse of twiddle[0].
	norm    [16]uint16    // norm[j] is s_j(point 2^j).
	slope   [17]uint16    // slope[j] is s_j′.

	// Cantor says that each basis element v solves v² + v = the one before. Then
	// every norm and slope is 1, and Twiddle(j, n) is the point n>>j.
	Cantor bool
}

// Space8 numbers each element of width 8 by its own bits, as format 1 needs.
var Space8 = sync.OnceValue(func() *Space {
	return newSpace([]uint16{1, 2, 4, 8, 16, 32, 64, 128}, false)
})

// Space16 has the Cantor basis of the stored format of width 16. Its first 256
// points are the elements of width 8.
var Space16 = sync.OnceValue(func() *Space {
	return newSpace([]uint16{
		0x01, 0x0c, 0x0a, 0x08, 0x18, 0xc6, 0xa8, Beta,
		0x0100, 0x0c56, 0x0a5e, 0x088c, 0x188e, 0xc6c6, 0xa8a2, 0x8ac6,
	}, true)
})

// Space returns the numbering of a field of width 8 or 16.
func (f Field) Space() *Space {
	if f.width == 16 {
		return Space16()
	}
	return Space8()
}

func newSpace(basis []uint16, cantor bool) *Space {
	s := &Space{Cantor: cantor}
	s.number.set(invertBasis(basis))
	s.slope[0] = 1
	// values holds s_j of each basis element, and s_(j+1)(z) = s_j(z)·(s_j(z) + norm[j]).
	values, images := basis, make([]uint16, len(basis))
	for j := range basis {
		s.norm[j], s.slope[j+1] = values[j], TowerMul(s.slope[j], values[j])
		for i, v := range values {
			images[i], values[i] = TowerMul(v, TowerInv(s.norm[j])), TowerMul(v, v^s.norm[j])
		}
		s.twiddle[j].set(images)
	}
	return s
}

// invertBasis returns the number of each power of two, by Gaussian elimination.
func invertBasis(basis []uint16) []uint16 {
	points, numbers := append([]uint16(nil), basis...), make([]uint16, len(basis))
	for i := range numbers {
		numbers[i] = 1 << i
	}
	for bit := range points {
		pivot := bit
		for points[pivot]>>bit&1 == 0 {
			pivot++
		}
		points[bit], points[pivot], numbers[bit], numbers[pivot] =
			points[pivot], points[bit], numbers[pivot], numbers[bit]
		for i := range points {
			if i != bit && points[i]>>bit&1 == 1 {
				points[i] ^= points[bit]
				numbers[i] ^= numbers[bit]
			}
		}
	}
	return numbers
}

// Point returns the element with the number n.
func (s *Space) Point(n int) uint16 { return s.twiddle[0].apply(n) }

// Number undoes [Space.Point].
func (s *Space) Number(point uint16) int { return int(s.number.apply(int(point))) }

// Twiddle returns s_j(point n) / s_j(point 2^j). It is the factor of the
// butterflies that join two segments of 2^j points, the first of which starts at n.
func (s *Space) Twiddle(j, n int) uint16 { return s.twiddle[j].apply(n) }

// SegmentFactor returns s_j′ / s_j(point n), for n ≥ 2^j. It is the factor between two
// segments of 2^j points whose numbers have the XOR n.
func (s *Space) SegmentFactor(j, n int) uint16 {
	return TowerMul(s.slope[j], TowerInv(TowerMul(s.norm[j], s.Twiddle(j, n))))
}

// A linearMap is a map of 16 bits that is linear over GF(2), as a table for each byte.
type linearMap [2][256]uint16

// set defines the map by the image of each power of two.
func (m *linearMap) set(images []uint16) {
	for half := range len(images) / 8 {
		for n := 1; n < 256; n++ {
			m[half][n] = m[half][n&(n-1)] ^ images[8*half+bits.TrailingZeros(uint(n))]
		}
	}
}

func (m *linearMap) apply(n int) uint16 { return m[0][uint8(n)] ^ m[1][uint8(n>>8)] }
