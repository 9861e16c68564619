package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/pyrit/pyrit/shardfile"
)

// A set is the shards of one encoding, which is an object of [shardfile.Group].
// Identity alone says what belongs together. Names only label a set, and place its shards.
type set struct {
	shards shardFiles
	others shardFiles // These are reported with the set, and are no shards of it.
	stem   string     // stem is the name that its shards are named after, or "".
	folder string     // folder is that of most of its shards, or anyFolder.

	report  *shardfile.Report                     // This is nil until the set is checked, and if that has failed.
	states  map[*shardFile]shardfile.SourceReport // This has the report on each of its shards.
	verdict error                                 // verdict says why the object cannot be brought back.
	missing []int                                 // These are the shards that no file holds, or only a bundle.

	places      map[int]*shardFile // These are the ruins that have the names of missing shards.
	usualAccess access
}

// anyFolder is the folder of a set whose shards lie in many. No path has this name.
const anyFolder = "\x00"

// group makes a set of each object, those with more shards first. A file for which
// isUnlikely holds is searched only if it looks like a shard at a glance.
func (v *inventory) group(isUnlikely func(*shardFile) bool) {
	searched := v.files.filter(func(f *shardFile) bool {
		f.sets, f.whyNot = nil, errUnlikely
		return f.name.stem != "" || !isUnlikely(f) || f.isShard(true)
	})
	var objects [][]int
	var reasons []error
	searched.visit(false, func(sources []shardfile.Source) { objects, reasons = shardfile.Group(sources) })
	for i, f := range searched {
		if f.whyNot = reasons[i]; f.whyNot != nil && f.isAppleDouble() {
			f.name = parsedName{}
		}
	}
	v.sets = nil
	for _, members := range objects {
		s := &set{shards: each(members, func(i int) *shardFile { return searched[i] }), places: map[int]*shardFile{}}
		for _, f := range s.shards {
			f.sets = append(f.sets, s)
		}
		named := s.shards.filter(func(f *shardFile) bool { return f.name.stem != "" })
		s.stem, _ = median(named, func(f *shardFile) string { return f.name.stem })
		folder, count := median(s.shards, func(f *shardFile) string { return f.dir.folder })
		if s.folder = anyFolder; count == len(s.shards) || count > 1 && 2*count >= len(s.shards) {
			s.folder = folder
		}
		v.sets = append(v.sets, s)
	}
}

// median returns the middle one of the files' texts, which is that of most if any is, and how many have it.
func median(files shardFiles, textOf func(*shardFile) string) (text string, count int) {
	if texts := slices.Sorted(slices.Values(each(files, textOf))); len(texts) > 0 {
		text = texts[len(texts)/2]
	}
	return text, len(files.filter(func(f *shardFile) bool { return textOf(f) == text }))
}

// inFolder returns one of the shards that lie in the set's folder, if it has one.
func (s *set) inFolder() *shardFile {
	return s.shards[max(0, slices.IndexFunc(s.shards, func(f *shardFile) bool { return f.dir.folder == s.folder }))]
}

// String describes the set, so that two versions of a file can be told apart.
func (s *set) String() string {
	text := s.shards[0].String()
	if s.stem != "" {
		text = printable(s.stem) + " in " + text
	}
	if s.report == nil {
		return text
	}
	size := fmt.Sprint(s.report.Size, " bytes")
	if s.report.Size < 0 {
		size = "size unknown"
	}
	latest := slices.MaxFunc(s.shards, func(a, b *shardFile) int { return a.info.ModTime().Compare(b.info.ModTime()) })
	return fmt.Sprintf("%s (%s, %d+%d, %d found, %s)", text, size, s.report.DataShards, s.report.ParityShards,
		s.found(), latest.info.ModTime().Format(time.DateTime))
}

func (s *set) total() int { return s.report.DataShards + s.report.ParityShards }

// found returns the number of different shards that the set has.
func (s *set) found() int {
	if s.report == nil {
		return 0
	}
	return s.total() - len(s.lacking(func(*shardFile) bool { return true }))
}

// lacking returns the shards that none of the files that count holds.
func (s *set) lacking(counts func(*shardFile) bool) (indexes []int) {
	isHeld := map[int]bool{}
	for f, state := range s.states {
		isHeld[state.Index] = isHeld[state.Index] || counts(f)
	}
	for index := range s.total() {
		if !isHeld[index] {
			indexes = append(indexes, index)
		}
	}
	return indexes
}

