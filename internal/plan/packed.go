package plan

import (
	"encoding/binary"
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// nibblePairs has a table for each transform, at width 4. Entry [c | d<<4][b] holds the
// product of c and the stored symbol 2^b in its low half, and that of d in its high half.
var nibblePairs [gf.Sparse]struct {
	once   sync.Once
	images [256][4]uint64
}

func nibbleImages(t gf.Transform) *[256][4]uint64 {
	table := &nibblePairs[t]
	table.once.Do(func() {
		f := gf.New(4)
		for bit := range 4 {
			var image [16]uint64
			for c := range image {
				image[c] = f.StoredProduct(t, uint64(c), 1<<bit)
			}
			for pair := range table.images {
				table.images[pair][bit] = image[pair&15] | image[pair>>4]<<32
			}
		}
	})
	return &table.images
}

// runPacked codes the n < 4 bytes of packed symbols before end, at width 4. Packets are
// common there, and padding a block would double their time. It reports whether Check
// found a difference.
//
// It takes bit b of all symbols at once, and multiplies that as an integer by the product
// of the coefficient and 2^b. Each symbol has a nibble to itself, so nothing carries.
func (p *Plan) runPacked(shards [][]byte, end, n int, mode op.Mode) bool {
	const lowBits = 0x11111111
	le, mask := binary.LittleEndian, ^uint32(0)<<(32-8*n)
	images := nibbleImages(p.transform)
	var differences uint32
	for first := 0; first < len(p.Out); first += 4 {
		var low, high uint64
		columns := p.tiles.Entries[first/4*len(p.In):][:len(p.In)]
		for j, s := range p.In {
			a, c, d := uint64(le.Uint32(shards[s][end-4:end])), &images[uint8(columns[j])], &images[columns[j]>>8]
			a0, a1, a2, a3 := a&lowBits, a>>1&lowBits, a>>2&lowBits, a>>3&lowBits
			low ^= a0*c[0] ^ a1*c[1] ^ a2*c[2] ^ a3*c[3]
			high ^= a0*d[0] ^ a1*d[1] ^ a2*d[2] ^ a3*d[3]
		}
		for _, s := range p.Out[first:min(first+4, len(p.Out))] {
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
