package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

// This file decides where repaired shards go, and so has the rule for repair:
// without -f, it replaces a file only if all that it holds is damage, or can be made
// from the set. It takes names from the command line alone, never from a shard.

// A destination is where a shard is written.
type destination struct {
	sighting     // This is what may be replaced.
	index        int
	access       access
	isInNewDir   bool
	holdsSeveral bool    // holdsSeveral says that the file which is there has parts of other shards of the set.
	refusal      error   // refusal says why the file that is there must stay.
	output       *output // output is nil until it is started.
}

// isBundle reports whether a file holds a shard and then its owner's bytes, for all
// that can be told. It is never replaced.
func (s *set) isBundle(f *shardFile) bool {
	state, isShard := s.states[f]
	return isShard && f.name.stem == "" && f.Size() > s.report.ShardSize &&
		s.report.ShardSize >= 0 && !errors.Is(state.Err, shardfile.ErrAmbiguous)
}

// inPlace returns the destinations that replace a file of the set where it lies:
// each damaged shard, and with -f each leftover.
func (s *set) inPlace(force bool) (all []destination) {
	for _, f := range s.damaged() {
		state := s.stateOf(f)
		d := destination{sighting: f.sighting, index: state.Index, access: accessOf(f.info)}
		d.holdsSeveral = errors.Is(state.Err, shardfile.ErrMangled)
		if !force && (len(f.sets) > 1 || errors.Is(state.Err, shardfile.ErrAmbiguous)) {
			d.refusal = fmt.Errorf("%v also holds a part of another object, which only -f replaces", f)
		}
		all = append(all, d)
	}
	for _, f := range s.others {
		if force && f.whyNot == nil && f.name.stem != "" {
			all = append(all, destination{sighting: f.sighting, index: f.name.index, access: s.usualAccess})
		}
	}
	return all
}

// destinations returns all that a repair writes, by index. A missing shard goes to the directory that -o gives, or
// else to the place of a file that has its name, or else to the directory that has the fewest shards of the set.
func (s *set) destinations(v *inventory, o options) []destination {
	s.usualAccess = usualAccessOf(s.shards)
	all, spread, isPlaced, own := s.inPlace(o.force), s.spread(), map[int]bool{}, footprintOf(s.shards)
	for _, d := range all {
		spread.add(d.path, d.index)
		isPlaced[d.index] = true
	}
	place := func(d destination) {
		all, isPlaced[d.index] = append(all, d), true
		spread.add(d.path, d.index)
	}
	for _, index := range s.missing {
		switch f := s.places[index]; {
		case isPlaced[index] || f == nil || o.output != "" || v.isAnothers(f.dir, own) && !f.isNamed:
		case !s.hasLeftover(index) && s.mayReplace(v, f.path, o.force):
			place(destination{sighting: f.sighting, index: index, access: s.usualAccess})
		default:
			place(s.destinationIn(v, f.dir.path, index, o.force))
		}
	}
	dirs := []*directory{{path: o.output}}
	if o.output == "" && len(s.missing) > 0 {
		dirs = slices.Concat(s.candidateDirs(v), s.unmadeDirs(v))
	}
	for _, index := range s.missing {
		if !isPlaced[index] {
			emptiest := slices.MinFunc(dirs, func(a, b *directory) int {
				return len(spread[dirID(a.path)]) - len(spread[dirID(b.path)])
			})
			d := s.destinationIn(v, emptiest.path, index, o.force)
			d.isInNewDir = emptiest.id == ""
			place(d)
		}
	}
	slices.SortStableFunc(all, func(a, b destination) int { return a.index - b.index })
	return all
}

// hasLeftover reports whether a leftover bears the name of the shard with an index.
func (s *set) hasLeftover(index int) bool {
	return slices.ContainsFunc(s.others, func(f *shardFile) bool {
		return f.whyNot == nil && s.hasNameOn(f) && f.name.index == index
	})
}

// destinationIn gives a shard its usual name in a directory. It gets a number after
// it if a file that must stay has that name.
func (s *set) destinationIn(v *inventory, dir string, index int, force bool) destination {
	for attempt := 1; ; attempt++ {
		path := inDir(dir, shardName(cmp.Or(s.stem, "shard"), index, s.total(), attempt))
		seen := look(path)
		_, err := os.Lstat(path)
		if attempt > 1 && err != nil ||
			attempt == 1 && !s.hasLeftover(index) && (err != nil || s.mayReplace(v, path, force)) {
			return destination{sighting: seen, index: index, access: s.usualAccess}
		}
	}
}

// mayReplace reports whether what is under a missing shard's usual name may go. It may if nothing is
// there but a dangling link, or what total damage leaves of the shard: a file that was named, has no trace
// of a shard, and is empty or of a shard's size. With -f any file may, except a shard of one of the sets.
func (s *set) mayReplace(v *inventory, path string, force bool) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return errors.Is(err, fs.ErrNotExist)
	}
	f := v.fileByID[fileID(path, info)]
	if f == nil || len(f.sets) > 0 {
		return force && f == nil
	}
	return force || s.stateOf(f).State == shardfile.NotAShard && !f.mayHoldChunks() && (info.Size() == 0 ||
		info.Size() == s.report.ShardSize)
}

// noteWritten keeps later sets from replacing a new shard, and tells the audit of it.
func (v *inventory) noteWritten(s *set, d destination) {
	if now := look(d.path); now.info != nil {
		v.fileByID[fileID(d.path, now.info)] = &shardFile{sets: []*set{s}}
	}
	v.written = append(v.written, d.path)
	if f := s.places[d.index]; f != nil && (f.dir.id == dirID(dirOf(d.path)) || look(f.path).is(look(d.path).info)) {
		f.isSuperseded = true
	}
}
