package main

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// This file knows which directories a set lies in, and which others may take its shards.

// A layout is an index of the directories, so that no set has to look at all of them, or at all other sets.
type layout struct {
	footprints map[*directory][]footprint // These are the different ones among the sets in each directory.

	// These are the listed ones without a set, by their folder and by what they are named after.
	empty map[key][]*directory
	disks []*directory // These are the named ones, those with the fewest files first.

	// For each folder and number of shards, these are some places on the disks where it could be made.
	unmade map[vacancy][]*directory
}

// A footprint is the directories that a set lies in, in the order of the command line.
type footprint []*directory

func footprintOf(files shardFiles) footprint {
	return sortDirs(each(files, func(f *shardFile) *directory { return f.dir }))
}

func sortDirs(dirs []*directory) []*directory {
	slices.SortFunc(dirs, func(a, b *directory) int { return a.position - b.position })
	return slices.Compact(dirs)
}

// indexLayout fills in the layout. The ruins of a set that is wholly lost count as a set too.
func (v *inventory) indexLayout() {
	v.footprints, v.empty, v.unmade = map[*directory][]footprint{}, map[key][]*directory{}, map[vacancy][]*directory{}
	isSeen := map[string]bool{}
	for _, files := range slices.Concat(each(v.sets, func(s *set) shardFiles { return s.shards }), v.orphans) {
		dirs := footprintOf(files)
		if ids := strings.Join(each(dirs, func(d *directory) string { return d.id }), "\x00"); !isSeen[ids] {
			isSeen[ids] = true
			for _, d := range dirs {
				v.footprints[d] = append(v.footprints[d], dirs)
			}
		}
	}
	for _, d := range v.dirs {
		if k := (key{stem: shorten(stemOfDir(d.path)), folder: d.folder}); d.isListed && v.footprints[d] == nil {
			v.empty[k] = append(v.empty[k], d)
		}
		if d.isListed && d.folder == "" {
			v.disks = append(v.disks, d)
		}
	}
	slices.SortStableFunc(v.disks, func(a, b *directory) int { return a.files - b.files })
}

// isAnothers reports whether a directory belongs to a set that is kept apart from the one that lies in own.
func (v *inventory) isAnothers(d *directory, own footprint) bool {
	isOwn := func(d *directory) bool { return slices.Contains(own, d) }
	return !isOwn(d) &&
		slices.ContainsFunc(v.footprints[d], func(other footprint) bool { return !slices.ContainsFunc(other, isOwn) })
}

// candidateDirs returns the directories that may take a shard of the set: its own, and the listed
// ones of its folder that are not another's, nor named after another file.
func (s *set) candidateDirs(v *inventory) []*directory {
	own, stem := footprintOf(s.shards), shorten(s.stem)
	var others []*directory
	for _, k := range [...]key{{folder: s.folder}, {stem: stem, folder: s.folder}} {
		others = append(others, v.empty[k][:min(len(v.empty[k]), s.total())]...)
	}
	for _, d := range own {
		others = append(others, slices.Concat(v.footprints[d]...)...)
	}
	return sortDirs(append(slices.DeleteFunc(sortDirs(others), func(d *directory) bool {
		namedAfter := shorten(stemOfDir(d.path))
		return !d.isListed || d.folder != s.folder || namedAfter != "" && namedAfter != stem || v.isAnothers(d, own)
	}), own...))
}

// unmadeDirs returns the set's folder on disks that lack it, and have no link or file on the way to it.
func (s *set) unmadeDirs(v *inventory) []*directory {
	k := vacancy{key{folder: s.folder}, s.total()}
	if _, isKnown := v.unmade[k]; isKnown || s.folder == "" || s.folder == anyFolder {
		return v.unmade[k]
	}
	v.unmade[k] = nil
	for i := 0; i < len(v.disks) && len(v.unmade[k]) < s.total(); i++ {
		path := v.disks[i].path
		for name := range strings.SplitSeq(s.folder, string(filepath.Separator)) {
			path = inDir(path, name)
			if info, err := os.Lstat(path); os.IsNotExist(err) {
				v.unmade[k] = append(v.unmade[k], &directory{path: inDir(v.disks[i].path, s.folder)})
				break
			} else if err != nil || !info.IsDir() {
				break
			}
		}
	}
	return v.unmade[k]
}

// A spread has the path of each shard, by the directory that it really lies in and
// its index. A shard may have copies in several.
type spread map[string]map[int]string

func (s *set) spread() spread {
	all := spread{}
	for _, f := range s.shards {
		if !s.isBundle(f) {
			all.add(f.path, s.states[f].Index)
		}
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

// home returns the identity of the directory of the file that a path leads to.
func home(path string) string { return dirID(dirOf(targetOf(path))) }

func targetOf(path string) string {
	target, _ := followLinks(path) // A link that cannot be followed stands for itself.
	return cmp.Or(target, path)
}

// adviseOnSpread warns if the shards are in several directories, and one has more than it should: more than
// may be lost, or several while a named one has none.
func (s *set) adviseOnSpread(v *inventory, shards spread) {
	copies := map[int]int{}
	for _, paths := range shards {
		for index := range paths {
			copies[index]++
		}
	}
	if len(shards) < 2 || len(shards) == len(copies) && s.report.ParityShards > 0 {
		return
	}
	own := footprintOf(s.shards)
	free := slices.DeleteFunc(s.candidateDirs(v), func(d *directory) bool {
		return slices.Contains(own, d) || shards[d.id] != nil
	})
	for _, dir := range slices.Sorted(maps.Keys(shards)) {
		only := slices.DeleteFunc(slices.Sorted(maps.Keys(shards[dir])), func(index int) bool {
			return copies[index] > 1
		})
		if len(only) > s.report.ParityShards {
			advise("warning: %s holds %d shards of %v, more than the %d that may be lost; move some to another disk",
				printable(dirOf(targetOf(shards[dir][only[0]]))), len(only), s, s.report.ParityShards)
		}
		for ; len(only) > 1 && len(free) > 0; only, free = only[:len(only)-1], free[1:] {
			advise("warning: %s has no shard of %v, and another directory has several; move %s there",
				printable(free[0].path), s, printable(shards[dir][only[len(only)-1]]))
		}
	}
}
