package pyrit

import (
	"encoding/binary"

	"github.com/pyrit/pyrit/internal/op"
)

// nibbleMaps[t][c] is the product by c of a stored symbol, at width 4 under
// transform t, as the images of 1, 2, 4 and 8.
var nibbleMaps = func() (maps [Sparse][16][4]uint64) {
	r := width4.f.Ring()
	for t := range Sparse {
		for c := range uint64(16) {
			for bit := range 4 {
				maps[t][c][bit] = r.ToField(t, r.Mul(c, r.FromField(t, 1<<bit)))
			}
		}
	}
	return maps
}()

// A packedColumn holds the nibbleMaps of one input for four outputs, two to a word.
type packedColumn [2][4]uint64

// packColumns lays out a matrix of k columns for runPacked.
func packColumns(t Transform, coef []uint8, k, m int) []packedColumn {
	columns := make([]packedColumn, k*ceilDiv(m, 4))
	for i := range m {
		for j, c := range coef[i*k:][:k] {
			to, by, shift := &columns[i/4*k+j][i>>1&1], &nibbleMaps[t][c&15], i&1*32
			to[0], to[1], to[2], to[3] = to[0]|by[0]<<shift, to[1]|by[1]<<shift, to[2]|by[2]<<shift, to[3]|by[3]<<shift
		}
	}
	return columns
}

// runPacked codes the n < 4 bytes before end, at width 4, where packets are common
// and padding a block would double their time. One bit of each symbol, times a
// nibble, is a product with no carries. It reports whether Check found a difference.
func (p *plan) runPacked(shards [][]byte, end, n int, mode op.Mode) bool {
	const lowBits = 0x11111111
	le, mask := binary.LittleEndian, ^uint32(0)<<(32-8*n)
	var differences uint32
	for first := 0; first < len(p.out); first += 4 {
		var low, high uint64
		columns := p.packed[first/4*len(p.in):][:len(p.in)]
		for j, s := range p.in {
			a, c := uint64(le.Uint32(shards[s][end-4:end])), &columns[j]
			a0, a1, a2, a3 := a&lowBits, a>>1&lowBits, a>>2&lowBits, a>>3&lowBits
			low ^= a0*c[0][0] ^ a1*c[0][1] ^ a2*c[0][2] ^ a3*c[0][3]
			high ^= a0*c[1][0] ^ a1*c[1][1] ^ a2*c[1][2] ^ a3*c[1][3]
		}
		for _, s := range p.out[first:min(first+4, len(p.out))] {
			b := shards[s][end-4 : end]
			switch old := le.Uint32(b); mode {
			case op.Set:
				le.PutUint32(b, old&^mask|uint32(low)&mask)
			case op.Add:
				le.PutUint32(b, old^uint32(low)&mask)
			case op.Check:
				differences |= old ^ uint32(low)
			}
			low, high = low>>32|high<<32, high>>32
		}
	}
	return differences&mask != 0
}
