package pyrit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/trace"
)

// A Helper is a shard that takes part in a [Repair].
type Helper struct {
	Shard int
	Masks []byte // Pass these to [Encoder.Trace] where the shard is. With none, the helper sends the whole shard.
}

// A Repair is a plan to rebuild one shard from traces of others. Make one with [Encoder.PlanRepair].
// It is safe for concurrent use, and serves every stripe of the code, of any size.
type Repair struct {
	encoder *Encoder
	lost    int

	scheme *trace.Scheme // If this is nil, the helpers send whole shards,
	whole  []int         // and these are they.
	wanted []bool        // wanted then flags the lost shard.
}

// PlanRepair plans to rebuild the shard lost with little network traffic. Each helper sends a
// trace, which is only some XORs of its words. At 10+4 that moves 6.5 shards' worth in place of 10.
// It takes have as [Encoder.Needs] does, and fails when that does.
//
// More shards take part than Needs lists, and each is read in full, so it pays where the
// network is the limit. Where traces gain nothing, the helpers are those of Needs, with
// no masks. That is so at widths other than 4 and 8, and where a local group suffices.
// Only the last size mod w bytes of a shard are sent by every helper as they are.
//
// The same arguments give the same plan, though a later release may find a better one. The first call for a
// set of helpers may search for some milliseconds. The Encoder keeps up to a mebibyte of what it has found.
func (e *Encoder) PlanRepair(lost int, have []int) (*Repair, error) {
	if e.k > 0 && (lost < 0 || lost >= e.k+e.m) {
		return nil, fmt.Errorf("%w: the lost shard is %d, need 0 to %d", ErrOutOfRange, lost, e.k+e.m-1)
	}
	whole, err := e.Needs([]int{lost}, have)
	if err != nil {
		return nil, err
	}
	r := &Repair{encoder: e, lost: lost, whole: whole}
	if len(whole) == e.k && whole[0] != lost {
		if e.planner.Load() == nil {
			e.planner.CompareAndSwap(nil, new(trace.Planner))
		}
		r.scheme = e.planner.Load().Plan(&e.coder.Code, lost, have)
	}
	if r.scheme == nil {
		r.wanted = make([]bool, e.k+e.m)
		r.wanted[lost] = true
	}
	return r, nil
}

// Helpers returns the shards whose traces [Repair.Rebuild] needs, in the order in which it takes them.
func (r *Repair) Helpers() []Helper {
	if r == nil {
		return nil
	}
	helpers := make([]Helper, r.count())
	for i := range helpers {
		helpers[i] = r.helper(i)
		helpers[i].Masks = slices.Clone(helpers[i].Masks)
	}
	return helpers
}

func (r *Repair) count() int {
	if r.scheme == nil {
		return len(r.whole)
	}
	return len(r.scheme.Helpers)
}

func (r *Repair) helper(i int) Helper {
	if r.scheme == nil {
		return Helper{Shard: r.whole[i]}
	}
	return Helper{r.scheme.Helpers[i].Shard, r.scheme.Helpers[i].Masks}
}

// Trace appends to dst what a helper sends: for each block of the shard, one XOR of its words for each mask.
// That is len(shard)/w·len(masks) + len(shard)%w bytes, or with no masks the shard itself. It depends only on the
// width, and docs/format.md fixes it for all releases. The shard may be a piece that [Encoder.AlignRange] gives.
//
// It does not allocate if dst has the capacity, which must not overlap the shard. After an error it returns dst
// as it was. The error is [ErrOutOfRange] unless there are at most w masks, from 1 to 2^w − 1, at width 4 or 8.
func (e *Encoder) Trace(dst, shard, masks []byte) ([]byte, error) {
	if err := e.checkPiece("the shard", shard); err != nil {
		return dst, err
	}
	w := e.Width()
	switch {
	case len(masks) > 0 && w != 4 && w != 8:
		return dst, fmt.Errorf("%w: %d masks at width %d, need none; only widths 4 and 8 have masks",
			ErrOutOfRange, len(masks), w)
	case len(masks) > w:
		return dst, fmt.Errorf("%w: %d masks, need at most %d", ErrOutOfRange, len(masks), w)
	}
	for i, mask := range masks {
		if mask == 0 || int(mask) >= 1<<w {
			return dst, fmt.Errorf("%w: mask %d is %d, need 1 to %d", ErrOutOfRange, i, mask, 1<<w-1)
		}
	}
	start, size := len(dst), trace.Size(len(shard), w, len(masks))
	dst = slices.Grow(dst, size)[:start+size]
	if len(masks) == 0 {
		mem.Copy(dst[start:], shard)
	} else {
		trace.Make(e.coder.Kernel.Sums, dst[start:], shard, masks, w)
	}
	return dst, nil
}

// checkPiece returns an error unless b could be a shard.
func (e *Encoder) checkPiece(name string, b []byte) error {
	switch {
	case e.k == 0:
		return errZeroEncoder
	case len(b) == 0:
		return fmt.Errorf("%w: %s is empty", ErrShardSize, name)
	}
	return e.checkMultiple(int64(len(b)))
}

// Rebuild overwrites dst with the lost shard, given a trace from each of
// [Repair.Helpers], in that order. The length of dst must be that of the shards, or
// of the pieces, that the traces were made from, and it must not overlap a trace.
//
// It cannot tell a wrong trace of the right length, so check the result against a checksum of your own.
// It allocates no more than [Encoder.ReconstructSome], and from masks not at all.
func (r *Repair) Rebuild(dst []byte, traces [][]byte) error {
	if r == nil || r.encoder == nil {
		return fmt.Errorf("%w: the Repair is nil or a zero value; make one with PlanRepair", ErrInvalidCode)
	}
	e := r.encoder
	if err := cmp.Or(e.checkCount("traces", len(traces), r.count(), r.count()), e.checkPiece("dst", dst)); err != nil {
		return err
	}
	for i, t := range traces {
		if h := r.helper(i); len(t) != trace.Size(len(dst), e.Width(), len(h.Masks)) {
			return fmt.Errorf("%w: trace %d, of shard %d, has %d bytes; a dst of %d bytes needs %d",
				ErrShardSize, i, h.Shard, len(t), len(dst), trace.Size(len(dst), e.Width(), len(h.Masks)))
		}
	}
	switch {
	case r.scheme != nil:
		r.scheme.Rebuild(e.coder.Kernel.Sums, dst, traces)
		return nil
	case r.whole[0] == r.lost:
		mem.Copy(dst, traces[0])
		return nil
	}
	ws := mem.GetWorkspace(e.k + e.m)
	for i, shard := range r.whole {
		ws.Shards[shard] = traces[i]
	}
	ws.Shards[r.lost] = dst[:0:len(dst)]
	err := e.ReconstructSome(ws.Shards, r.wanted)
	ws.Release()
	return err
}
