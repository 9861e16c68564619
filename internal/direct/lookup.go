// Package direct codes short pieces of shards by table lookups, at widths 4 and 8.
//
// XORs are faster on full blocks, but they take a whole block for any tail, and a program whose jumps
// the branch predictor must learn. Lookups need no program. They turn words into symbols of four bits, use those
// as indexes into a table for each entry of the matrix, and turn the sums back into words.
//
// The unit of work is a pair of lanes: the two halves of a shard of width 8, or two shards of width 4.
package direct

import (
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// A Kernel is a set of lookup routines.
type Kernel int

// The kernels. The caller must know that the CPU has their instructions.
const (
	// PackedOnly is the twin in pure Go, for a caller that gives it only packed symbols. It is slow on words.
	PackedOnly Kernel = iota

	Generic // Generic is the same twin, for tests that give it all that the assembly gets.
	AVX2
	AVX512 // AVX512 is AVX2 with wider registers for the lookups themselves. It needs AVX-512BW.
)

// A Matrix makes some shards from others. The zero Matrix is ready for [Matrix.Reset].
type Matrix struct {
	in, out []int

	// entries has a row for each output. At width 4 a row serves two outputs, with a nibble for
	// each, and is padded with a zero to an even length.
	entries []uint8

	kernel   Kernel
	width    int
	products *productTable
	shapes   *shapeTable
}

// Reset makes m the matrix with the given entries, a row for each of the shards out and a column for each
// of the shards in. It keeps the two lists, and copies the entries.
func (m *Matrix) Reset(kernel Kernel, width int, t gf.Transform, in, out []int, entries []uint8) {
	m.kernel, m.width, m.in, m.out = kernel, width, in, out
	m.products, m.shapes = productsOf(width, t), shapesOf(width)
	if width == 8 {
		m.entries = append(m.entries[:0], entries...)
		return
	}
	m.entries = append(m.entries[:0], make([]uint8, (len(out)+1)/2*(len(in)+len(in)%2))...)
	for i := range out {
		row, shift := m.row(i)
		for j, c := range entries[i*len(in):][:len(in)] {
			row[j] |= c << shift
		}
	}
}

// Size returns the number of bytes that the entries take.
func (m *Matrix) Size() int { return cap(m.entries) }

// A room is the working memory of a call. It never points to a caller's shard.
type room struct {
	symbols []byte   // symbols holds one chunk of each pair of input lanes.
	copies  [][]byte // Each shard has a place here for one block, after a margin.
}

const (
	// margin is what a place needs for stray bytes, rounded up so that the place starts on a cache line.
	margin = mem.CacheLine

	// symbolsSize is the most that the symbols of one chunk of a pair of lanes take.
	symbolsSize = 5 * mem.CacheLine

	// framePairs is how many of those the assembly has room for on its stack. That is any code of width 4.
	framePairs = 8
)

var rooms sync.Pool

// borrowed is the room of a call, if it has needed one. The garbage collector empties the pool, so
// only a call that does without can be sure not to allocate.
type borrowed struct{ *room }

// need takes a room from the pool, unless r has one.
func (r *borrowed) need(shards int) *room {
	if r.room == nil {
		r.room, _ = rooms.Get().(*room)
	}
	if r.room == nil || len(r.copies) < shards {
		var symbols [1][]byte
		mem.AllocateShards(symbols[:], shards*symbolsSize, shards*symbolsSize)
		r.room = &room{symbols[0], make([][]byte, shards)}
		mem.AllocateShards(r.copies, margin+maxBlock, margin+maxBlock)
	}
	return r.room
}

// Run codes the aligned piece from lo to hi of each shard. It returns [op.Same] or, if Check finds
// a difference, the start of a block that is not after it.
//
// hasMargin says that the caller codes the full block before lo afterward. Run may then read
// the end of that block and, in the mode Set, spoil it.
func (m *Matrix) Run(shards [][]byte, lo, hi int, mode op.Mode, hasMargin bool) int {
	r, block, at := new(borrowed), m.width*layout.WordSize, op.Same
	full := hi - (hi-lo)&(block-1)
	if full < hi && m.code(r, shards, full, hi, mode, hasMargin || full > lo) {
		at = full
	}
	for ; lo < full; lo += block {
		if m.code(r, shards, lo, lo+block, mode, false) {
			at = lo
			break
		}
	}
	if r.room != nil {
		rooms.Put(r.room)
	}
	return at
}

// code codes a block or a tail, and reports whether Check found a difference.
func (m *Matrix) code(r *borrowed, shards [][]byte, lo, hi int, mode op.Mode, hasMargin bool) (differs bool) {
	size := hi - lo
	s, from, fromEnd := &m.shapes[size], shards, hi
	isDirect := mode == op.Set && (hasMargin || s.isExact)
	var symbols *byte
	if !isDirect || len(m.in)*m.width > 8*framePairs {
		symbols = &r.need(len(shards)).symbols[0]
	}
	if size < loadSize && !hasMargin {
		for _, i := range m.in {
			copy(r.copies[i][margin:], shards[i][lo:hi])
		}
		from, fromEnd = r.copies, margin+size
	}
	if isDirect {
		m.multiply(s, from, fromEnd, shards, hi, symbols)
		return false
	}
	m.multiply(s, from, fromEnd, r.copies, margin+size, symbols)
	for _, i := range m.out {
		differs = mode.Finish(shards[i][lo:hi], r.copies[i][margin:][:size]) || differs
	}
	return differs
}

// Cost returns about the cycles that Run takes on size bytes of each shard.
func (k Kernel) Cost(width, inputs, outputs, size int) int {
	const perInput, perOutput = 3, 4 // These are for each 32 symbols of four bits that are made, or turned back.
	entriesPerCycle := 2
	if k == AVX512 {
		entriesPerCycle = 3
	}
	if width == 4 {
		inputs, outputs = (inputs+1)/2, (outputs+1)/2
	}
	shapes, block := shapesOf(width), width*layout.WordSize
	registers := size/block*shapes[block].registers + shapes[size%block].registers
	return registers * (inputs*perInput + outputs*perOutput + inputs*outputs/entriesPerCycle)
}
