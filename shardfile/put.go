package shardfile

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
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

// Put stores an object as k data and m parity shards, the same as a [Writer] would. It calls put once for each
// shard, all at once. It holds about 16 MiB, or two stripes if that is more. A quorum below k is refused.
//
// A destination is dropped if it fails, returns before it has read every byte, or uses up its patience. Its context is then
// cancelled, and it is listed in failed, ascending. Patience drops none that the quorum needs.
//
// Once the quorum is out of reach, or object or ctx fails, all are cancelled and the error wraps the causes: for the
// first, [pyrit.ErrTooFewShards] and each of failed. No body ever ends cleanly on an incomplete shard.
//
// No put outlives the call, and a panic in one reaches the caller. The call also waits for a read of object to return.
func Put(ctx context.Context, object io.Reader, k, m int, put PutFunc, opts PutOptions) (failed []*pyrit.ShardError, err error) {
	o, encoder, err := newObject(k, m)
	if err != nil {
		return nil, err
	}
	if object == nil {
		return nil, fmt.Errorf("%w: the object's reader is nil", pyrit.ErrOutOfRange)
	}
	if err := opts.check(ctx, put, k, k+m); err != nil {
		return nil, err
	}
	shards := make([]int, k+m)
	for i := range shards {
		shards[i] = i
	}
	u := newUpload(shards, opts, 2*windowBytes/((k+m)<<o.ChunkLog))
	return u.run(ctx, put, func(context.Context) error { return encodeObject(u, o, encoder, object) })
}

// encodeObject gives an upload the stripes of an object. It reads one byte past each, since a label says whether its stripe is the last.
func encodeObject(u *upload, o label.Object, encoder *pyrit.Encoder, object io.Reader) error {
	l, stripeSize := label.Label{Object: o}, int(o.StripeSize())
	for carried := []byte(nil); l.Kind != label.BeforeLastChunk; {
		s, err := u.freeSlot()
		if err != nil {
			return err
		}
		s.data = resized(s.data, stripeSize+1)
		n := copy(s.data, carried)
		more, err := fetch.ReadFull(object, s.data[n:])
		switch n += more; {
		case err != nil && err != io.EOF:
			return fmt.Errorf("shardfile: reading the object at byte %d: %w", l.End+int64(n), err)
		case n <= stripeSize:
			l.Kind = label.BeforeLastChunk
		default:
			n, carried = stripeSize, append(carried[:0], s.data[stripeSize])
		}
		if err == io.EOF { // A reader need not say so twice, and a terminal would wait.
			object = bytes.NewReader(nil)
		}
		l.End += int64(n)
		if err := encodeStripe(encoder, l, s.data[:n], &s.parity, s.chunks); err != nil {
			return err
		}
		u.publish(l)
	}
	return nil
}

// PutShards rebuilds the listed shards, byte for byte as they first were, and stores them as [Put] does. The quorum counts
// those shards, and may be 1. If a stripe cannot be read, the error is that of [Reader.ReadAtContext].
func (r *Reader) PutShards(ctx context.Context, shards []int, put PutFunc, opts PutOptions) (failed []*pyrit.ShardError, err error) {
	if r.survey == nil {
		return nil, fmt.Errorf("%w: the Reader is a zero value; make one with Open", pyrit.ErrInvalidCode)
	}
	isWanted := make([]bool, r.survey.Shards())
	for _, shard := range shards {
		if shard < 0 || shard >= len(isWanted) || isWanted[shard] {
			return nil, fmt.Errorf("%w: shard %d; need 0 to %d, and each only once", pyrit.ErrOutOfRange, shard, len(isWanted)-1)
		}
		isWanted[shard] = true
	}
	if err := opts.check(ctx, put, 1, len(shards)); err != nil || len(shards) == 0 {
		return nil, err
	}
	shards = slices.Sorted(slices.Values(shards))
	u := newUpload(shards, opts, windowBytes/(len(shards)<<r.survey.ChunkLog))
	return u.run(ctx, put, func(ctx context.Context) error {
		call := r.survey.NewCall(ctx)
		defer call.Close()
		return r.eachStripe(call, func(i int) bool { return isWanted[i] }, func(rebuilt *stripe) error {
			if err := r.complete(call, rebuilt, false); err != nil {
				return err
			}
			s, err := u.freeSlot()
			if err != nil {
				return err
			}
			size := rebuilt.ChunkSize()
			s.data = resized(s.data, len(shards)*size)
			for i, shard := range shards {
				s.chunks[i] = append(s.data[i*size:i*size], rebuilt.chunks[shard]...)
			}
			u.publish(rebuilt.Label)
			return nil
		})
	})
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