// isDecodable reports whether the set has enough shards, whatever their damage.
func (s *set) isDecodable() bool { return s.report != nil && s.found() >= s.report.DataShards }

// hasNameOn reports whether a file bears the name of one of the set's shards.
func (s *set) hasNameOn(f *shardFile) bool { return s.stem != "" && sameStem(f.name.stem, s.stem) }

// A key finds a set by its name, and by a directory or the folder of its shards.
type key struct {
	stem, folder string
	dir          *directory
}

func (s *set) keys() []key {
	inDirs := each(footprintOf(s.shards), func(d *directory) key { return key{stem: shorten(s.stem), dir: d} })
	return append(inDirs, key{stem: shorten(s.stem), folder: s.folder})
}

// fileKeys are those of the sets that a file could be named after, the nearest first.
type fileKeys [3]key

func (f *shardFile) keys(stem string) fileKeys {
	stem = shorten(stem)
	return fileKeys{{stem: stem, dir: f.dir}, {stem: stem, folder: f.dir.folder}, {stem: stem, folder: anyFolder}}
}

// attachOthers has each file that is no shard reported with the set whose name it
// bears, or else with one that it lies among.
func (v *inventory) attachOthers() {
	sets, anywhere := map[key]*set{}, new(directory)
	for _, s := range slices.Backward(v.sets) {
		for _, k := range append(s.keys(), key{stem: shorten(s.stem), dir: anywhere}) {
			sets[k], sets[key{dir: k.dir}] = s, s
		}
	}
	for _, f := range v.files.filter(func(f *shardFile) bool { return f.whyNot != nil }) {
		keys := f.keys(cmp.Or(f.name.stem, filepath.Base(f.path))) // A file without a shard's name may be an original.
		host := cmp.Or(sets[keys[0]], sets[keys[1]], sets[keys[2]])
		if beside := v.dirByID[dirID(shardDirOf(f.path))]; beside != nil {
			host = cmp.Or(sets[key{stem: keys[0].stem, dir: beside}], host)
		}
		if f.isNamed {
			host = cmp.Or(host, sets[key{stem: keys[0].stem, dir: anywhere}])
		}
		f.isNamesake, host = host != nil, cmp.Or(host, sets[key{dir: f.dir}], v.sets[0])
		host.others = append(host.others, f)
	}
}

// dropLeftovers applies the one exception to the rule that each object is a set. A
// leftover cannot be decoded, and is either a single file without a shard's name,
// or only in files that a decodable set lacks or has. It is reported as foreign.
func (v *inventory) dropLeftovers(vacancies map[vacancy][]*set) {
	first := slices.IndexFunc(v.sets, (*set).isDecodable)
	if first < 0 {
		return
	}
	// Where a ruin has a shard's name, that was the shard's place. So a namesake on another disk is no older version.
	fallback, hasRuin := v.sets[first], map[vacancy]bool{}
	for _, f := range v.files.filter((*shardFile).isRuin) {
		for _, k := range f.keys(f.name.stem) {
			hasRuin[vacancy{k, f.name.index}] = true
		}
	}
	v.sets = slices.DeleteFunc(v.sets, func(leftover *set) bool {
		if leftover.isDecodable() {
			return false
		}
		hosts := map[*shardFile]*set{}
		for _, f := range leftover.shards {
			for _, k := range f.keys(f.name.stem) {
				for _, s := range vacancies[vacancy{k, f.name.index}] {
					if hosts[f] == nil && s.isDecodable() && (k.dir != nil || !hasRuin[vacancy{k, f.name.index}]) {
						hosts[f] = s
						break
					}
				}
			}
			switch {
			case slices.ContainsFunc(f.sets, (*set).isDecodable): // It is reported as a damaged shard.
				delete(hosts, f)
			case len(leftover.shards) == 1 && f.name.stem == "":
				hosts[f] = fallback
			case hosts[f] == nil:
				return false
			}
		}
		for f, host := range hosts {
			f.sets, host.others = nil, append(host.others, f)
		}
		fallback.others, leftover.missing = append(fallback.others, leftover.others...), nil
		return true
	})
}

// noShards returns the error for files of which none is a shard.
func (files shardFiles) noShards() error {
	for _, f := range files {
		if look(shardDirOf(f.path)).isDir() {
			return fmt.Errorf("no shards in %v; name the file's shards, which seem to be in %s",
				f, printable(shardDirOf(f.path)))
		}
	}
	return files.explain(fmt.Errorf("no shards in %s", cmp.Or(list(files), "the directories, which have no files")))
}
