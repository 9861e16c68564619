package main

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

// This file decides where repaired shards go. It takes names from the command line alone, never from a shard.

// A destination is where a shard is written.
type destination struct {
	index    int
	path     string
	replaces bool
	access   access
}

// destinations returns one for each shard that needs repair, ascending. A damaged shard is replaced
// where it is. A missing one goes to the directory that -o gives, or else to its own path if that
// was named, or else to the directory that has the fewest shards of the set.
func (c checkedSet) destinations(v *inventory, o options) (all []destination) {
	damaged, ownPaths := map[int]*shardFile{}, map[int]string{}
	for _, f := range v.files {
		state, isOwn := c.states[f]
		if isOwn && state.State == shardfile.Damaged {
			damaged[state.Index] = f
		}
		if isOwn && c.isNamed(f) && !f.name.isRetired && o.output == "" && ownPaths[f.name.index] == "" && c.mayReplace(v, f.path, o.force) {
			ownPaths[f.name.index] = f.path
		}
	}
	spread, usual := c.spread(), c.usualAccess()
	var homeless []int
	for _, index := range c.report.NeedRepair {
		switch f, path := damaged[index], ownPaths[index]; {
		case f != nil:
			all = append(all, destination{index, f.path, true, accessOf(f.info)})
		case path != "":
			all = append(all, destination{index, path, true, usual})
			spread.add(home(path), index)
		default:
			homeless = append(homeless, index)
		}
	}
	dirs := []directory{{path: o.output}}
	if o.output == "" {
		dirs = c.candidateDirs(v)
	}
	for _, index := range homeless {
		dir := slices.MinFunc(dirs, func(a, b directory) int { return len(spread[a.real]) - len(spread[b.real]) })
		spread.add(dir.real, index)
		path, replaces := c.pathIn(v, dir.path, index, o.force)
		all = append(all, destination{index, path, replaces, usual})
	}
	slices.SortFunc(all, func(a, b destination) int { return a.index - b.index })
	return all
}

// candidateDirs returns the directories that may take a missing shard: those of the set, and other named
// ones, unless they belong to a set that is kept apart from this one or are named after another file.
func (c checkedSet) candidateDirs(v *inventory) []directory {
	return slices.DeleteFunc(slices.Clone(v.dirs), func(d directory) bool {
		if c.dirs[d.real] > 0 {
			return false
		}
		isNamedAfterAnother := stemOfDir(d.path) != "" && !sameStem(stemOfDir(d.path), c.stem)
		return !d.isNamed || isNamedAfterAnother || slices.ContainsFunc(v.sets, func(other *set) bool {
			return other.dirs[d.real] > 0 && !other.sharesDirWith(c.set)
		})
	})
}

// pathIn returns a shard's usual name in a directory, and whether it replaces what is there.
// If a file that must stay has that name, the shard gets a number after it.
func (c checkedSet) pathIn(v *inventory, dir string, index int, force bool) (path string, replaces bool) {
	for attempt := 1; ; attempt++ {
		path = filepath.Join(dir, shardName(cmp.Or(c.stem, "shard"), index, c.total(), attempt))
		if _, err := os.Lstat(path); err != nil {
			return path, false
		}
		if attempt == 1 && c.mayReplace(v, path, force) {
			return path, true
		}
	}
}

// mayReplace reports whether what is under a missing shard's usual name may go. It may if nothing is
// there but a dangling link, or what total damage leaves of the shard: a file that was named, has no trace
// of a shard, and is empty or of a shard's size. With -f any file may, except a shard of one of the sets.
func (c checkedSet) mayReplace(v *inventory, path string, force bool) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return errors.Is(err, fs.ErrNotExist)
	}
	i := slices.IndexFunc(v.files, func(f *shardFile) bool { return f.err == nil && os.SameFile(info, f.info) })
	if i < 0 {
		return force
	}
	f := v.files[i]
	if slices.ContainsFunc(v.sets, func(s *set) bool { return slices.Contains(s.shards, f) }) {
		return false
	}
	state, isOwn := c.states[f]
	if isOwn && state.Index >= 0 {
		return false
	}
	return force || state.State == shardfile.NotAShard && (info.Size() == 0 || info.Size() == c.report.ShardSize)
}

// usualAccess returns the owner, group and mode that most of the set's shards have. In a tie it takes the narrower mode.
func (c checkedSet) usualAccess() (usual access) {
	votes := map[access]int{}
	for _, f := range c.sourceFiles() {
		if c.states[f].Index < 0 {
			continue
		}
		a := accessOf(f.info)
		votes[a]++
		if votes[a] > votes[usual] || votes[a] == votes[usual] && a.perm&^usual.perm == 0 {
			usual = a
		}
	}
	return usual
}
