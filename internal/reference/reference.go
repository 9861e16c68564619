// Package reference is docs/format.md as code, a bit at a time. It is slow and obvious,
// and shares nothing with the library. Only tests import it.
package reference

import "slices"

// RingLength returns n, the number of coefficients in the ring of a width that is no tower.
func RingLength(w int) int {
	switch w {
	case 6:
		return 9
	case 20:
		return 25
	}
	return w + 1
}

func bit(a uint64, t int) uint64 { return a >> t & 1 }

// Mod returns a mod p(x).
func Mod(a uint64, w int) uint64 {
	s := RingLength(w) - w
	for top := RingLength(w) - 1; top >= w; top-- {
		if bit(a, top) == 1 {
			for t := 0; t <= w; t += s {
				a ^= 1 << (top - t)
			}
		}
	}
	return a
}

// Mul is the field's product.
func Mul(a, b uint64, w int) (p uint64) {
	if w == 8 || w == 16 {
		return tower(a, b, w, false)
	}
	for t := range w {
		p ^= a * bit(b, t)
		a = Mod(a<<1, w)
	}
	return p
}

// RingMul returns a·b mod x^n + 1.
func RingMul(a, b uint64, n int) (p uint64) {
	for range n {
		p ^= a * (b & 1)
		a, b = a<<1&^(1<<n)|bit(a, n-1), b>>1
	}
	return p
}

// Inv raises a to the power 2^w − 2.
func Inv(a uint64, w int) uint64 {
	p := uint64(1)
	for range w - 1 {
		a = Mul(a, a, w)
		p = Mul(p, a, w)
	}
	return p
}

// tower is Apply at width 8 or 16, by four products of half the width.
func tower(c, a uint64, w int, parity bool) uint64 {
	half, constant := w/2, uint64(2)
	if w == 16 {
		constant = 0x8a
	}
	c0, c1, a0, a1 := c%(1<<half), c>>half, a%(1<<half), a>>half
	low := Apply(c0, a0, half, parity) ^ Apply(Mul(constant, c1, half), a1, half, parity)
	high := Apply(c1, a0, half, parity) ^ Apply(c0^c1, a1, half, parity)
	return low | high<<half
}

// Apply returns c ⊗ a, for a symbol a that is stored under Parity or under Embedding.
func Apply(c, a uint64, w int, parity bool) uint64 {
	switch {
	case w == 8 || w == 16:
		return tower(c, a, w, parity)
	case !parity:
		return Mul(c, a, w)
	}
	n := RingLength(w)
	for i := range w {
		a ^= bit(a, i) << (w + i%(n-w))
	}
	return RingMul(c, a, n) % (1 << w)
}

// position returns where bit t of symbol i is, in bits from the shard's start.
func position(size, w, i, t int) int {
	blocks := size / (32 * w)
	if i < 256*blocks {
		return (i/256*w+t)*256 + i%256
	}
	i -= 256 * blocks
	short := size % (32 * w) / w * 8
	if i < short {
		return blocks*w*256 + t*short + i
	}
	return blocks*w*256 + w*short + (i-short)*w + t
}

// Symbols returns those that a shard holds.
func Symbols(shard []byte, w int) []uint64 {
	symbols := make([]uint64, len(shard)*8/w)
	for i := range symbols {
		for t := range w {
			at := position(len(shard), w, i, t)
			symbols[i] |= bit(uint64(shard[at/8]), at%8) << t
		}
	}
	return symbols
}

// Trace returns what a helper sends for some masks.
func Trace(shard, masks []byte, w int) (trace []byte) {
	if len(masks) == 0 {
		return append(trace, shard...)
	}
	for len(shard) >= w {
		word := min(len(shard)/w, 32)
		for _, mask := range masks {
			for i := range word {
				var sum byte
				for t := range w {
					sum ^= shard[t*word+i] * byte(bit(uint64(mask), t))
				}
				trace = append(trace, sum)
			}
		}
		shard = shard[w*word:]
	}
	return append(trace, shard...)
}

