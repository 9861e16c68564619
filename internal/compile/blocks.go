package compile

import (
	"slices"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// Tiles are the block programs of a task. They are run one after another on each strip.
type Tiles struct {
	List  []Tile
	first [1]Tile // This backs List, and spares most tasks an allocation.

	// Adds says that some tile adds to what an earlier one wrote.
	Adds bool

	// Scratch is the number of bytes of scratch memory that the programs use.
	Scratch int

	// IsPlain says that the programs only XOR their inputs. They then step through 128 bytes at a
	// time at any width, which gives each load a constant stride, and they need not start on a
	// block.
	IsPlain bool

	// ScratchStep is set if the tiles hand sums to each other through scratch memory. Each block
	// of a strip then needs its own, ScratchStep bytes after that of the block before.
	ScratchStep int
}

// A Tile is the program for a rectangle of the matrix.
type Tile struct {
	Program []uint32
	Adds    bool // Adds says that the tile must be run in the mode [op.Add].
}

const (
	// A tile has about as many inputs as a prefetcher follows streams.
	maxTileInputs = op.LoadCopies

	// maxStubTileOutputs keeps the stubs of a tile of width 8 to about a thousand.
	// A CPU predicts no more jumps than that, and each miss costs as much as ten stubs.
	maxStubTileOutputs = 12

	// With one pair of accumulators, an output is a pass of its own anyway. The branch predictor learns
	// two passes far sooner than many, and their stubs fit the cache of decoded instructions.
	passTileOutputs = 2

	// A tile with one input has no stubs, and about as many outputs as a prefetcher follows streams.
	maxScatterTileOutputs = op.LoadCopies
)

// A tiler writes the tiles of one task.
type tiler struct {
	assembler
	sweeper
	tiles *Tiles
	code  *Code
	task  *Task
	batch int // batch is the most shards that a tile of a passWriter reads.

	// These are buffers.
	passes  []pass
	second  laneProduct
	lanes   laneProduct
	entries []uint8
}

// Blocks compiles a task into tiles, by any strategy but [Spans]. collide says that the inputs map
// to the same sets of L1, so that they are best read a few at a time. At widths 4 and 8, entries is
// what [Planner.Entries] gave.
func (p *Planner) Blocks(
	tiles *Tiles, c *Code, target *op.Target, task *Task, strategy Strategy, entries []uint8, collide bool,
) {
	tiles.List = tiles.first[:0]
	t := &p.tiler
	t.assembler = assembler{target: target, program: t.program[:0], alwaysAdds: task.OnlyAdds}
	t.tiles, t.code, t.task, t.batch, t.sweeps = tiles, c, task, maxTileInputs, 0
	switch {
	case collide:
		t.batch = op.Batch
	case len(task.In) > maxTileInputs: // There are several tiles anyway, and fewer streams are then read faster.
		t.batch = maxTileInputs / 2
	}
	switch {
	case strategy == Residuals:
		t.residuals(entries)
	case strategy == Scheduled:
		t.scheduled()
	case strategy == Stubs && len(task.Out) == 1 && allOnes(entries):
		t.plain()
	case c.Field.Width() == 4:
		t.width4(strategy, entries)
	default:
		t.width8(strategy, entries)
	}
	tiles.Scratch, t.tiles, t.code = t.scratch, nil, nil // A Planner that waits in a pool keeps no plan alive.
}

// solve returns the matrix that makes the task's outputs from its inputs.
func solve(c *Code, t *Task) (g matrix.Matrix) {
	var few [8]int
	switch {
	case c.Groups != nil:
		g = new(matrix.Checks).Express(c.General, t.Basis, t.Out)
	case c.General != nil:
		// An MDS matrix always has a solution.
		g, _ = matrix.Eliminate(c.Field, c.General, t.Basis, matrix.LostData(few[:0], t.Basis, c.K), t.Out)
	default:
		g = c.Cauchy.Solve(t.Basis, matrix.LostData(few[:0], t.Basis, c.K), t.Out)
	}
	if len(t.In) == len(t.Basis) {
		return g
	}
	columns := make([]int, len(t.In))
	for j, s := range t.In {
		if !t.isUpdate() { // The old and the new content have the same coefficients.
			columns[j], _ = slices.BinarySearch(t.Basis, s)
		}
	}
	return matrix.Columns{Of: g, Chosen: columns}
}

// endTile ends the program that the assembler holds, and copies it out of the buffer.
func (t *tiler) endTile(adds bool) {
	t.emit(op.NextBlock)
	t.tiles.List = append(t.tiles.List, Tile{slices.Clone(t.program), adds})
	t.program = t.program[:0]
	t.tiles.Adds = t.tiles.Adds || adds
}

// A rectangle is the rows from top up to bottom, and the columns from left up to right.
type rectangle struct{ top, bottom, left, right int }

// eachTile cuts the matrix into even tiles of at most rows by cols, and has write emit each.
func (t *tiler) eachTile(rows, cols int, write func(rectangle)) {
	m, k, alwaysAdds := len(t.task.Out), len(t.task.In), t.alwaysAdds
	rows, cols = ceilDiv(m, ceilDiv(m, rows)), ceilDiv(k, ceilDiv(k, cols))
	for i := 0; i < m; i += rows {
		for j := 0; j < k; j += cols {
			t.alwaysAdds = alwaysAdds || j > 0
			write(rectangle{i, min(i+rows, m), j, min(j+cols, k)})
			t.endTile(j > 0)
		}
	}
}

// plain compiles a row of ones, which is a plain XOR under any transform. That is the
// commonest repair: one data shard, with the help of the first parity shard.
func (t *tiler) plain() {
	t.tiles.IsPlain = true
	batch := t.batch
	if batch == op.Batch { // No scratch memory takes a way of L1.
		batch = op.Batch + 2
	}
	t.eachTile(1, batch, func(r rectangle) {
		t.emit(op.SumShards, uint32(r.right-r.left))
		for _, shard := range t.task.In[r.left:r.right] {
			t.program = append(t.program, shardOperand(shard))
		}
		t.store(0, lane{shard: t.task.Out[0]})
	})
}

// width4 compiles a matrix of width 4, which has at most 17 rows and columns together.
func (t *tiler) width4(strategy Strategy, entries []uint8) {
	p := &t.lanes
	p.in, p.out = lowLanes(p.in[:0], t.task.In), lowLanes(p.out[:0], t.task.Out)
	p.entries = append(p.entries[:0], entries...)
	switch strategy {
	case Unrolled:
		t.unrolled(p.out)
	case Scatter:
		t.scatter(p)
	default:
		t.product(p, strategy)
	}
	t.endTile(false)
}

// unrolled writes a tile for each group of rows and each batch of inputs, and leaves the last one open.
func (t *tiler) unrolled(out []lane) {
	k, batch := t.code.K, t.code.K
	if t.batch < k {
		batch, t.tiles.ScratchStep = op.Batch, op.UnrolledRows*laneWords*t.target.RegisterSize
		t.offset(0, op.UnrolledRows*laneWords)
	}
	for first := 0; first < len(out); first += op.UnrolledRows {
		if first > 0 {
			t.endTile(false)
		}
		last, left := min(first+op.UnrolledRows, len(out))-1, 0
		for ; left+batch < k; left += batch {
			t.emit(op.Unrolled+last, op.UnrolledOperand(left, batch, true))
			t.endTile(false)
		}
		if t.target.CarriesSums {
			t.emit(op.Unrolled+last, op.UnrolledOperand(left, k-left, false))
		} else {
			t.emit(op.Unrolled+last, uint32(k))
		}
		for row := first; row <= last; row++ {
			t.store(last-row, out[row])
		}
	}
}

// width8 compiles a matrix of width 8, as one of width 4 with twice the rows and columns.
func (t *tiler) width8(strategy Strategy, entries []uint8) {
	k, m := len(t.task.In), min(len(t.task.Out), maxStubTileOutputs)
	if !t.target.HasPasses { // A passWriter cuts the inputs into batches itself.
		k = min(k, t.batch)
	} else if m > fewOutputs {
		m = passTileOutputs
	}
	if strategy == Scatter {
		m = min(len(t.task.Out), maxScatterTileOutputs)
	}
	p := &t.lanes
	t.eachTile(m, k, func(r rectangle) {
		p.setHalves(entries[r.top*len(t.task.In)+r.left:], len(t.task.In),
			t.task.In[r.left:r.right], t.task.Out[r.top:r.bottom])
		if strategy == Scatter {
			t.scatterHalves(p)
		} else {
			t.product(p, strategy)
		}
	})
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }
