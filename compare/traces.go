package main

import (
	"bytes"
	"errors"

	"github.com/pyrit/pyrit"
)

// traceEntrants race the two sides of a repair of shard 0. A trace is made with each helper's masks in turn.
func traceEntrants(s *stripes, settings []setting) []entrant {
	var (
		enc     *pyrit.Encoder
		repair  *pyrit.Repair
		helpers []pyrit.Helper
		turn    int
	)
	shards, traces, dst := s.view(s.size)[0], make([][]byte, s.k+s.m), s.spare[:s.size]
	ready := func() error { return nil }
	rebuildShard := func() error { return repair.Rebuild(dst, traces[:len(helpers)]) }
	own := entrant{column: ours, prepare: ready, run: repeat(rebuildShard)}
	own.check = func() error {
		built, err := settings[0].build()
		if err != nil {
			return err
		}
		enc = built.(*pyrit.Encoder)
		if repair, err = enc.PlanRepair(0, s.order[1:]); err != nil {
			return err
		}
		helpers, err = repair.Helpers(), enc.Encode(shards)
		for i := 0; i < len(helpers) && err == nil; i++ {
			traces[i], err = enc.Trace(nil, shards[helpers[i].Shard], helpers[i].Masks)
		}
		if err != nil || rebuildShard() != nil || !bytes.Equal(dst, shards[0]) {
			return errors.Join(errWrong, err)
		}
		return nil
	}
	if s.task == makeTrace {
		own.run = repeat(func() error {
			turn = (turn + 1) % len(helpers)
			_, err := enc.Trace(dst[:0], shards[1], helpers[turn].Masks)
			return err
		})
		return []entrant{own, {column: plainCopy, check: ready, prepare: ready, run: repeat(func() error {
			copy(dst, shards[1])
			return nil
		})}}
	}
	entrants, whole := []entrant{own}, *s
	whole.task, whole.n = rebuild, 1
	for _, peer := range settings[1:] {
		entrants = append(entrants, goEntrant(&whole, peer.column, peer.build))
	}
	return entrants
}
