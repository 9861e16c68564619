package pyrit

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
)

// AlignRange widens the n bytes at off, in shards of shardSize bytes, to the
// smallest piece that can be coded on its own: one that starts at a multiple of
// [Encoder.BlockSize], and ends at one or at the end of the shard. The same piece
// of each shard makes a stripe for any other method. Coding any other piece
// gives wrong bytes, and nothing can detect it. To read a range, prefer
// [Encoder.ReconstructRange], which widens it itself.
//
// An empty range stays empty, at the start of its block.
func (e *Encoder) AlignRange(shardSize, off, n int64) (start, end int64, err error) {
	if e.k == 0 {
		return 0, 0, errZeroEncoder
	}
	if shardSize < 0 || off < 0 || n < 0 || off > shardSize || n > shardSize-off {
		return 0, 0, fmt.Errorf("%w: %d bytes at %d; the range must lie within the shard's %d",
			ErrOutOfRange, n, off, shardSize)
	}
	if err := e.checkMultiple(shardSize); err != nil {
		return 0, 0, err
	}
	block := int64(e.BlockSize())
	start, end = off-off%block, off+n
	if n == 0 {
		return start, start, nil
	}
	return start, end + min((block-end%block)%block, shardSize-end), nil
}

// rangeBytes bounds the buffers of ReconstructRange, over all shards. At 10+4 it holds
// a range of 1 MiB, widened, so that each shard is read once.
const rangeBytes = 16 << 20

// ReconstructRange reads the same byte range of some shards, at any offset and of any
// length, and rebuilds it where a shard cannot be read. Both slices have k+m entries.
// Each entry of dst that is not empty is filled with that shard's bytes from off on, and
// all such entries have one length. Each whole shard has shardSize bytes.
//
// If every wanted shard has a reader that delivers, only those bytes are read. Otherwise the
// range is widened to whole blocks, and read from the shards that [Encoder.Needs] gives: in a plain
// code k, the wanted ones first. A nil reader is a missing shard. One that fails or comes up short is
// passed over from then on. With too few that deliver, the error wraps [ErrTooFewShards] and a
// [*ShardError] for each failure, and dst may have been written in part.
//
// It uses one reader at a time, unless [WithParallelReads] allows more, and trusts what it reads. Its
// buffers come from a pool and take up to 16 MiB, or one block of each shard if that is more. A range
// that fits them takes one ReadAt for each shard that it is rebuilt from: at 10+4, any range up to 1 MiB.
func (e *Encoder) ReconstructRange(dst [][]byte, have []io.ReaderAt, shardSize, off int64) error {
	n := e.k + e.m
	if err := e.checkCount("destinations", len(dst), n, n); err != nil {
		return err
	}
	if err := e.checkCount("readers", len(have), n, n); err != nil {
		return err
	}
	length, wanted, err := commonSize(dst)
	if err != nil {
		return err
	}
	start, end, err := e.AlignRange(shardSize, off, int64(length))
	if err != nil {
		return err
	}
	r := rangeReaders.Get().(*rangeReader)
	r.Encoder, r.dst, r.off = e, dst, off
	r.reset(have, e.parallelReads)
	if !r.readDirectly() {
		err = r.rebuildPieces(start, end, wanted)
	}
	r.waitForAll()
	if err != nil {
		err = errors.Join(slices.Insert(r.failures, 0, err)...)
	}
	r.Encoder, r.dst, r.have, r.failures = nil, nil, nil, nil
	rangeReaders.Put(r)
	return err
}

// A rangeReader is the state of one call of ReconstructRange.
type rangeReader struct {
	*Encoder
	readPool
	dst [][]byte
	off int64

	isAsked []bool   // isAsked flags the shards whose current piece has been asked for.
	order   []int    // order lists the shards to read for it.
	spare   [][]byte // These are the buffers that hold no piece.
}

var rangeReaders = sync.Pool{New: func() any { return new(rangeReader) }}

// readDirectly reads each wanted shard itself, and reports whether that worked. It gives up at the first
// failure, and may then leave reads under way.
func (r *rangeReader) readDirectly() bool {
	for s, b := range r.dst {
		if len(b) > 0 && r.states[s] == failed {
			return false
		}
	}
	for s := 0; len(r.failures) == 0 && (s < len(r.dst) || r.underWay > 0); {
		if s == len(r.dst) || !r.hasRoom() {
			r.wait()
			continue
		}
		if len(r.dst[s]) > 0 {
			r.start(s, r.dst[s], r.off)
		}
		s++
	}
	return len(r.failures) == 0
}

// rebuildPieces reads or rebuilds the aligned range from start to end, in pieces that fit the buffers.
func (r *rangeReader) rebuildPieces(start, end int64, wanted int) (err error) {
	buffers := min(len(r.dst), r.k+wanted)
	if r.coder.Code.Groups != nil { // A failure may make shards needless that have been read.
		buffers = len(r.dst)
	}
	piece := int64(max((rangeBytes/buffers-mem.PageSize/4)/r.BlockSize(), 1) * r.BlockSize())
	ws := mem.GetWorkspace(len(r.dst))
	for ; start < end && err == nil; start += min(piece, end-start) {
		size := int(min(piece, end-start))
		r.spare = slices.AppendSeq(r.spare[:0],
			slices.Chunk(ws.Reserve(buffers*mem.Staggered(size)), mem.Staggered(size)))
		err = r.rebuildPiece(ws, start, size)
	}
	r.waitForAll() // The buffers are about to serve other calls.
	clear(r.spare[:cap(r.spare)])
	ws.Release()
	return err
}

