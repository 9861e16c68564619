package pyrit

import "github.com/pyrit/pyrit/internal/op"

// A nibbleMap is a linear map of four bits, as the images of 1, 2, 4 and 8.
type nibbleMap [4]uint8

// nibbleMaps[t][c] is the product by c of a stored symbol, at width 4 under transform t.
var nibbleMaps = func() (maps [Sparse][16]nibbleMap) {
	r := width4.f.Ring()
	for t := range Sparse {
		for c := range uint64(16) {
			for bit := range 4 {
				maps[t][c][bit] = uint8(r.ToField(t, r.Mul(c, r.FromField(t, 1<<bit))))
			}
		}
	}
	return maps
}()

// runPacked codes the one to three bytes from lo to hi that end a shard at
// width 4, where packets are common and padding a block would double their
// time. One bit of each symbol, times a nibble, is a product with no carries.
// It reports whether Check found a difference.
func (p *plan) runPacked(shards [][]byte, lo, hi int, mode op.Mode) (differs bool) {
	const lowBits = 0x111111
	var planes [16][4]uint32
	for j, s := range p.in {
		v := readPacked(shards[s][lo:hi])
		planes[j] = [4]uint32{v & lowBits, v >> 1 & lowBits, v >> 2 & lowBits, v >> 3 & lowBits}
	}
	for i, s := range p.out {
		var v uint32
		for j, c := range p.packed[i*len(p.in):][:len(p.in)] {
			a := &planes[j&15]
			v ^= a[0]*uint32(c[0]) ^ a[1]*uint32(c[1]) ^ a[2]*uint32(c[2]) ^ a[3]*uint32(c[3])
		}
		b := shards[s][lo:hi]
		if mode != op.Set {
			v ^= readPacked(b)
		}
		if mode == op.Check {
			differs = differs || v != 0
			continue
		}
		for t := range b {
			b[t] = byte(v >> (8 * t & 31))
		}
	}
	return differs
}

// readPacked returns one to three bytes as a little-endian number, with no branch on which.
func readPacked(b []byte) uint32 {
	last := len(b) - 1
	return uint32(b[0]) | uint32(b[last/2])<<(last/2*8&31) | uint32(b[last])<<(last*8&31)
}
