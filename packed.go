package pyrit

import (
	"encoding/binary"
	"sync"

	"github.com/pyrit/pyrit/internal/op"
)

// nibblePairs[t][c | d<<4] is the products by c and by d of a stored symbol, at
// width 4 under transform t: the images of 1, 2, 4 and 8, with d's from bit 32 on.
var nibblePairs [Sparse]struct {
	once   sync.Once
	images [256][4]uint64
}

func nibbleImages(t Transform) *[256][4]uint64 {
	table := &nibblePairs[t]
	table.once.Do(func() {
		r := width4.f.Ring()
		for bit := range 4 {
			var image [16]uint64
			for c := range image {
				image[c] = r.ToField(t, r.Mul(uint64(c), r.FromField(t, 1<<bit)))
			}
			for pair := range table.images {
				table.images[pair][bit] = image[pair&15] | image[pair>>4]<<32
			}
		}
	})
	return &table.images
}

// packColumns lays out a matrix of k columns for runPacked, four rows at a time.
func packColumns(coef []uint8, k, m int) []uint16 {
	columns := make([]uint16, k*ceilDiv(m, 4))
	for i := range m {
		for j, c := range coef[i*k:][:k] {
			columns[i/4*k+j] |= uint16(c) << (i & 3 * 4)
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
	images := nibbleImages(p.transform)
	var differences uint32
	for first := 0; first < len(p.out); first += 4 {
		var low, high uint64
		columns := p.packed[first/4*len(p.in):][:len(p.in)]
		for j, s := range p.in {
			a, c, d := uint64(le.Uint32(shards[s][end-4:end])), &images[uint8(columns[j])], &images[columns[j]>>8]
			a0, a1, a2, a3 := a&lowBits, a>>1&lowBits, a>>2&lowBits, a>>3&lowBits
			low ^= a0*c[0] ^ a1*c[1] ^ a2*c[2] ^ a3*c[3]
			high ^= a0*d[0] ^ a1*d[1] ^ a2*d[2] ^ a3*d[3]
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
