package direct

import (
	"sync"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/layout"
)

const (
	registerSize = 64
	groupSize    = 8

	// pieceSize is the most bytes of a shard that are in registers at once: a block
	// of width 8, or two of width 4.
	pieceSize = 4 * registerSize
)

// The kinds of piece. Each has its own way to load and to permute.
const (
	oneRegister   = iota // One masked load.
	twoRegisters         // Two masked loads.
	fourRegisters        // The first 128 bytes and the last 128, which overlap.
	fullWidth4           // Two full blocks, each of which is permuted like twoRegisters.
	fullWidth8           // One full block.
)

// An affineShape says how to move a piece of one size into groups and back.
type affineShape struct {
	// For each register of groups, gather has the loaded byte that goes to each of its bytes, and
	// scatter has the inverse. An index picks from two registers. Where there are four, its top
	// bit picks the pair.
	gather, scatter [4][registerSize]uint8

	loads [2]uint64 // These mask the loads and the stores.

	// words masks the last register of groups. It leaves out the packed symbols, which end it.
	words uint64

	kind      int
	registers int

	// size is the number of bytes that the shape codes. If the packed symbols would need more
	// registers than their piece can fill, they are left over, and make a piece of their own.
	size int

	isReady atomic.Bool
	_       [12]byte // This rounds the size up to whole cache lines.
}

// affineShapes has the shape for each size. All would take a millisecond to make, so each waits until it is needed.
type affineShapes struct {
	ofSize [pieceSize + 1]affineShape
	width  int
}

// makingShape is held while a shape is made.
var makingShape sync.Mutex

// allAffineShapes has those of width 4 and of width 8. Go allocates them on a page boundary.
var allAffineShapes = [2]func() *affineShapes{
	sync.OnceValue(func() *affineShapes { return newAffineShapes(4) }),
	sync.OnceValue(func() *affineShapes { return newAffineShapes(8) }),
}

func affineShapesOf(width int) *affineShapes { return allAffineShapes[width/8]() }

func newAffineShapes(width int) *affineShapes {
	t := &affineShapes{width: width}
	t.ofSize[0].isReady.Store(true)
	for _, size := range [...]int{1, 2, 3, pieceSize} { // The first are for packed symbols that are left over.
		t.make(size)
	}
	return t
}

// prepare makes the shape for a size, unless it is there.
func (t *affineShapes) prepare(size int) {
	if !t.ofSize[uint8(size)].isReady.Load() {
		t.make(size)
	}
}

func (t *affineShapes) make(size int) {
	makingShape.Lock()
	defer makingShape.Unlock()
	if s := &t.ofSize[size]; !s.isReady.Load() {
		s.set(t.width, size)
		s.isReady.Store(true)
	}
}

func (s *affineShape) set(width, size int) {
	packed := size % width
	groups := (size-packed+groupSize-1)/groupSize + min(packed, 1)
	if groups == 2*groupSize+1 && size < 2*registerSize || groups > 4*groupSize {
		size, packed, groups = size-packed, 0, groups-1
	}
	s.size, s.registers = size, 4
	switch {
	case size == pieceSize:
		s.kind = fullWidth4 + width/8
	case groups > 2*groupSize:
		s.kind = fourRegisters
	case groups > groupSize:
		s.kind, s.registers = twoRegisters, 2
	default:
		s.kind, s.registers = oneRegister, 1
	}
	s.loads = [2]uint64{1<<size - 1, 1<<max(size-registerSize, 0) - 1}
	s.words = ^uint64(0) >> (groupSize * min(packed, 1))

	// Bytes that no piece fills are coded too, but they mix with no others and are never stored.
	place := 0
	for start := 0; start < size-packed; start += width * layout.WordSize {
		word := min(layout.WordSize, (size-start)/width)
		for i := range word {
			for t := range width {
				s.route(start+t*word+i, place^(groupSize-1)) // The affine instruction counts rows from the last byte.
				place++
			}
		}
	}
	for i := range packed {
		s.route(size-packed+i, s.registers*registerSize-groupSize+i)
	}
}

// route notes that the byte at an offset in the piece has the given place among the groups.
func (s *affineShape) route(offset, place int) {
	const pair = 2 * registerSize
	link := func(loaded, place int) {
		s.gather[place/registerSize][place%registerSize] = uint8(loaded)
		s.scatter[loaded/registerSize][loaded%registerSize] = uint8(place)
	}
	switch s.kind {
	case fourRegisters:
		if offset < pair {
			link(offset, place)
		}
		if fromEnd := s.size - offset; fromEnd <= pair {
			link(pieceSize-fromEnd, place)
		}
	case fullWidth8:
		// Unpacking first puts quarters 0 and 2 of all words into one pair of registers, and quarters
		// 1 and 3 into another. Both pairs then take the same permutation, so this notes only the first.
		if word, quarter := offset/layout.WordSize, offset%layout.WordSize/groupSize; quarter%2 == 0 {
			unpacked := word/4*registerSize + word%2*layout.WordSize + (quarter+word/2%2)*groupSize + offset%groupSize
			link(unpacked, quarter/2*registerSize+place%registerSize)
		}
	default:
		link(offset, place)
	}
}
