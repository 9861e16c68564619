package shardfile

import (
	"slices"
	"sync"

	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A window holds some consecutive stripes in memory. With several, one read takes consecutive chunks of a shard.
type window struct {
	*find.Survey
	stripes []stripe
	until   int64 // until is the offset in a shard up to which the caller expects to read on.

	// rows has the memory of each shard, in which the chunks are as far apart as in the shard. Each is an
	// allocation of its own. A read that is abandoned takes its row along, and leaves nil here.
	rows [][]byte

	requests   []*request // These have been made since gather began.
	hasSetback bool       // hasSetback says that a chunk has turned out bad or late since gather last asked.
}

// windowBytes bounds the memory of a window that has more than one stripe. At 10+4
// that is nine stripes, so that the wait for a request is spread over 5.6 MiB of the object.
const windowBytes = 8 << 20

// stripesAtOnce returns the most stripes that a window has. A call that reads one
// chunk at a time gains nothing by more than one.
func stripesAtOnce(o label.Object, isParallel bool) int64 {
	if !isParallel {
		return 1
	}
	return int64(max(windowBytes/(o.Shards()*o.RecordSize()), 1))
}

var spareWindows = sync.Pool{New: func() any { return new(window) }}

func newWindow(s *find.Survey) *window {
	w := spareWindows.Get().(*window)
	w.Survey, w.stripes = s, w.stripes[:0]
	return w
}

// release gives the window's memory to the next one, with no pointer left to a source.
func (w *window) release() {
	w.forget()
	w.Survey = nil
	spareWindows.Put(w)
}

func (w *window) forget() {
	for i := range w.stripes {
		clear(w.stripes[i].chunks)
		clear(w.stripes[i].attempts)
	}
	w.stripes = w.stripes[:0]
}

// holds reports whether the stripe with the given number is in the window.
func (w *window) holds(number int64) bool {
	return len(w.stripes) > 0 && w.stripes[0].Stripe() <= number && number <= w.stripes[len(w.stripes)-1].Stripe()
}

// moveTo forgets all chunks, and takes up to most stripes from first on. The caller
// will read no further than the stripe before end.
func (w *window) moveTo(first, end, most int64) {
	w.forget()
	count, last := int(min(end-first, most)), w.LabelOf(0, end-1, w.Size)
	w.until = last.ChunkRange().End + label.SumSize
	size := (count-1)*w.RecordSize() + w.LabelOf(0, 0, w.Size).ChunkSize() + label.SumSize
	if len(w.rows) != w.Shards() {
		w.rows = make([][]byte, w.Shards())
	}
	for i, row := range w.rows {
		if len(row) < size {
			// Long rows start on a page, where they would all share the same sets of the cache.
			skip := min(size>>8&^63, 256) * (i % 16)
			w.rows[i] = make([]byte, skip+size)[skip:]
		}
	}
	w.stripes = slices.Grow(w.stripes, count)[:count]
	for n := range w.stripes {
		w.stripes[n].reset(w.LabelOf(0, first+int64(n), w.Size), func(i int) []byte {
			return w.rows[i][n*w.RecordSize():]
		})
	}
}

func (w *window) isSettled() bool {
	for i := range w.stripes {
		if !w.stripes[i].isSettled() {
			return false
		}
	}
	return true
}
