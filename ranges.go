package pyrit

import (
	"errors"
	"fmt"
	"io"
	"slices"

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
		return 0, 0, fmt.Errorf("%w: %d bytes at %d; the range must lie within the shard's %d", ErrOutOfRange, n, off, shardSize)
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
// If every wanted shard has a reader that delivers, only those bytes are read. Otherwise
// the range is widened to whole blocks and read from k shards, the wanted ones first. A nil
// reader is a missing shard. One that fails or comes up short is passed over from then on.
// With fewer than k that deliver, the error wraps [ErrTooFewShards] and a [*ShardError]
// for each failure, and dst may have been written in part.
//
// It uses one reader at a time, and trusts what it reads. Its buffers come from a pool and
// take up to 16 MiB, or one block of each shard if that is more. A range that fits them
// takes one ReadAt for each shard that it is rebuilt from: at 10+4, any range up to 1 MiB.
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
	r := rangeReader{Encoder: e, dst: dst, have: have, off: off}
	if r.readDirectly() {
		return nil
	}
	buffers := min(n, e.k+wanted)
	piece := int64(max((rangeBytes/buffers-mem.PageSize/4)/e.BlockSize(), 1) * e.BlockSize())
	ws := mem.GetWorkspace(n)
	for ; start < end && err == nil; start += min(piece, end-start) {
		size := int(min(piece, end-start))
		err = r.rebuildPiece(ws, ws.Reserve(buffers*mem.Staggered(size)), start, size)
	}
	ws.Release()
	return err
}

// A rangeReader is the state of one call of ReconstructRange.
type rangeReader struct {
	*Encoder
	dst      [][]byte
	have     []io.ReaderAt
	off      int64
	failures []error // This is nil until a reader fails, and then has an entry for each shard.
}

// read fills b from a shard, and reports whether that worked.
func (r *rangeReader) read(shard int, b []byte, off int64) bool {
	if r.have[shard] == nil || r.failures != nil && r.failures[shard] != nil {
		return false
	}
	n, err := r.have[shard].ReadAt(b, off)
	if err == nil || err == io.EOF {
		if n == len(b) {
			return true
		}
		err = fmt.Errorf("%w: it has %d of the %d bytes at %d%.0w", ErrShardSize, n, len(b), off, io.ErrUnexpectedEOF)
	}
	if r.failures == nil {
		r.failures = make([]error, len(r.have))
	}
	r.failures[shard] = &ShardError{shard, err}
	return false
}

// readDirectly reads each wanted shard itself, and reports whether that worked.
func (r *rangeReader) readDirectly() bool {
	for s, b := range r.dst {
		if len(b) > 0 && r.have[s] == nil {
			return false
		}
	}
	for s, b := range r.dst {
		if len(b) > 0 && !r.read(s, b, r.off) {
			return false
		}
	}
	return true
}

// rebuildPiece reads or rebuilds an aligned piece of each wanted shard in memory, and copies out what is wanted of it.
func (r *rangeReader) rebuildPiece(ws *mem.Workspace, memory []byte, start int64, size int) error {
	roles, step := ws.NewRoles(), mem.Staggered(size)
	inputs, outputs := 0, 0
	for s, b := range r.dst {
		if len(b) == 0 {
			continue
		}
		ws.Shards[s], memory = memory[:size:size], memory[step:]
		if inputs < r.k && r.read(s, ws.Shards[s], start) {
			roles[s] = plan.Input
			inputs++
		} else {
			roles[s] = plan.Output
			outputs++
		}
	}
	for s := 0; s < len(r.dst) && inputs < r.k && outputs > 0; s++ {
		if len(r.dst[s]) == 0 && r.read(s, memory[:size:size], start) {
			ws.Shards[s], memory, roles[s] = memory[:size], memory[step:], plan.Input
			inputs++
		}
	}
	if outputs > 0 && inputs < r.k {
		return errors.Join(slices.Insert(r.failures, 0, r.tooFew(inputs))...)
	}
	for s, role := range roles {
		if role == plan.Input && len(r.dst[s]) > 0 {
			r.copyOut(s, ws.Shards[s], start)
		}
	}
	if outputs > 0 {
		p := r.coder.For(roles, plan.Shape{Size: size})
		r.rebuild(p, ws.Shards, start, size)
		p.Release()
	}
	return nil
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