// Encode returns the parity shards that the matrix g gives. A product is linear in the
// symbol, so it takes that of each single bit once, and adds those up.
func Encode(g [][]uint64, data [][]byte, w int, parity bool) [][]byte {
	size := len(data[0])
	symbols := make([][]uint64, len(data))
	for j, shard := range data {
		symbols[j] = Symbols(shard, w)
	}
	shards := make([][]byte, len(g))
	for p, row := range g {
		sums := make([]uint64, size*8/w)
		for j, c := range row {
			for t := range w {
				product := Apply(c, 1<<t, w, parity)
				for i, symbol := range symbols[j] {
					sums[i] ^= product * bit(symbol, t)
				}
			}
		}
		shards[p] = make([]byte, size)
		for i, sum := range sums {
			for t := range w {
				at := position(size, w, i, t)
				shards[p][at/8] |= byte(bit(sum, t) << (at % 8))
			}
		}
	}
	return shards
}

// Point16 returns the point of width 16 that has the number n.
func Point16(n int) (point uint64) {
	for t, element := range []uint64{0x0001, 0x000c, 0x000a, 0x0008, 0x0018, 0x00c6, 0x00a8, 0x008a,
		0x0100, 0x0c56, 0x0a5e, 0x088c, 0x188e, 0xc6c6, 0xa8a2, 0x8ac6} {
		point ^= element * bit(uint64(n), t)
	}
	return point
}

// Row16 returns row i of the default matrix of width 16.
func Row16(k, m, i int) []uint64 {
	power := 1
	for power < min(k, m) {
		power *= 2
	}
	row := make([]uint64, k)
	for j := range row {
		few, many := i, power+j
		if k < m {
			few, many = j, power+i
		}
		row[j] = Mul(Point16(many/power), Inv(Point16(few)^Point16(many), 16), 16)
	}
	return row
}

// DefaultMatrix returns the matrix of a code that was given none.
func DefaultMatrix(k, m, w int) [][]uint64 {
	if m == 0 {
		return [][]uint64{}
	}
	var x, y []uint64
	switch w {
	case 16:
		g := make([][]uint64, m)
		for i := range g {
			g[i] = Row16(k, m, i)
		}
		return g
	case 4:
		list := []uint64{0, 7, 12, 9, 10, 11, 13, 14, 5, 6, 3, 4, 15, 1, 2, 8}
		x = slices.Clone(list[:m-1])
		slices.Reverse(list)
		y = list
	case 8:
		power := 1
		for power < m-1 {
			power *= 2
		}
		for p := range m - 1 {
			x = append(x, uint64(p))
		}
		for p := power; p < 256; p++ {
			y = append(y, uint64(p))
		}
		for p := m - 1; p < power; p++ {
			y = append(y, uint64(p))
		}
	default:
		list := []uint64{0, 1}
		for range RingLength(w) - 1 {
			list = append(list, Mul(list[len(list)-1], 2, w))
		}
		for p := uint64(1); len(list) < k+m-1; p++ {
			if !slices.Contains(list, p) {
				list = append(list, p)
			}
		}
		x, y = list[:m-1], list[m-1:]
	}
	g := [][]uint64{slices.Repeat([]uint64{1}, k)}
	for _, p := range x {
		row := make([]uint64, k)
		for j := range row {
			row[j] = Mul(p^y[0], Inv(p^y[j], w), w)
		}
		g = append(g, row)
	}
	return g
}

// Determinant returns that of some rows and columns of g, by expansion along the first row.
func Determinant(g [][]uint64, rows, cols []int, w int) (d uint64) {
	if len(rows) == 0 {
		return 1
	}
	for i, j := range cols {
		d ^= Mul(g[rows[0]][j], Determinant(g, rows[1:], slices.Concat(cols[:i], cols[i+1:]), w), w)
	}
	return d
}
