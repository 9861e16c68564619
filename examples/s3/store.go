package main

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"log"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

// A store writes shard i of each object to place i. It still works if the places are given in another order.
type store struct {
	places  []place
	catalog *catalog
	m       int // m is the number of parity shards.

	patience time.Duration // patience is how long one place may hold up a write.
}

// put stores a new version of an object, and then removes the one before. If it fails, that one stays.
// It succeeds with half of the parity, and lists the shards that are left to repair.
func (s store) put(ctx context.Context, name string, object io.Reader, size int64) ([]*pyrit.ShardError, error) {
	k, key := len(s.places)-s.m, name+"."+rand.Text()
	shardSize, err := shardfile.ShardSize(k, s.m, size)
	if err != nil {
		return nil, err
	}
	put := func(ctx context.Context, shard int, body io.Reader) error {
		return s.places[shard].put(ctx, key, body, shardSize)
	}
	options := shardfile.PutOptions{Quorum: k + (s.m+1)/2, Patience: s.patience}
	info, failed, err := shardfile.PutObject(ctx, object, size, k, s.m, put, options)
	var old version
	if err == nil {
		old, err = s.catalog.swap(name, version{key, info})
	}
	if err != nil {
		s.remove(ctx, key) // A put that has missed its quorum may have left shards.
	} else if old.Key != "" {
		s.remove(ctx, old.Key) // A real store would first let the reads of it end.
	}
	return failed, err
}

// remove deletes the shards under a key, as far as the places answer in time.
func (s store) remove(ctx context.Context, key string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.patience)
	defer cancel()
	var removals sync.WaitGroup
	for _, p := range s.places {
		removals.Go(func() {
			if err := p.remove(ctx, key); err != nil {
				log.Printf("%s may be left in %s: %v", key, p.bucket, err)
			}
		})
	}
	removals.Wait()
}

func (s store) sources(key string) (sources []shardfile.Source) {
	for _, p := range s.places {
		sources = append(sources, p.source(key))
	}
	return sources
}

// get returns a whole object, which the caller must close. It makes no request until it is read.
func (s store) get(ctx context.Context, name string) (io.ReadSeekCloser, error) {
	v, err := s.catalog.get(name)
	if err != nil {
		return nil, err
	}
	r, err := shardfile.OpenInfo(v.Info, s.sources(v.Key), len(s.places))
	if err != nil {
		return nil, err
	}
	return r.Section(ctx, 0, r.Size()), nil
}

// ServeHTTP serves the object whose name is the path, with ranges.
func (s store) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	object, err := s.get(r.Context(), strings.TrimPrefix(r.URL.Path, "/"))
	switch {
	case err == nil:
		defer object.Close()
		w.Header().Set("Content-Type", "application/octet-stream")
		http.ServeContent(w, r, "", time.Time{}, object)
	case errors.Is(err, fs.ErrNotExist):
		http.NotFound(w, r)
	default:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

// repair reads all the shards, and writes those again that no place holds intact.
// It returns those, and the ones among them that failed.
func (s store) repair(ctx context.Context, name string) (needed []int, failed []*pyrit.ShardError, err error) {
	v, err := s.catalog.get(name)
	if err != nil {
		return nil, nil, err
	}
	report, err := shardfile.CheckContext(ctx, s.sources(v.Key), len(s.places))
	if err != nil || report.Whole() {
		return nil, nil, err
	}
	r, err := shardfile.OpenInfo(v.Info, s.sources(v.Key), len(s.places))
	if err != nil {
		return nil, nil, err
	}
	targets := targetsOf(report)
	put := func(ctx context.Context, shard int, body io.Reader) error {
		if target, ok := targets[shard]; ok {
			return s.places[target].put(ctx, v.Key, body, report.ShardSize)
		}
		return errors.New("no place that answers is free for it")
	}
	failed, err = r.PutShards(ctx, report.NeedRepair, put, shardfile.PutOptions{Quorum: 1, Patience: s.patience})
	return report.NeedRepair, failed, err
}

// targetsOf returns the place for each shard that needs repair. A place's number does not say what it holds.
// So a shard goes over its own damaged copy, or else where none is, and never where a good one may be.
func targetsOf(report *shardfile.Report) map[int]int {
	targets := map[int]int{}
	var free []int
	for place, source := range report.Sources {
		switch source.State {
		case shardfile.Damaged:
			targets[source.Index] = place
		case shardfile.NotAShard, shardfile.Duplicate:
			free = append(free, place)
		}
	}
	for _, anyWillDo := range [...]bool{false, true} {
		for _, shard := range report.NeedRepair {
			i := slices.IndexFunc(free, func(place int) bool { return place == shard || anyWillDo })
			if _, isPlaced := targets[shard]; !isPlaced && i >= 0 {
				targets[shard] = free[i]
				free = slices.Delete(free, i, i+1)
			}
		}
	}
	return targets
}
