package main

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

func repair(o options) error {
	v, err := checkAll(o)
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
			s.adviseOnOriginals(v)
			shards, all := s.spread(), s.destinations(v, o)
			if len(all) == 0 && o.onlyProblems {
				continue
			} else if len(all) == 0 {
				fail(say("%swhole: nothing to repair", v.heading(s, o)))
			} else if err := s.repair(v, o, all, shards); err != nil {
				fail(fmt.Errorf("%v was not changed; %w", s, err))
			}
			s.adviseOnSpread(v, shards)
		}
	}
	return v.audit(o, true)
}

// adviseOnOriginals tells a user who names the file itself that repair mends only shards.
func (s *set) adviseOnOriginals(v *inventory) {
	originals := s.originals(len(v.sets) == 1)
	for _, f := range s.others.filter((*shardFile).mayBeOriginal) {
		if !slices.Contains(originals, f) {
			advise("%v is no shard, and is not compared with the shards", f)
		} else if err := s.compare(f); err != nil {
			advise("warning: %v; repair mends only shards, so to get the file back run: pyrit decode -f -o %v %s",
				err, f, s.patterns())
		}
	}
}

func failShard(index int, err error) {
	fail(fmt.Errorf("shard %d was not repaired: %w; mend that, or have -o DIR take the shard", index, err))
}

// repair writes shards as far as their places allow, and adds them to the spread.
func (s *set) repair(v *inventory, o options, all []destination, shards spread) error {
	if o.output != "" {
		if err := makeDir(o.output, ""); err != nil {
			return err
		}
	}
	defer discardPartialFiles()
	outputs := s.startOutputs(v, o, all)
	if err := s.withReader(outputs.rebuild); err != nil {
		return err
	}
	all = slices.DeleteFunc(all, func(d destination) bool { return !slices.Contains(outputs[d.index], d.output) })
	seen := append(each(s.shards, func(f *shardFile) sighting { return f.sighting }),
		each(all, func(d destination) sighting { return d.sighting })...)
	if err := ifUnchanged(seen, each(all, func(d destination) string { return d.output.path }), func() error {
		s.publishRepairs(all, o.force)
		return nil
	}); err != nil {
		return err
	}
	isOneToADisk := len(shards) >= max(s.found(), 2)
	for _, d := range all {
		if d.refusal != nil {
			failShard(d.index, d.refusal)
			continue
		}
		path := d.output.path
		if neighbours := shards[home(path)]; isOneToADisk && len(neighbours) > 0 && neighbours[d.index] == "" {
			advise("warning: %s joins another shard; move it to a disk of its own", printable(path))
		}
		shards.add(path, d.index)
		v.noteWritten(s, d)
		fail(say("%s: shard %d, written", printable(path), d.index))
	}
	return nil
}

// startOutputs gives each destination its output. With -o, a shard that cannot be written where it is goes there.
func (s *set) startOutputs(v *inventory, o options, all []destination) shardOutputs {
	outputs := shardOutputs{}
	for i := range all {
		d := &all[i]
		err := d.start(s)
		if err != nil && o.output != "" && slices.Contains(s.report.NeedRepair, d.index) && outputs[d.index] == nil {
			advise("%s stays as it is, so leave it out from now on: %v", printable(d.path), err)
			*d = s.destinationIn(v, o.output, d.index, o.force)
			err = d.start(s)
		}
		if err != nil {
			failShard(d.index, err)
		} else {
			outputs[d.index] = append(outputs[d.index], d.output)
		}
	}
	return outputs
}

func (d *destination) start(s *set) (err error) {
	if err = d.refusal; err == nil && d.isInNewDir {
		err = makeDir(dirOf(d.path), dirOf(s.inFolder().path))
	}
	if err == nil {
		d.output, err = newOutput(d.sighting, d.access, true)
	}
	return err
}

// publishRepairs gives the outputs their names, or else their destinations a refusal. A file that
// holds several shards goes last, and without -f only once every shard is in place.
func (s *set) publishRepairs(all []destination, force bool) {
	isInPlace := map[int]bool{}
	for _, isLast := range [...]bool{false, true} {
		isPlaced := func(index int) bool {
			return isInPlace[index] ||
				slices.ContainsFunc(all, func(d destination) bool { return d.index == index && d.holdsSeveral })
		}
		mayReplace := !isLast || force ||
			!slices.ContainsFunc(s.report.NeedRepair, func(index int) bool { return !isPlaced(index) })
		for i := range all {
			if d := &all[i]; d.holdsSeveral == isLast && mayReplace {
				d.refusal = publish([]*output{d.output}, nil)
				isInPlace[d.index] = isInPlace[d.index] || d.refusal == nil
				mayReplace = !isLast || force || d.refusal == nil
			} else if d.holdsSeveral == isLast {
				d.refusal = fmt.Errorf("%s holds other shards too, and stays until all are in place", printable(d.path))
			}
		}
	}
}

// rebuild fills the outputs, and takes out those that fail.
func (all shardOutputs) rebuild(r *shardfile.Reader) (err error) {
	var failed []*pyrit.ShardError
	progress.during("repairing", r.Size(), func() {
		failed, err = r.PutShards(context.Background(), slices.Sorted(maps.Keys(all)),
			all.put, shardfile.PutOptions{Quorum: min(len(all), 1)})
	})
	for _, failure := range failed {
		failShard(failure.Index, failure.Err)
		delete(all, failure.Index)
	}
	return err
}
