package direct

import (
	"sync"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// Lookups are the usual split-table multiplication by byte shuffles. They transpose words into
// symbols of four bits, use those as indexes into a table for each entry of the matrix, and
// transpose the sums back. The unit of work is a pair of lanes: the two halves of a shard of width
// 8, or two shards of width 4.

// A lookupMatrix is a matrix for the method Lookups or its twin.
type lookupMatrix struct {
	in, out []int

	// entries has a row for each output. At width 4 a row serves two outputs, with a nibble for
	// each, and is padded with a zero to an even length.
	entries []uint8

	method   Method
	width    int
	products *productTable
	shapes   *shapeTable
}

func (m *lookupMatrix) reset(s *Setting, in, out []int, entries []uint8) {
	m.method, m.width, m.in, m.out = s.Method, s.Width, in, out
	m.products, m.shapes = productsOf(s), shapesOf(s.Width)
	if s.Width == 8 {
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

func (m *lookupMatrix) run(shards [][]byte, lo, hi int, mode op.Mode, hasMargin bool) int {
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
func (m *lookupMatrix) code(r *borrowed, shards [][]byte, lo, hi int, mode op.Mode, hasMargin bool) (differs bool) {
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
