package direct

import (
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
)

// A productTable has, for each byte of [lookupMatrix.entries] and each lane of an
// input, what the 16 symbols of that lane add to a pair of output lanes. The first
// of those is in the low nibble. At width 4 there is only lane 0.
type productTable [256][2][16]uint8

// productTables has a table for each width, under Embedding and under Parity.
var productTables [4]struct {
	once  sync.Once
	table productTable
}

func productsOf(s *Setting) *productTable {
	width, t, lazy := s.Width, s.Transform, &productTables[s.tableIndex()]
	lazy.once.Do(func() {
		f := gf.New(width)
		for entry := range uint64(256) {
			for bit := range width {
				var product uint64
				if width == 8 {
					product = f.StoredProduct(t, entry, 1<<bit)
				} else {
					product = f.StoredProduct(t, entry&15, 1<<bit) | f.StoredProduct(t, entry>>4, 1<<bit)<<4
				}
				lane, single := &lazy.table[entry][bit/4], 1<<(bit%4)
				for symbol := range single {
					lane[single+symbol] = lane[symbol] ^ uint8(product)
				}
			}
		}
	})
	return &lazy.table
}

const (
	// loadSize is the number of bytes that the assembly loads at a time.
	loadSize = 16

	maxBlock = 8 * layout.WordSize
)

// A shape says how to code a block or a tail of one size.
type shape struct {
	chunks    [2]chunk
	count     int  // count is the number of chunks.
	registers int  // registers is how many the symbols of a pair of lanes take, in all chunks.
	size      int  // size is that of the block or tail.
	isExact   bool // isExact says that no store writes stray bytes before the block or tail.
}

// A chunk is the same 16 or 8 bytes of each word, and perhaps the packed symbols. If the words are
// shorter than that, the chunk ends where they do, and starts with bytes that belong to the word
// before. Those stray bytes never mix with the others. They are stored too, but the words are
// stored from last to first, so each word overwrites the stray bytes of the next. Only those in
// front of the first word remain.
//
// A lane takes four loads, one for each word, or else two, of two words each. Offsets count from
// the shard's end.
type chunk struct {
	shuffles [2][2][loadSize]uint8 // For the first two loads of each lane, these move the bytes into place.
	second   [2]int                // second is the offset of each lane's second load.
	first    [2]int                // first is that of the first load, from the second.
	store    [2]int                // store is the offset at which each lane's first word is stored.
	word     int                   // word is the length of a word.

	// routine is the number of registers that the symbols of a pair of lanes take. Packed ones make it odd.
	routine int
}

// A shapeTable has the shape for each size.
type shapeTable [maxBlock + 1]shape

var shapeTables [2]struct {
	once  sync.Once
	table shapeTable
}

func shapesOf(width int) *shapeTable {
	lazy := &shapeTables[width/8]
	lazy.once.Do(func() {
		for size := 1; size <= width*layout.WordSize; size++ {
			lazy.table[size].set(width, size)
		}
	})
	return &lazy.table
}

func (s *shape) set(width, size int) {
	word := size / width
	length := min((word+7)/8*8, loadSize)
	s.size, s.count, s.registers, s.isExact = size, 1, length/2, word >= loadSize
	if word <= 4 { // Half of each register would be stray bytes, so two share one.
		s.registers /= 2
	}
	s.chunks[0].set(width, size, length, word)
	s.chunks[0].routine, s.chunks[1].routine = s.registers, s.registers
	if size%width > 0 {
		s.chunks[0].routine++
		s.registers++
	}
	if word > loadSize { // The two chunks may overlap, and then store the same bytes twice.
		s.chunks[1].set(width, size, length, loadSize)
		s.count, s.registers = 2, s.registers+length/2
	}
}

// set describes the chunk that has the given length, and ends after the first end bytes of each word.
func (c *chunk) set(width, size, length, end int) {
	c.word = size / width
	if length == 0 {
		return
	}
	wordsPerLoad := loadSize / length
	for lane := range 2 {
		startOf := func(t int) int { return -size + (4*lane%width+t)*c.word + end - length }
		var loads [2]int
		for i := range loads {
			loads[i] = startOf((i+1)*wordsPerLoad-1) + length - loadSize
			if size >= loadSize { // No load then starts before the tail, so it needs no margin.
				loads[i] = max(loads[i], -size)
			}
			for b := range loadSize {
				c.shuffles[i][lane][b] = uint8(startOf(i*wordsPerLoad+b/length) + b%length - loads[i])
			}
		}
		c.second[lane], c.first[lane], c.store[lane] = loads[1], loads[0]-loads[1], startOf(0)
	}
}
