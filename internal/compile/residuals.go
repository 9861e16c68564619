package compile

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// residuals compiles a task of width 8 by syndrome decoding. The first step encodes the data that
// is present, and adds the parity shards that replace the lost data. That leaves the residuals, or
// syndromes: the parity of the lost data alone. The second step is a small product, which makes the
// lost data from those.
//
// That takes hardly more stubs than one product would. But the first step, which has most of them,
// uses the code's own matrix. So it is nearly the same for each pattern of losses, and the branch
// predictor knows its jumps.
func (t *tiler) residuals(entries []uint8) {
	c, task := t.code, t.task
	data, standIns := cutAt(task.In, c.K)
	t.entries = t.entries[:0]
	for _, row := range standIns {
		t.entries = appendRow(t.entries, c, row-c.K, data)
		for _, s := range standIns {
			t.entries = append(t.entries, oneIf(s == row))
		}
	}
	t.lanes.setHalves(t.entries, len(task.In), task.In, standIns)
	first := t.newPassWriter(&t.lanes, 0)
	first.sum(t.batch)

	// Each sum has the same factors as its stand-in has in the task's solution.
	t.second.setHalves(entries[len(data):], len(task.In), standIns, task.Out)
	for j := range t.second.in {
		t.second.in[j].shard, t.second.in[j].place = inScratch, first.placeOf(j)
	}
	second := t.newPassWriter(&t.second, first.size)
	second.sum(len(standIns))
	second.storeAll()
	if t.tiles.ScratchStep > 0 {
		t.tiles.ScratchStep = second.size * t.target.RegisterSize
	}
	t.endTile(false)
}

// prefersResiduals reports whether the task is to rebuild two or three data shards from the first parity
// shards. Other parity would have other jumps, and one lost shard is a plain XOR.
func prefersResiduals(c *Code, target *op.Target, t *Task, size Size) bool {
	lost := len(t.Out)
	if !target.HasPasses || !c.HasSpans() || c.Transform != gf.Parity || len(t.In) != c.K ||
		lost < 2 || lost > fewOutputs || c.K <= 2*lost {
		return false
	}
	trainsPredictor := size == Long || size == Medium
	if trainsPredictor && c.K <= 2*lost*lost {
		// One call trains the branch predictor on any jumps, and the second step is a large share.
		return false
	}
	usesFirstParity := t.Out[lost-1] < c.K && t.In[c.K-lost] == c.K && t.In[c.K-1] == c.K+lost-1
	return usesFirstParity && (trainsPredictor || IsCommon(c, t))
}

// appendRow appends some entries of a row of the code's Cauchy matrix, of width 8.
func appendRow(entries []uint8, c *Code, row int, columns []int) []uint8 {
	g := &c.Cauchy
	entries = slices.Grow(entries, len(columns))
	for _, j := range columns {
		entries = append(entries,
			gf.Mul8(uint8(g.Row[row]), gf.Div8(uint8(g.Col[j]), uint8(matrix.Distance(g.X[row], g.Y[j])))))
	}
	return entries
}

func oneIf(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}
