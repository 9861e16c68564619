package compile

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/sched"
)

const (
	// scheduledTileMemory is the scratch memory that a tile's inputs may take, to stay in L1.
	scheduledTileMemory = 28 << 10

	// minScheduledTileInputs is the fewest inputs of a tile, even if they outgrow L1. With fewer, adding to
	// the outputs again and again would cost more.
	minScheduledTileInputs = 8

	// maxScheduledTileOutputs bounds the length of a program, and so of one call of the kernel.
	maxScheduledTileOutputs = 64

	// minTemporaryUses is how often a shared pair must be used to pay. It costs two terms
	// to compute, and as much again to store.
	minTemporaryUses = 5
)

// scheduled compiles a matrix of any width but the towers', with a schedule for each tile.
func (t *tiler) scheduled() {
	w := scheduleWriter{&t.assembler, t.code.Field.Ring(), t.code.Transform}
	g := solve(t.code, t.task)
	sourceBytes := 2 * w.Len * t.target.RegisterSize
	cols := min(max(scheduledTileMemory/sourceBytes, minScheduledTileInputs), maxTileInputs)
	entries := int64(len(t.task.In) * len(t.task.Out))
	t.eachTile(maxScheduledTileOutputs, cols, func(r rectangle) {
		columns := matrix.NewDense(r.right-r.left, r.bottom-r.top)
		for j, column := range columns {
			for i := range column {
				column[i] = w.Lightest(g.At(r.top+i, r.left+j))
			}
		}
		schedule, _ := sched.Pairs(w.Ring, columns, sched.Limits{
			Budget:         int(int64(t.code.SearchBudget) * int64(len(columns)*len(columns[0])) / entries),
			MinUses:        minTemporaryUses,
			MaxTemporaries: min(2*cols, op.ScratchSize/sourceBytes-1-cols),
		})
		w.write(&schedule, t.task.In[r.left:r.right], t.task.Out[r.top:r.bottom])
	})
}

// A scheduleWriter emits a schedule. Each source has a place in scratch memory that
// holds its polynomial twice over, so that a cyclic shift is only an offset.
type scheduleWriter struct {
	*assembler
	gf.Ring
	transform gf.Transform
}

// sparePlace has room for one polynomial that is on its way into the ring or out of it.
const sparePlace = 0

func (w scheduleWriter) place(source int) int { return 2 * w.Len * (source + 1) }

// write emits a schedule whose inputs and outputs are the shards in and out.
func (w scheduleWriter) write(schedule *sched.Schedule, in, out []int) {
	for j, shard := range in {
		w.input(shard, w.place(j))
	}
	for i, sum := range schedule.Sums {
		if sum.Output != sched.Temporary {
			w.output(sum.Parts, out[sum.Output])
			continue
		}
		for first := 0; first < w.Len; first += op.MaxVector {
			n := min(op.MaxVector, w.Len-first)
			w.startSum(sum.Parts, first, n).end()
			w.writeTwice(w.place(len(in)+i)+first, n)
		}
	}
}

// vectors emits a SumVectors or RegistersToVectors of n registers at the given places.
func (w scheduleWriter) vectors(family, n int, places ...int) {
	l := w.startList(family+n-1, n)
	for _, place := range places {
		l.add(place)
	}
	l.end()
}

// writeTwice writes n registers to both copies of a source.
func (w scheduleWriter) writeTwice(place, n int) {
	w.vectors(op.RegistersToVectors, n, place, place+w.Len)
}

// byClass emits a SumVectors or RegistersToVectors that has a register for each class of bit
// positions, on the Width words from place on.
func (w scheduleWriter) byClass(family, place int) {
	l := w.startList(family+w.Classes()-1, w.Classes())
	for t := 0; t < w.Width; t += w.Classes() {
		l.add(place + t)
	}
	l.end()
}

// startSum starts the SumVectors that gives n words of the sum of parts, from word first on.
func (w scheduleWriter) startSum(parts []sched.Part, first, n int) list {
	l := w.startList(op.SumVectors+n-1, n)
	for _, p := range parts {
		for poly := p.Poly; poly != 0; poly &= poly - 1 {
			l.add(w.place(p.Source) + w.Len - bits.TrailingZeros64(poly) + first)
		}
	}
	return l
}

// transfer emits the ShardToAcc or AccToShard of the first n registers, an even number, at
// a word of a shard. It goes from the last word to the first, as [laneProduct] explains.
func (w scheduleWriter) transfer(family, n, shard, word int) {
	for acc := (n - 1) / laneWords; acc >= 0; acc-- {
		member := 2 * acc
		if n-laneWords*acc == 2 {
			member++
		}
		w.emit(family+member, shardOperand(shard), uint32(word+laneWords*acc))
	}
}

// input takes a shard into the ring.
func (w scheduleWriter) input(shard, place int) {
	for first := 0; first < w.Width; first += op.MaxVector {
		n := min(op.MaxVector, w.Width-first)
		w.transfer(op.ShardToAcc, n, shard, first)
		w.writeTwice(place+first, n)
	}
	if w.transform == gf.Embedding {
		w.emit(op.ClearPairs)
	} else {
		w.byClass(op.SumVectors, place)
	}
	w.writeTwice(place+w.Width, w.Classes())
	if w.transform == gf.Isomorphism { // Add p(x) to each class of odd weight.
		w.byClass(op.RegistersToVectors, sparePlace)
		for first := 0; first < w.Width; first += op.MaxVector {
			n := min(op.MaxVector, w.Width-first)
			w.vectors(op.SumVectors, n, place+first, sparePlace+first)
			w.writeTwice(place+first, n)
		}
	}
}

// output takes a sum back to the field. Parity never computes the words that it drops.
// The other transforms reduce: they add each of those words to the rest of its class.
func (w scheduleWriter) output(parts []sched.Part, shard int) {
	reduces := w.transform != gf.Parity
	if reduces {
		w.startSum(parts, w.Width, w.Classes()).end()
		w.byClass(op.RegistersToVectors, sparePlace)
	}
	for first := (w.Width - 1) / op.MaxVector * op.MaxVector; first >= 0; first -= op.MaxVector {
		n := min(op.MaxVector, w.Width-first)
		sum := w.startSum(parts, first, n)
		if reduces {
			sum.add(sparePlace + first)
		}
		sum.end()
		w.transfer(op.AccToShard, n, shard, first)
	}
}
