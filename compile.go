package pyrit

import (
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

const (
	// A tile's inputs are about as many streams as a prefetcher follows.
	maxTileInputs  = op.Copies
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
// If g is the code's whole matrix, whole says so. From fewer than k shards it can
// only make their share, which is for adding.
func (c *code) compile(g matrix, in, out []int, whole bool) *plan {
	p := &plan{kernel: c.kernel, w: c.f.w, transform: c.transform, in: in, out: out}
	p.tiles = p.firstTile[:0]
	w := compiler{assembler{kernel: c.kernel, adding: len(in) < c.k || c.changes(in)}, p, g}
	switch c.f.w {
	case 4:
		w.width4(c, whole)
	case 8:
		w.width8(c, whole)
	default:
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
// emit write each: the rows from i0 to i1, and the columns from j0 to j1.
func (w *compiler) eachTile(rows, cols int, emit func(i0, i1, j0, j1 int)) {
	m, k, adding := len(w.out), len(w.in), w.adding
	rows, cols = ceilDiv(m, ceilDiv(m, rows)), ceilDiv(k, ceilDiv(k, cols))
	for i := 0; i < m; i += rows {
		for j := 0; j < k; j += cols {
			w.adding = adding || j > 0
			emit(i, min(i+rows, m), j, min(j+cols, k))
			w.finish(j > 0, i+rows >= m && j+cols >= k)
		}
	}
}

// width4 compiles a plan that is always one tile.
func (w *compiler) width4(c *code, whole bool) {
	k, m := len(w.in), len(w.out)
	var lanes [18]lane
	var coef [9 * 8]uint8
	all := shardLanes(shardLanes(lanes[:0], w.in), w.out)
	s := stage{in: all[:k], out: all[k:], coef: bytesOf(w.g, coef[:0], 0, m, 0, k)}
	w.packed = packColumns(s.coef, k, m)
	w.code = make([]uint32, 0, (k+3)*(m+2)*3/2+12)
	switch {
	case whole && c.standard && c.transform == Parity && m <= op.MaxUnrolled:
		w.emit(op.Unrolled+m-1, uint32(k))
		for i, l := range s.out {
			w.store(m-1-i, l)
		}
	case w.onlyOnes(s.coef):
		w.xor(s.in, s.out[0])
	case w.adding && (k == 1 || c.changes(w.in)) && c.transform == Parity:
		if w.load(s.in[0]); k == 2 {
			w.emit(op.LoadMore, uint32(w.in[1]*op.ShardStride))
		}
		for i, l := range s.out {
			w.emit(op.AddProduct+int(s.coef[i*k]), uint32(l.shard*op.ShardStride), 0)
		}
	default:
		w.product(&s, c.transform)
	}
	w.finish(false, true)
}

// onlyOnes reports whether the matrix is one row of ones, under any transform a
// plain XOR. That is the commonest repair: one data shard, from the first parity.
func (w *compiler) onlyOnes(entries []uint8) bool {
	return len(w.out) == 1 && !w.plan.kernel.scalar && !slices.ContainsFunc(entries, func(c uint8) bool { return c != 1 })
}

// xor emits the XOR of the lanes of the shards in that match out.
func (w *compiler) xor(in []lane, out lane) {
	w.emit(op.Xor, uint32(out.word), uint32(len(in)))
	for _, l := range in {
		w.code = append(w.code, uint32(l.shard*op.ShardStride))
	}
	w.store(0, out)
}

// width8 compiles for the tower.
func (w *compiler) width8(c *code, whole bool) {
	k, m := len(w.in), len(w.out)
	// With few rows or columns, the sums that three products need cost more than the fourth.
	three, stubs := c.transform == Parity && min(k, m) >= 12 && k*m >= 288, 2*k*m
	if three {
		stubs = 3 * k * m / 2
	}
	crowded := !c.kernel.scalar && stubs > c.kernel.maxStubs
	if whole && (c.folds(c.kernel.foldPrice) || crowded && c.folds(refoldPrice)) {
		w.fold(&c.cauchy)
		w.finish(false, true)
		return
	}
	rows, cols := maxTileOutputs, maxTileInputs
	w.lookingUp = crowded && c.transform == Parity
	switch {
	case c.transform != Parity:
		rows, cols = 12, 16 // few enough stubs to predict
	case crowded && three:
		cols = min(cols, tileMemory/(24*c.kernel.regSize))
	case crowded:
		cols = min(cols, tileMemory/(48*c.kernel.regSize))
	}
	w.code = make([]uint32, 0, (min(k, cols)+4)*(min(m, rows)+4)*4)
	var s stage
	var entries []uint8
	var lanes []lane
	w.eachTile(rows, cols, func(i0, i1, j0, j1 int) {
		entries = bytesOf(w.g, entries[:0], i0, i1, j0, j1)
		lanes = shardLanes(shardLanes(lanes[:0], w.in[j0:j1]), w.out[i0:i1])
		if in, out := lanes[:j1-j0], lanes[j1-j0:]; w.onlyOnes(entries) {
			w.xor(in, out[0].high())
			w.xor(in, out[0])
		} else if three {
			w.threeProducts(entries, in, out)
		} else {
			s.setTower(entries, in, out)
			w.product(&s, c.transform)
		}
	})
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