// rebuildPiece reads or rebuilds an aligned piece of each wanted shard in memory, and copies out what is wanted of it.
func (r *rangeReader) rebuildPiece(ws *mem.Workspace, start int64, size int) error {
	pieces, roles := ws.Shards, ws.NewRoles()
	clear(pieces)
	for s, b := range r.dst {
		if len(b) > 0 {
			pieces[s] = r.takeBuffer(size)
		}
	}
	if err := r.readPiece(pieces, roles, start, size); err != nil {
		return err
	}
	for s, b := range r.dst {
		if len(b) > 0 && roles[s] != plan.Output {
			r.copyOut(s, pieces[s], start)
		}
	}
	p := r.coder.For(roles, plan.Shape{Size: size})
	r.rebuild(p, pieces, start, size)
	p.Release()
	return nil
}

func (r *rangeReader) takeBuffer(size int) []byte {
	last := len(r.spare) - 1
	b := r.spare[last][:size]
	r.spare = r.spare[:last]
	return b
}

// readPiece reads a piece of each wanted shard that can be read, and of those that it takes to rebuild the
// others, of which there is at least one. It sets the roles for that, and chooses again after each failure.
func (r *rangeReader) readPiece(pieces [][]byte, roles []byte, start int64, size int) error {
	r.isAsked = append(r.isAsked[:0], make([]bool, len(pieces))...)
	isDetermined, chosenAt := r.choose(pieces, roles), len(r.failures)
	for next := 0; ; {
		next = r.nextToAsk(next)
		// In a plain code a failure makes no other read needless, so those are started first.
		if chosenAt < len(r.failures) && (next == len(r.order) || r.coder.Code.Groups != nil) {
			isDetermined, chosenAt, next = r.choose(pieces, roles), len(r.failures), 0
			continue
		}
		switch {
		case next < len(r.order) && r.hasRoom():
			r.ask(r.order[next], pieces, start, size)
		case r.underWay > 0:
			r.wait()
			next = 0 // That may have been a direct read, of a shard which was passed over above.
		case isDetermined:
			return nil
		default:
			return r.tooFew(len(r.order))
		}
	}
}

// nextToAsk returns the first place in r.order, from the given one on, of a shard that is idle and has not been asked.
func (r *rangeReader) nextToAsk(place int) int {
	for place < len(r.order) && (r.isAsked[r.order[place]] || r.states[r.order[place]] == busy) {
		place++
	}
	return place
}

// ask starts to read a shard's piece.
func (r *rangeReader) ask(shard int, pieces [][]byte, start int64, size int) {
	if pieces[shard] == nil {
		pieces[shard] = r.takeBuffer(size)
	}
	r.isAsked[shard] = true
	r.start(shard, pieces[shard], start)
}

// choose sets the roles, and lists in r.order the shards to read. It prefers those that are wanted or already asked.
// It reports whether they are enough. If not, it lists all, so that the error can name each one that fails.
func (r *rangeReader) choose(pieces [][]byte, roles []byte) bool {
	r.order = r.order[:0]
	for s, b := range r.dst {
		roles[s] = plan.Input
		switch {
		case r.states[s] == failed && len(b) > 0:
			roles[s] = plan.Output
		case r.states[s] == failed:
			roles[s] = plan.Unused
			if pieces[s] != nil {
				r.spare, pieces[s] = append(r.spare, pieces[s]), nil
			}
		case len(b) > 0:
			r.order = append(r.order, s)
		}
	}
	var alreadyRead int
	for _, isAsked := range [...]bool{true, false} {
		alreadyRead = len(r.order)
		for s, b := range r.dst {
			if len(b) == 0 && roles[s] == plan.Input && r.isAsked[s] == isAsked {
				r.order = append(r.order, s)
			}
		}
	}
	if !r.coder.Choose(roles, plan.Preference{Order: r.order, AlreadyRead: alreadyRead}) {
		return false
	}
	r.order = slices.DeleteFunc(r.order, func(s int) bool { return roles[s] != plan.Input && len(r.dst[s]) == 0 })
	return true
}

// minDirectRange is the length from which rebuilding straight into dst pays for the extra runs at its ends.
const minDirectRange = 16 << 10

// rebuild runs p on the pieces that start at an offset of the shards. Whole blocks in the middle of
// a long range go straight to dst. The rest goes by way of the outputs' pieces.
func (r *rangeReader) rebuild(p *plan.Plan, pieces [][]byte, start int64, size int) {
	indirectly := func(lo, hi int) {
		if lo < hi {
			r.coder.Run(p, pieces, lo, hi, op.Set)
			for _, s := range p.Out {
				r.copyOut(s, pieces[s][lo:hi], start+int64(lo))
			}
		}
	}
	lo := mem.RoundUp(int(max(r.off-start, 0)), r.BlockSize())
	hi := int(min(r.off+int64(len(r.dst[p.Out[0]]))-start, int64(size))) / r.BlockSize() * r.BlockSize()
	if hi-lo < minDirectRange {
		indirectly(0, size)
		return
	}
	indirectly(0, lo)
	indirectly(hi, size)
	for _, s := range p.In {
		pieces[s] = pieces[s][lo:hi]
	}
	for _, s := range p.Out {
		pieces[s] = r.dst[s][start+int64(lo)-r.off:][:hi-lo]
	}
	r.coder.Run(p, pieces, 0, hi-lo, op.Set)
}

// copyOut copies to dst what is wanted of a piece of a shard that starts at an offset.
func (r *rangeReader) copyOut(shard int, piece []byte, start int64) {
	to, from := r.dst[shard][max(start-r.off, 0):], piece[max(r.off-start, 0):]
	mem.Copy(to[:min(len(to), len(from))], from)
}
