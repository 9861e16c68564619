package direct

import (
	"bytes"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// The affine method rests on one instruction of GFNI, which multiplies each byte of a register by
// a matrix of 8×8 bits. A product with a field element is such a matrix, and is called a factor
// here. The same instruction also transposes 8×8 bits. So a piece of a shard is coded in four steps:
//
//  1. A byte permutation gathers the same byte of each word into a group of eight bytes.
//  2. One affine instruction transposes each group, which gives a symbol in each byte.
//  3. One more for each entry of the matrix multiplies. With its operands swapped it also
//     transposes the product, so the sums are groups of words' bytes again.
//  4. The inverse permutation takes those to their places in the output.
//
// A pass over the inputs makes up to passOutputs outputs. The first of several passes leaves the
// inputs' symbols in scratch memory for the others.

const (
	passOutputs = 4

	// frameSymbols is the room for symbols that the assembly has on its stack.
	frameSymbols = 4 << 10

	// The assembly knows these modes by name. Package op has only the first.
	add    = op.Add
	stream = op.Check + 1 // stream is Set by stores that bypass the cache.
	carry  = op.Check + 2 // carry leaves the sums in scratch memory, for the next batch of inputs.
)

// A tile is what one call of the assembly multiplies by: all rows of a matrix, and some or all columns.
type tile struct {
	in, out []int
	factors []uint64 // These start at the tile's first column.
	rowSize int      // rowSize is the distance from one row of factors to the next, in bytes.
	shapes  *affineShapes
	isPlain bool // isPlain says that the one output is the XOR of the inputs. It needs no factors.

	ahead       int     // ahead is how far on a load prefetches.
	sums        *uint64 // sums is where the mode carry writes.
	resumesSums bool    // resumesSums says to start from those sums, and not from zero.
}

// An affineMatrix is a matrix for the method Affine, or for its twin in pure Go.
type affineMatrix struct {
	tile
	isInGo bool
	width  int
	tuning *cpu.Tuning

	// mostAtOnce is the most bytes of symbols that need neither strips nor scratch memory. It is 0 for the twin.
	mostAtOnce int64
}

// factorsPerStore is how many factors are made at a time. Their list needs room for whole stores.
const factorsPerStore = 8

func (m *affineMatrix) reset(s *Setting, in, out []int, entries []uint8) {
	m.in, m.out, m.factors, m.shapes, m.tuning = in, out, m.factors[:0], affineShapesOf(s.Width), s.Tuning
	m.setNumbers(s)
	if m.isPlain = len(out) == 1 && bytes.Count(entries, []byte{1}) == len(entries); !m.isPlain {
		m.factors = slices.Grow(m.factors, len(entries)+factorsPerStore)[:len(entries)]
		factorTableOf(s).expand(m.factors, entries, m.isInGo)
	}
}

// setNumbers sets the fields that follow from the setting and the lists of shards, and hold no pointer.
func (m *affineMatrix) setNumbers(s *Setting) {
	m.rowSize, m.isInGo, m.width, m.mostAtOnce = 8*len(m.in), s.Method == AffineInGo, s.Width, maxUncut
	if m.isInGo {
		m.mostAtOnce = 0
	} else if len(m.out) > passOutputs {
		m.mostAtOnce = frameSymbols
	}
}

// takesAtOnce reports whether the assembly can take size bytes as things are: in one call, and with no scratch memory.
func (m *affineMatrix) takesAtOnce(size int) bool {
	s := &m.shapes.ofSize[uint8(size)]
	return s.isReady.Load() && int64(max(size, s.registers*registerSize))*int64(len(m.in)) <= m.mostAtOnce
}

func (m *affineMatrix) run(shards [][]byte, lo, hi int, mode op.Mode) (at int) {
	if m.shapes.prepare((hi - lo) % pieceSize); m.takesAtOnce(hi - lo) {
		at = multiplyAffine(&m.tile, &shards[0], lo, hi, mode, nil)
	} else {
		at = m.runStrips(shards, lo, hi, mode)
	}
	if at == op.Same {
		return at
	}
	return at - (at-lo)&(m.width*layout.WordSize-1) // Packed symbols may be a piece of their own.
}

// These say how long shards are cut up. They were measured on a Zen 5.
const (
	// maxUncut is the most bytes of inputs that one call takes whole. That is some microseconds of work, in L2.
	maxUncut = 256 << 10

	// maxStrip bounds the time of any other call, for the garbage collector's sake.
	maxStrip = 16 << 10

	// maxSymbols keeps the symbols of a strip in L1 from one pass to the next, and maxSums the
	// sums in L2 from one batch to the next.
	maxSymbols, maxSums = 24 << 10, 64 << 10

	// One load instruction reads every shard in turn, so the CPU's stride prefetcher cannot follow
	// it.
	prefetchDistance = 4 * pieceSize

	// From main memory, more than manyInputs streams are read faster in batches, although the
	// partial sums must then be stored and loaded again. With one output that is so cheap that it
	// pays in any cache, once the inputs overflow a set of L1.
	manyInputs, batchInputs = 40, 10
)

// runStrips codes the full pieces strip by strip, and then the tail.
func (m *affineMatrix) runStrips(shards [][]byte, lo, hi int, mode op.Mode) int {
	stripeSize := int64(len(shards[m.in[0]])) * int64(len(m.in)+len(m.out))
	batch, strip := m.cut(stripeSize)
	symbolsSize := max(batch*strip, len(m.in)*pieceSize)
	if len(m.out) <= passOutputs {
		symbolsSize = 0
	}
	var scratch *mem.Scratch
	var symbols *uint64
	t := m.tile
	if batch < len(m.in) || symbolsSize > 0 {
		scratch = mem.GetScratch(symbolsSize + len(m.out)*strip)
		symbols, t.sums = &scratch.Words[0], &scratch.Words[symbolsSize/8]
	}
	if stripeSize >= m.tuning.PastL3/4 {
		t.ahead = prefetchDistance
	}
	stripMode, at := mode, op.Same
	if mode == op.Set && m.tuning.Streams(stripeSize) && m.startOnLines(shards, lo) {
		stripMode = stream
	}
	full := hi - (hi-lo)%pieceSize
	for lo < full && at == op.Same {
		end := lo + min(strip, full-lo)
		for first := 0; first < len(m.in); first += batch {
			t.in, t.resumesSums = m.in[first:min(first+batch, len(m.in))], first > 0
			t.factors = m.factors[min(first, len(m.factors)):]
			if first+batch < len(m.in) {
				m.multiply(&t, shards, lo, end, carry, symbols)
			} else {
				at = m.multiply(&t, shards, lo, end, stripMode, symbols)
			}
		}
		lo = end
	}
	if full < hi && at == op.Same {
		at = m.multiply(&m.tile, shards, full, hi, mode, symbols)
	}
	if scratch != nil {
		scratch.Release()
	}
	return at
}

// cut returns the number of inputs in a batch, and the bytes of each in a strip.
func (m *affineMatrix) cut(stripeSize int64) (batch, strip int) {
	batch, strip = len(m.in), maxStrip
	if batch > manyInputs && stripeSize >= m.tuning.PastL3/2 ||
		len(m.out) == 1 && batch > max(m.tuning.L1Ways, batchInputs) {
		batches := (batch + batchInputs - 1) / batchInputs
		batch, strip = (batch+batches-1)/batches, min(strip, maxSums/len(m.out))
	}
	if len(m.out) > passOutputs {
		strip = min(strip, maxSymbols/batch, prefetchDistance) // The next strip then arrives during the later passes.
	}
	return batch, max(strip-strip%pieceSize, pieceSize)
}

// startOnLines reports whether each output has a cache line that starts at lo.
func (m *affineMatrix) startOnLines(shards [][]byte, lo int) bool {
	for _, s := range m.out {
		if mem.Address(shards[s][lo:])%mem.CacheLine != 0 {
			return false
		}
	}
	return true
}

// A factorTable gives the factor for each entry of a matrix. Byte 7−t of a factor has the bits
// of a symbol that add up to bit t of the product. At width 4 it acts on both halves of a byte.
type factorTable struct {
	ofEntry [256]uint64

	// A factor is linear in its entry, so the assembly finds byte i of it by the bit matrix ofByte[i].
	ofByte [8]uint64

	once sync.Once
}

var factorTables [4]factorTable

func factorTableOf(s *Setting) *factorTable {
	t := &factorTables[s.tableIndex()]
	t.once.Do(func() {
		f, w := gf.New(s.Width), s.Width
		for bit := range w {
			factor := bitMatrix(func(b uint8) (product uint8) {
				for shift := 0; shift < 8; shift += w {
					product |= uint8(f.StoredProduct(s.Transform, 1<<bit, uint64(b>>shift)&f.Max())) << shift
				}
				return product
			})
			for lower := range 1 << bit {
				t.ofEntry[1<<bit+lower] = t.ofEntry[lower] ^ factor
			}
		}
		for i := range t.ofByte {
			t.ofByte[i] = bitMatrix(func(entry uint8) uint8 { return uint8(t.ofEntry[entry] >> (8 * i)) })
		}
	})
	return t
}

// bitMatrix returns a linear map of bytes in the form that the affine instruction takes.
func bitMatrix(f func(uint8) uint8) (matrix uint64) {
	for from := range 8 {
		image := uint64(f(1 << from))
		for to := range 8 {
			matrix |= image >> to & 1 << (8*(7-to) + from)
		}
	}
	return matrix
}
