package pyrit

import "slices"

// This file is docs/format.md, a bit at a time. It shares nothing with the library.

func slowRingLength(w int) int {
	switch w {
	case 6:
		return 9
	case 20:
		return 25
	}
	return w + 1
}

func bit(a uint64, t int) uint64 { return a >> t & 1 }

// slowMod returns a mod p(x).
func slowMod(a uint64, w int) uint64 {
	s := slowRingLength(w) - w
	for top := slowRingLength(w) - 1; top >= w; top-- {
		if bit(a, top) == 1 {
			for t := 0; t <= w; t += s {
				a ^= 1 << (top - t)
			}
		}
	}
	return a
}

// slowMul is the field's product.
func slowMul(a, b uint64, w int) (p uint64) {
	if w == 8 {
		return slowTower(a, b, Embedding)
	}
	for t := range w {
		p ^= a * bit(b, t)
		a = slowMod(a<<1, w)
	}
	return p
}

func slowRingMul(a, b uint64, n int) (p uint64) {
	for range n {
		p ^= a * (b & 1)
		a, b = a<<1&^(1<<n)|bit(a, n-1), b>>1
	}
	return p
}

// slowInv raises a to the power 2^w − 2.
func slowInv(a uint64, w int) uint64 {
	p := uint64(1)
	for range w - 1 {
		a = slowMul(a, a, w)
		p = slowMul(p, a, w)
	}
	return p
}

func slowTower(c, a uint64, t Transform) uint64 {
	c0, c1, a0, a1 := c&15, c>>4, a&15, a>>4
	low := slowApply(c0, a0, 4, t) ^ slowApply(slowMul(2, c1, 4), a1, 4, t)
	high := slowApply(c1, a0, 4, t) ^ slowApply(c0^c1, a1, 4, t)
	return low | high<<4
}

// slowApply is c ⊗ a.
func slowApply(c, a uint64, w int, t Transform) uint64 {
	switch {
	case w == 8:
		return slowTower(c, a, t)
	case t != Parity:
		return slowMul(c, a, w)
	}
	n := slowRingLength(w)
	for i := range w {
		a ^= bit(a, i) << (w + i%(n-w))
	}
	return slowRingMul(c, a, n) % (1 << w)
}

// slowPosition returns where bit t of symbol i is, in bits from the shard's start.
func slowPosition(size, w, i, t int) int {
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

func slowParity(g [][]uint64, data [][]byte, w int, transform Transform) [][]byte {
	size := len(data[0])
	parity := make([][]byte, len(g))
	for p := range parity {
		parity[p] = make([]byte, size)
	}
	symbols := make([]uint64, len(data))
	for i := range size * 8 / w {
		clear(symbols)
		for t := range w {
			at := slowPosition(size, w, i, t)
			for j, shard := range data {
				symbols[j] |= bit(uint64(shard[at/8]), at%8) << t
			}
		}
		for p, row := range g {
			var sum uint64
			for j, c := range row {
				sum ^= slowApply(c, symbols[j], w, transform)
			}
			for t := range w {
				at := slowPosition(size, w, i, t)
				parity[p][at/8] |= byte(bit(sum, t) << (at % 8))
			}
		}
	}
	return parity
}

func slowDefaultMatrix(k, m, w int) [][]uint64 {
	if m == 0 {
		return [][]uint64{}
	}
	var x, y []uint64
	switch w {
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
		for range slowRingLength(w) - 1 {
			list = append(list, slowMul(list[len(list)-1], 2, w))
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
			row[j] = slowMul(p^y[0], slowInv(p^y[j], w), w)
		}
		g = append(g, row)
	}
	return g
}
