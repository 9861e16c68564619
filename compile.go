package pyrit

import (
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

const (
	// A tile's inputs are about as many streams as a prefetcher follows.
	maxTileInputs  = 32
	maxTileOutputs = 64

	// tileMemory is the scratch memory that a tile's inputs may take, to stay in L1.
	tileMemory = 28 << 10

	// planBudget is the scheduler's budget for one plan, a few milliseconds.
	planBudget = 1 << 21
)

// A compiler turns a matrix into a plan.
type compiler struct {
	assembler
	*plan
	g matrix // a row for each of plan.out, and a column for each of plan.in
}

// compile returns the plan that makes the shards out from the shards in by g.
// If g is the code's whole matrix, whole says so.
func (c *code) compile(g matrix, in, out []int, whole bool) *plan {
	p := &plan{kernel: c.kernel, w: c.f.w, in: in, out: out}
	p.tiles = p.firstTile[:0]
	w := compiler{assembler{kernel: c.kernel}, p, g}
	if c.f.base == 4 {
		w.overGF16(c, whole)
	} else {
		w.scheduled(c)
	}
	p.usesScratch = w.scratch
	p.setStrip()
	return p
}

// finish ends the program of a tile. All but the first of a row add to their outputs.
func (w *compiler) finish(adds, last bool) {
	w.emit(op.Next)
	code := w.code
	if !last { // the next tile reuses the buffer
		code, w.code = slices.Clone(code), code[:0]
	}
	w.tiles = append(w.tiles, tile{code, adds})
	w.adds = w.adds || adds
}

// eachTile cuts the matrix into even tiles of at most rows by cols, and has
// emit write each: the rows from i to iEnd, and the columns from j to jEnd.
func (w *compiler) eachTile(rows, cols int, emit func(i, iEnd, j, jEnd int)) {
	m, k := len(w.out), len(w.in)
	rows, cols = ceilDiv(m, ceilDiv(m, rows)), ceilDiv(k, ceilDiv(k, cols))
	for i := 0; i < m; i += rows {
		for j := 0; j < k; j += cols {
			emit(i, min(i+rows, m), j, min(j+cols, k))
			w.finish(j > 0, i+rows >= m && j+cols >= k)
		}
	}
}

// overGF16 compiles for widths 4 and 8.
func (w *compiler) overGF16(c *code, whole bool) {
	k, m, h := len(w.in), len(w.out), c.f.halves()
	if h == 1 {
		w.packed = make([]nibbleMap, k*m)
	}
	entry := func(i, j int) uint64 {
		e := w.g.at(i, j)
		if h == 1 {
			w.packed[i*k+j] = nibbleMaps[c.transform][e]
		}
		return e
	}
	if whole && c.standard && h == 1 && c.transform == Parity && m <= op.MaxUnrolled {
		w.emit(op.Unrolled+m-1, uint32(k))
		for i, shard := range w.out {
			w.store(m-1-i, lane{shard, 0})
			for j := range k {
				entry(i, j)
			}
		}
		w.finish(false, true)
		return
	}

	stubs := k * h * ceilDiv(m*h, 2)
	lookUp := c.transform == Parity && stubs > c.kernel.maxStubs
	rows, cols := maxTileOutputs, maxTileInputs
	switch {
	case lookUp && m*h >= manyLanes:
		cols = tileMemory / (24 * h * c.kernel.regSize)
	case c.transform != Parity && h == 2:
		rows, cols = 6, 16 // few enough stubs to predict
	}
	w.code = make([]uint32, 0, (min(k, cols)*h+3)*(min(m, rows)*h+1)*3)
	var lanes [3][17]lane
	var coef [9 * 8]uint8
	s, elements := stage{lanes[0][:], lanes[1][:], coef[:]}, lanes[2][:]
	w.eachTile(rows, cols, func(i0, i1, j0, j1 int) {
		all := shardLanes(shardLanes(elements[:0], w.in[j0:j1]), w.out[i0:i1])
		s := c.f.newStage(s, func(i, j int) uint64 { return entry(i0+i, j0+j) }, all[:j1-j0], all[j1-j0:])
		if lookUp {
			w.lookUp(s, 0)
		} else {
			w.stubs(s, c.transform, 0)
		}
	})
}

func shardLanes(lanes []lane, shards []int) []lane {
	for _, shard := range shards {
		lanes = append(lanes, lane{shard, 0})
	}
	return lanes
}

// scheduled compiles for the other widths, with a schedule for each tile.
func (w *compiler) scheduled(c *code) {
	r := c.f.Ring()
	slot := 2 * r.n * c.kernel.regSize
	cols := min(max(tileMemory/slot, 8), maxTileInputs)
	entries := int64(len(w.in) * len(w.out))
	w.eachTile(maxTileOutputs, cols, func(i0, i1, j0, j1 int) {
		columns := newDense(j1-j0, i1-i0)
		for j, column := range columns {
			for i := range column {
				column[i] = r.lightest(w.g.at(i0+i, j0+j))
			}
		}
		search := pairSearch{
			ring:    r,
			columns: columns,
			budget:  int(int64(c.budget) * int64((i1-i0)*(j1-j0)) / entries),
			// A temporary costs two terms, and as much again to store.
			minUses:        5,
			maxTemporaries: min(2*cols, scratchSize/slot-1-cols),
		}
		scheduleWriter{&w.assembler, r, c.transform}.schedule(search.run(), w.in[j0:j1], w.out[i0:i1])
	})
}
