package main

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pyrit/pyrit"
)

// A store holds one object as 12 data and 4 parity shards, each on a server of its own.
// A real one would also keep a checksum of each piece, and try a server again after a while.
type store struct {
	encoder   *pyrit.Encoder
	size      int64 // size is that of the object, without the padding of its shards.
	shardSize int64
	servers   []*server

	isDown  []atomic.Bool
	fetched atomic.Int64 // fetched counts the bytes that servers have delivered.
}

func newStore(object []byte, delay time.Duration, options ...pyrit.Option) (*store, error) {
	encoder, err := pyrit.NewEncoder(12, 4, pyrit.Auto, options...)
	if err != nil {
		return nil, err
	}
	shards, err := encoder.Split(object)
	if err != nil {
		return nil, err
	}
	if err := encoder.Encode(shards); err != nil {
		return nil, err
	}
	s := &store{encoder: encoder, size: int64(len(object)), shardSize: int64(len(shards[0]))}
	s.isDown = make([]atomic.Bool, len(shards))
	for _, shard := range shards {
		server, err := startServer(encoder, shard, delay)
		if err != nil {
			s.close()
			return nil, err
		}
		s.servers = append(s.servers, server)
	}
	return s, nil
}

func (s *store) close() {
	for _, server := range s.servers {
		server.stop()
	}
}

// readAt fills p from an offset of the object.
func (s *store) readAt(ctx context.Context, p []byte, off int64) error {
	if off < 0 || off > s.size-int64(len(p)) {
		return fmt.Errorf("%w: %d bytes at %d, in an object of %d", pyrit.ErrOutOfRange, len(p), off, s.size)
	}
	for len(p) > 0 {
		n := min(int64(len(p)), s.shardSize-off%s.shardSize)
		if err := s.readShard(ctx, int(off/s.shardSize), p[:n], off%s.shardSize); err != nil {
			return err
		}
		p, off = p[n:], off+n
	}
	return nil
}

// readShard fills p from an offset of a shard, whether or not its server is up.
func (s *store) readShard(ctx context.Context, shard int, p []byte, off int64) error {
	// Only whole blocks can be decoded, so the range is widened first, and trimmed last.
	start, end, err := s.encoder.AlignRange(s.shardSize, off, int64(len(p)))
	if err != nil {
		return err
	}
	pieces := make([][]byte, len(s.servers))
	for isComplete := false; !isComplete; {
		needs, err := s.encoder.Needs([]int{shard}, s.readable(pieces))
		if err != nil {
			return err
		}
		isComplete = s.fetchAll(ctx, pieces, needs, start, end)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	wanted := make([]bool, len(pieces))
	wanted[shard] = true
	if err := s.encoder.ReconstructSome(pieces, wanted); err != nil {
		return err
	}
	copy(p, pieces[shard][off-start:])
	return nil
}

// readable lists the shards that may be read, the cheapest first: those that have been fetched, and then the others.
func (s *store) readable(pieces [][]byte) []int {
	var fetched, others []int
	for shard, piece := range pieces {
		if piece != nil {
			fetched = append(fetched, shard)
		} else if !s.isDown[shard].Load() {
			others = append(others, shard)
		}
	}
	return slices.Concat(fetched, others)
}

// fetchAll fetches the pieces that are still lacking, all at once, and reports whether every one came.
func (s *store) fetchAll(ctx context.Context, pieces [][]byte, shards []int, start, end int64) bool {
	var done sync.WaitGroup
	for _, shard := range shards {
		if pieces[shard] != nil {
			continue
		}
		done.Add(1)
		go func() {
			defer done.Done()
			piece, err := s.servers[shard].fetch(ctx, start, end)
			if err != nil && ctx.Err() == nil {
				s.isDown[shard].Store(true)
			}
			pieces[shard] = piece
			s.fetched.Add(int64(len(piece)))
		}()
	}
	done.Wait()
	return !slices.ContainsFunc(shards, func(shard int) bool { return pieces[shard] == nil })
}
