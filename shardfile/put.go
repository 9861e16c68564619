package shardfile

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A PutFunc stores one shard, which it reads from body. It must return soon after ctx is done, and must not use
// body after that. If reading body fails, the shard is incomplete and must not be stored.
type PutFunc func(ctx context.Context, shard int, body io.Reader) error

// PutOptions say how many destinations may fail or lag. With the zero value, all must succeed.
type PutOptions struct {
	// Quorum is the fewest shards that must be stored. 0 is all.
	Quorum int

	// Patience is how long, in all, one destination may hold up a quorum of others. 0 is for ever.
	Patience time.Duration
}

// Put stores an object as k data and m parity shards, the same as a [Writer] would. It calls put
// once for each shard, all at once. It holds about 16 MiB, or three stripes if that is more.
//
// A destination is dropped if it fails, returns before it has read every byte, or uses up its
// patience. Its context is then cancelled, and it is listed in failed, ascending. Patience drops
// none that the quorum needs. A quorum below k is refused.
//
// Once the quorum is out of reach, or object or ctx fails, all are cancelled and the error wraps the causes:
// for the first, [pyrit.ErrTooFewShards] and each of failed. No body ever ends cleanly on an incomplete shard.
//
// No put outlives the call, and a panic in one reaches the caller. The call also waits for a read of object.
func Put(
	ctx context.Context, object io.Reader, k, m int, put PutFunc, opts PutOptions,
) (failed []*pyrit.ShardError, err error) {
	_, failed, err = PutObject(ctx, object, -1, k, m, put, opts)
	return failed, err
}

// PutObject is [Put] for an object of size bytes, or −1 if that is not known. It returns the [Info] to keep.
// If the object is shorter or longer, no body ends cleanly, and the error wraps [pyrit.ErrOutOfRange].
func PutObject(
	ctx context.Context, object io.Reader, size int64, k, m int, put PutFunc, opts PutOptions,
) (info Info, failed []*pyrit.ShardError, err error) {
	w, err := newWriter(k, m)
	switch {
	case err != nil:
	case object == nil:
		err = fmt.Errorf("%w: the object's reader is nil", pyrit.ErrOutOfRange)
	case size < -1 || size > label.MaxObjectSize:
		err = fmt.Errorf("%w: an object of %d bytes, need 0 to 2^62, or −1", pyrit.ErrOutOfRange, size)
	default:
		err = opts.check(ctx, put, k, k+m)
	}
	if err != nil {
		return Info{}, nil, err
	}
	u := newUpload(slices.Repeat([]bool{true}, k+m), opts, 2*windowBytes>>w.object.ChunkLog-(k+m))
	u.takesFrom = spareBuffers.Get().(*buffers)
	w.emit, w.buffers = u.write, u.takesFrom
	if failed, err = u.run(ctx, put, func(context.Context) error { return w.readAll(object, size) }); err == nil {
		info = Info{w.object, w.coded}
	}
	return info, failed, err
}

// PutShards rebuilds the listed shards, byte for byte as they first were, and stores them as [Put] does. The
// quorum counts those shards, and may be 1. If a stripe cannot be read, the error is that of [Reader.ReadAt].
func (r *Reader) PutShards(
	ctx context.Context, shards []int, put PutFunc, opts PutOptions,
) (failed []*pyrit.ShardError, err error) {
	if r.survey == nil {
		return nil, fmt.Errorf("%w: the Reader is a zero value; make one with Open", pyrit.ErrInvalidCode)
	}
	isWanted := make([]bool, r.survey.Shards())
	for _, shard := range shards {
		if shard < 0 || shard >= len(isWanted) || isWanted[shard] {
			return nil, fmt.Errorf("%w: shard %d; need 0 to %d, each once", pyrit.ErrOutOfRange, shard, len(isWanted)-1)
		}
		isWanted[shard] = true
	}
	if err := opts.check(ctx, put, 1, len(shards)); err != nil || len(shards) == 0 {
		return nil, err
	}
	u := newUpload(isWanted, opts, windowBytes>>r.survey.ChunkLog)
	return u.run(ctx, put, func(ctx context.Context) error { return r.rebuild(ctx, isWanted, u.write) })
}

// check returns an error unless the arguments of a call are usable. Its quorum may be from least to most.
func (o PutOptions) check(ctx context.Context, put PutFunc, least, most int) error {
	switch {
	case ctx == nil:
		return fmt.Errorf("%w: the context is nil", pyrit.ErrOutOfRange)
	case put == nil:
		return fmt.Errorf("%w: the PutFunc is nil", pyrit.ErrOutOfRange)
	case o.Quorum != 0 && (o.Quorum < least || o.Quorum > most):
		return fmt.Errorf("%w: a quorum of %d; need %d to %d, or 0 for all", pyrit.ErrOutOfRange, o.Quorum, least, most)
	case o.Patience < 0:
		return fmt.Errorf("%w: a patience of %v, need at least 0", pyrit.ErrOutOfRange, o.Patience)
	}
	return ctx.Err()
}
