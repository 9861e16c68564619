package main

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

func repair(o options) error {
	v, err := checkAll(o.files)
	if err != nil {
		return err
	}
	for _, s := range v.sets {
		switch {
		case s.report == nil:
			fail(s.verdict)
		case s.verdict != nil:
			fail(fmt.Errorf("%v was not changed; %w", s, s.verdict))
		default:
			shards := s.spread()
			if all := s.destinations(v, o); len(all) == 0 {
				fail(say("%swhole: nothing to repair", v.heading(s)))
			} else if err := s.repair(v, o, all, shards); err != nil {
				fail(fmt.Errorf("%v was not changed; %w", s, err))
			}
			s.adviseOnSpread(v, shards)
		}
	}
	return v.unjudged()
}

func failShard(index int, err error) {
	fail(fmt.Errorf("shard %d was not repaired: %w; mend that, or have -o DIR take the shard", index, err))
}

// repair writes shards as far as their places allow, and adds them to the spread.
func (s *set) repair(v *inventory, o options, all []destination, shards spread) error {
	if o.output != "" {
		if err := makeDir(filepath.Clean(o.output)); err != nil {
			return err
		}
	}
	outputs, seen := shardOutputs{}, each(s.shards, func(f *shardFile) sighting { return f.sighting })
	for _, d := range all {
		out, err := (*output)(nil), d.refusal
		if err == nil {
			out, err = newOutput(d.sighting, d.access, true)
		}
		if err != nil && o.output != "" && slices.Contains(s.report.NeedRepair, d.index) && outputs[d.index] == nil {
			advise("%s stays as it is, so leave it out from now on: %v", printable(d.path), err)
			d = s.destinationIn(v, o.output, d.index, o.force)
			out, err = newOutput(d.sighting, d.access, true)
		}
		if err != nil {
			failShard(d.index, err)
			continue
		}
		outputs[d.index], seen = append(outputs[d.index], out), append(seen, d.sighting)
	}
	if err := s.rebuild(outputs); err != nil {
		return err
	}
	failures := map[*output]error{}
	if err := ifUnchanged(seen, func() error {
		for _, out := range slices.Concat(slices.Collect(maps.Values(outputs))...) {
			slices.Concat(s.shards, s.others).closeAt(out)
			failures[out] = publish([]*output{out}, nil)
		}
		return nil
	}); err != nil {
		return err
	}
	isOneToADisk := len(shards) >= max(s.found(), 2)
	for _, index := range slices.Sorted(maps.Keys(outputs)) {
		for _, out := range outputs[index] {
			if failures[out] != nil {
				failShard(index, failures[out])
				continue
			}
			if neighbours := shards[home(out.path)]; isOneToADisk && len(neighbours) > 0 && neighbours[index] == "" {
				advise("warning: %s joins another shard; move it to a disk of its own", printable(out.path))
			}
			shards.add(out.path, index)
			v.files = append(v.files, &shardFile{sighting: look(out.path), sets: []*set{s}}) // No later set may replace it.
			fail(say("%s: shard %d, written", printable(out.path), index))
		}
	}
	return nil
}

// rebuild fills the outputs, and takes out those that fail.
func (s *set) rebuild(outputs shardOutputs) error {
	r, err := s.sourceFiles().open()
	if err != nil || len(outputs) == 0 {
		return err
	}
	var failed []*pyrit.ShardError
	progress.during("repairing", r.Size(), func() {
		failed, err = r.PutShards(context.Background(), slices.Sorted(maps.Keys(outputs)), outputs.put, shardfile.PutOptions{Quorum: 1})
	})
	for _, failure := range failed {
		failShard(failure.Index, failure.Err)
		delete(outputs, failure.Index)
	}
	return err
}
