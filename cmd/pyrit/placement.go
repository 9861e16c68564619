package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

// This file knows where shards lie, and decides where repaired ones go. It takes names from the command line alone, never from a shard.

// A destination is where a shard is written.
type destination struct {
	sighting // This is what may be replaced.
	index    int
	access   access
	refusal  error // refusal says why the file that is there must stay.
}

// inPlace returns the destinations that replace a file of the set where it lies: each damaged shard, and with -f each leftover.
func (s *set) inPlace(force bool) (all []destination) {
	for _, f := range s.damaged() {
		state := s.stateOf(f)
		d := destination{sighting: f.sighting, index: state.Index, access: accessOf(f.info)}
		if !force && (len(f.sets) > 1 || errors.Is(state.Err, shardfile.ErrAmbiguous)) {
			d.refusal = fmt.Errorf("%s also holds a part of another object, which only -f replaces", f.Name())
		}
		all = append(all, d)
	}
	for _, f := range s.others {
		if force && f.whyNot == nil && s.lacks(f) {
			all = append(all, destination{sighting: f.sighting, index: f.name.index, access: s.usualAccess()})
		}
	}
	return all
}

// destinations returns all that a repair writes, by index. A missing shard goes to the directory that -o gives,
// or else to its own path if that was named, or else to the directory that has the fewest shards of the set.
func (s *set) destinations(v *inventory, o options) []destination {
	all, spread, missing := s.inPlace(o.force), s.spread(), s.missing()
	for _, d := range all {
		spread.add(d.path, d.index)
		missing = slices.DeleteFunc(missing, func(index int) bool { return index == d.index })
	}
	for _, f := range s.others {
		i := slices.Index(missing, f.name.index)
		if i >= 0 && o.output == "" && s.hasNameOn(f) && !f.name.isRetired && !s.hasLeftover(f.name.index) && s.mayReplace(v, f.path, o.force) {
			all, missing = append(all, destination{sighting: f.sighting, index: f.name.index, access: s.usualAccess()}), slices.Delete(missing, i, i+1)
			spread.add(f.path, f.name.index)
		}
	}
	dirs := []directory{{path: o.output}}
	if o.output == "" && len(missing) > 0 {
		dirs = s.candidateDirs(v)
	}
	for _, index := range missing {
		emptiest := slices.MinFunc(dirs, func(a, b directory) int { return len(spread[a.real]) - len(spread[b.real]) })
		d := s.destinationIn(v, emptiest.path, index, o.force)
		all = append(all, d)
		spread.add(d.path, index)
	}
	slices.SortStableFunc(all, func(a, b destination) int { return a.index - b.index })
	return all
}

// candidateDirs returns the directories that may take a missing shard: those of the set, and other named
// ones, unless they belong to a set that is kept apart from this one or are named after another file.
func (s *set) candidateDirs(v *inventory) []directory {
	isApart := func(other *set) bool {
		return !slices.ContainsFunc(other.shards, func(f *shardFile) bool { return s.shards.lieIn(f.dir) })
	}
	return slices.DeleteFunc(slices.Clone(v.dirs), func(d directory) bool {
		if s.shards.lieIn(d.real) {
			return false
		}
		isNamedAfterAnother := stemOfDir(d.path) != "" && !sameStem(stemOfDir(d.path), s.stem)
		return !d.isNamed || isNamedAfterAnother || slices.ContainsFunc(v.sets, func(other *set) bool {
			return other.isDecodable() && other.shards.lieIn(d.real) && isApart(other)
		})
	})
}

// hasLeftover reports whether a leftover bears the name of the shard with an index.
func (s *set) hasLeftover(index int) bool {
	return slices.ContainsFunc(s.others, func(f *shardFile) bool { return f.whyNot == nil && s.hasNameOn(f) && f.name.index == index })
}

// destinationIn gives a shard its usual name in a directory. It gets a number after it if a file that must stay has that name.
func (s *set) destinationIn(v *inventory, dir string, index int, force bool) destination {
	for attempt := 1; ; attempt++ {
		path := filepath.Join(dir, shardName(cmp.Or(s.stem, "shard"), index, s.total(), attempt))
		seen := look(path)
		_, err := os.Lstat(path)
		if attempt > 1 && err != nil || attempt == 1 && !s.hasLeftover(index) && (err != nil || s.mayReplace(v, path, force)) {
			return destination{sighting: seen, index: index, access: s.usualAccess()}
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
	i := slices.IndexFunc(v.files, func(f *shardFile) bool { return f.is(info) })
	if i < 0 || len(v.files[i].sets) > 0 {
		return force && i < 0
	}
	return force || s.stateOf(v.files[i]).State == shardfile.NotAShard && !v.files[i].mayHoldChunks() && (info.Size() == 0 || info.Size() == s.report.ShardSize)
}

// usualAccess returns the owner, group and mode that most of the set's shards have. In a tie it takes the narrower mode.
func (s *set) usualAccess() (usual access) {
	counts := map[access]int{}
	for _, f := range s.shards {
		a := accessOf(f.info)
		counts[a]++
		if counts[a] > counts[usual] || counts[a] == counts[usual] && a.perm&^usual.perm == 0 {
			usual = a
		}
	}
	return usual
}

// A spread has the path of each shard, by the directory that it really lies in and its index. A shard may have copies in several.
type spread map[string]map[int]string

func (s *set) spread() spread {
	all := spread{}
	for _, f := range s.shards {
		all.add(f.path, s.states[f].Index)
	}
	return all
}

func (s spread) add(path string, index int) {
	dir := home(path)
	if s[dir] == nil {
		s[dir] = map[int]string{}
	}
	s[dir][index] = path
}

// home returns the real directory of the file that a path leads to.
func home(path string) string {
	if target, err := followLinks(path); err == nil {
		path = target
	}
	return realDir(filepath.Dir(path))
}

// adviseOnSpread warns if the shards are in several directories, and one has more than it should: more than
// may be lost, or several while a named one has none.
func (s *set) adviseOnSpread(v *inventory, shards spread) {
	if len(shards) < 2 {
		return
	}
	copies := map[int]int{}
	for _, paths := range shards {
		for index := range paths {
			copies[index]++
		}
	}
	free := slices.DeleteFunc(s.candidateDirs(v), func(d directory) bool { return s.shards.lieIn(d.real) || shards[d.real] != nil })
	for _, dir := range slices.Sorted(maps.Keys(shards)) {
		only := slices.DeleteFunc(slices.Sorted(maps.Keys(shards[dir])), func(index int) bool { return copies[index] > 1 })
		if len(only) > s.report.ParityShards {
			advise("warning: %s holds %d shards of %v, more than the %d that may be lost; move some to another disk",
				printable(dir), len(only), s, s.report.ParityShards)
		}
		for ; len(only) > 1 && len(free) > 0; only, free = only[:len(only)-1], free[1:] {
			advise("warning: %s has no shard of %v, and another directory has several; move %s there",
				printable(free[0].path), s, printable(shards[dir][only[len(only)-1]]))
		}
	}
}
