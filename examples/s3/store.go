package main

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

// A store keeps shard i of each object in place i.
type store struct {
	places []place
	m      int // m is the number of parity shards.

	patience time.Duration // patience is how long one place may hold up a write.
}

func (s store) putFunc(key string, shardSize int64) shardfile.PutFunc {
	return func(ctx context.Context, shard int, body io.Reader) error {
		return s.places[shard].put(ctx, key, body, shardSize)
	}
}

// put stores an object of size bytes under a new key. It succeeds with half of the parity, and lists the shards that are left to repair.
func (s store) put(ctx context.Context, key string, object io.Reader, size int64) ([]*pyrit.ShardError, error) {
	k := len(s.places) - s.m
	shardSize, err := shardfile.ShardSize(k, s.m, size)
	if err != nil {
		return nil, err
	}
	return shardfile.Put(ctx, object, k, s.m, s.putFunc(key, shardSize), shardfile.PutOptions{Quorum: k + (s.m+1)/2, Patience: s.patience})
}

func (s store) sources(key string) (sources []shardfile.Source) {
	for _, p := range s.places {
		sources = append(sources, p.source(key))
	}
	return sources
}

// get returns a whole object, which the caller must close.
func (s store) get(ctx context.Context, key string) (io.ReadSeekCloser, error) {
	r, err := shardfile.OpenContext(ctx, s.sources(key), len(s.places))
	if err != nil {
		return nil, err
	}
	return r.Section(ctx, 0, r.Size()), nil
}

// ServeHTTP serves the object whose key is the path, with ranges.
func (s store) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	object, err := s.get(r.Context(), strings.TrimPrefix(r.URL.Path, "/"))
	switch {
	case err == nil:
		defer object.Close()
		w.Header().Set("Content-Type", "application/octet-stream")
		http.ServeContent(w, r, "", time.Time{}, object)
	case errors.Is(err, shardfile.ErrNoShards) && !errors.Is(err, shardfile.ErrUnreadable):
		http.NotFound(w, r)
	default:
		http.Error(w, err.Error(), http.StatusBadGateway)
	}
}

// repair reads all the shards, and writes those again that are missing or damaged. It returns those, and the ones among them that failed.
func (s store) repair(ctx context.Context, key string) (needed []int, failed []*pyrit.ShardError, err error) {
	report, err := shardfile.CheckContext(ctx, s.sources(key), len(s.places))
	if err != nil || report.Whole() {
		return nil, nil, err
	}
	if report.DataShards+report.ParityShards != len(s.places) {
		return nil, nil, errors.New("the object was stored in another number of places")
	}
	r, err := shardfile.OpenContext(ctx, s.sources(key), len(s.places))
	if err != nil {
		return nil, nil, err
	}
	failed, err = r.PutShards(ctx, report.NeedRepair, s.putFunc(key, report.ShardSize), shardfile.PutOptions{Quorum: 1, Patience: s.patience})
	return report.NeedRepair, failed, err
}
