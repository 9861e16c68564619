package shardfile

import (
	"context"
	"fmt"
	"io"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
)

// Repair writes shards again, byte for byte as they first were. It takes sources as [Open] does,
// and k+m writers, with nil for each shard that is not wanted. [Check] says which those are.
//
// No writer may change a source. If there is an error, what was written is incomplete.
func Repair(sources []Source, shards []io.Writer) error {
	return RepairContext(context.Background(), sources, shards, usualParallel(sources))
}

// RepairContext is [Repair] with the parallel, cancellable reads of [OpenContext]. It uses one writer
// at a time, and stops if one fails. [Reader.PutShards] writes to all at once, and outlasts those that fail or hang.
func RepairContext(ctx context.Context, sources []Source, shards []io.Writer, parallel int) error {
	r, err := OpenContext(ctx, sources, parallel)
	if err != nil {
		return err
	}
	if len(shards) != r.survey.Shards() {
		return fmt.Errorf("%w: %d writers, need %d", pyrit.ErrShardCount, len(shards), r.survey.Shards())
	}
	isWanted := make([]bool, len(shards))
	for i, shard := range shards {
		isWanted[i] = shard != nil
	}
	return r.rebuild(ctx, isWanted, emitTo(shards))
}

// rebuild calls emit for each stripe in order. The chunks of the wanted shards are good.
func (r *Reader) rebuild(ctx context.Context, isWanted []bool, emit emitFunc) error {
	call := r.survey.NewCall(ctx)
	defer call.Close()
	return r.eachStripe(call, func(i int) bool { return isWanted[i] }, func(s *stripe) error {
		if err := r.complete(call, s, false); err != nil {
			return err
		}
		return emit(s.Label, s.chunks)
	})
}

// eachStripe gathers the wanted chunks of every stripe in order, and calls use with each.
func (r *Reader) eachStripe(call *fetch.Call, isWanted func(index int) bool, use func(*stripe) error) (err error) {
	w, end := newWindow(r.survey), r.survey.Stripes()
	for first := int64(0); first < end && err == nil; first += int64(len(w.stripes)) {
		w.moveTo(first, end, stripesAtOnce(w.Object, call.IsParallel()))
		for n := range w.stripes {
			for i := range w.Shards() {
				if isWanted(i) {
					w.stripes[n].want(i)
				}
			}
		}
		err = w.gather(call)
		for n := 0; n < len(w.stripes) && err == nil; n++ {
			err = use(&w.stripes[n])
		}
	}
	w.release()
	return err
}
