package main

import (
	"context"
	"errors"
	"sync"
)

// repairFromShards rebuilds a shard from the fewest whole ones: k, or its local group.
func (s *store) repairFromShards(ctx context.Context, lost int) ([]byte, error) {
	s.isDown[lost].Store(true)
	shard := make([]byte, s.shardSize)
	return shard, s.readShard(ctx, lost, shard, 0)
}

// repairFromTraces rebuilds a shard from traces. If a helper fails, it plans again without that one.
func (s *store) repairFromTraces(ctx context.Context, lost int) ([]byte, error) {
	s.isDown[lost].Store(true)
	for ctx.Err() == nil {
		repair, err := s.encoder.PlanRepair(lost, s.readable(make([][]byte, len(s.servers))))
		if err != nil {
			return nil, err
		}
		helpers := repair.Helpers()
		traces, failures := make([][]byte, len(helpers)), make([]error, len(helpers))
		var done sync.WaitGroup
		for i, helper := range helpers {
			done.Add(1)
			go func() {
				defer done.Done()
				traces[i], failures[i] = s.servers[helper.Shard].fetchTrace(ctx, helper.Masks, int64(s.encoder.Width()))
				if s.fetched.Add(int64(len(traces[i]))); failures[i] != nil && ctx.Err() == nil {
					s.isDown[helper.Shard].Store(true)
				}
			}()
		}
		if done.Wait(); errors.Join(failures...) == nil {
			shard := make([]byte, s.shardSize)
			return shard, repair.Rebuild(shard, traces)
		}
	}
	return nil, ctx.Err()
}

// traffic returns how many bytes have crossed the network, and how many the servers have read from storage.
func (s *store) traffic() (moved, read int64) {
	for _, server := range s.servers {
		read += server.read.Load()
	}
	return s.fetched.Load(), read
}
