package pyrit

import (
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/op"
)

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

// A packedPair is two nibbleMaps, in the low and the high 32 bits.
type packedPair [4]uint64

// setPacked keeps the matrix for runPacked, two rows at a time.
func (p *plan) setPacked(t Transform, coef []uint8) {
	k, m := len(p.in), len(p.out)
	p.packed = make([]packedPair, k*ceilDiv(m, 2))
	for i := range m {
		for j, c := range coef[i*k:][:k] {
			pair, shift, by := &p.packed[i/2*k+j], i&1*32, &nibbleMaps[t][c]
			pair[0] |= uint64(by[0]) << shift
			pair[1] |= uint64(by[1]) << shift
			pair[2] |= uint64(by[2]) << shift
			pair[3] |= uint64(by[3]) << shift
		}
	}
}

// runPacked codes the n < 4 bytes before end, at width 4, where packets are common
// and padding a block would double their time. One bit of each symbol, times a
// nibble, is a product with no carries. It reports whether Check found a difference.
func (p *plan) runPacked(shards [][]byte, end, n int, mode op.Mode) bool {
	const lowBits = 0x11111111
	le, mask := binary.LittleEndian, ^uint32(0)<<(32-8*n)
	var differences uint32
	for i := 0; i < len(p.out); i += 2 {
		var sums uint64
		row := p.packed[i/2*len(p.in):][:len(p.in)]
		for j, s := range p.in {
			a, c := uint64(le.Uint32(shards[s][end-4:end])), &row[j]
			sums ^= (a&lowBits)*c[0] ^ (a>>1&lowBits)*c[1] ^ (a>>2&lowBits)*c[2] ^ (a>>3&lowBits)*c[3]
		}
		for _, s := range p.out[i:min(i+2, len(p.out))] {
			b := shards[s][end-4 : end]
			switch old := le.Uint32(b); mode {
			case op.Set:
				le.PutUint32(b, old&^mask|uint32(sums)&mask)
			case op.Add:
				le.PutUint32(b, old^uint32(sums)&mask)
			case op.Check:
				differences |= old ^ uint32(sums)
			}
			sums >>= 32
		}
	}
	return differences&mask != 0
}
