package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/shardfile"
)

// A set is the shards of one protected file, and the other files that lie among them.
//
// Package shardfile says which files are shards of the same object. The shards of an object
// make a set if they have a directory or a name of their own:
//
//   - a directory in which they outnumber those of every other object, or
//   - a name that two of them bear, and no object with more shards in the same directory.
//
// Any other shards are strays. They are reported with the set that they lie among.
type set struct {
	stem   string     // stem is the name that most of its shards are named after, or "".
	shards shardFiles // This is empty for a set of which only names are left.
	others shardFiles
	dirs   map[string]int // This counts its shards in each directory, by its real name.

	where string // where is a directory of the set as the user knows it.
}

// An inventory is all that a command line names.
type inventory struct {
	files shardFiles
	dirs  []directory
	sets  []*set // There is at least one.
}

func takeInventory(args []string) (*inventory, error) {
	files, dirs, err := openShards(args)
	if err != nil {
		return nil, err
	}
	v := &inventory{files: files, dirs: dirs}
	groups, reasons := shardfile.Group(files.sources())
	for i, f := range files {
		f.whyNot = reasons[i]
	}
	var objects []*set
	for _, group := range groups {
		var shards shardFiles
		for _, i := range group {
			shards = append(shards, files[i])
		}
		objects = append(objects, newSet(shards))
	}
	v.sets = standingAlone(objects)
	v.addVanishedSets()
	v.attachOthers()
	position := map[*shardFile]int{}
	for i, f := range files {
		position[f] = i
	}
	slices.SortStableFunc(v.sets, func(a, b *set) int { return a.firstPosition(position) - b.firstPosition(position) })
	return v, nil
}

func (s *set) firstPosition(position map[*shardFile]int) int {
	if len(s.shards) == 0 {
		return len(position)
	}
	return position[s.shards[0]]
}

func newSet(shards shardFiles) *set {
	s := &set{shards: shards, dirs: map[string]int{}, where: filepath.Dir(shards[0].path)}
	votes := map[string]int{}
	for _, f := range shards {
		s.dirs[f.dir]++
		if f.name.stem == "" {
			continue
		}
		votes[f.name.stem]++
		if votes[f.name.stem] > votes[s.stem] {
			s.stem = f.name.stem
		}
	}
	return s
}

// String names the set in a message.
func (s *set) String() string {
	switch {
	case s.stem == "" && len(s.shards) > 0:
		return "the set of " + s.shards[0].Name()
	case s.stem == "":
		return printable(s.where)
	case len(s.dirs) > 1:
		return printable(s.stem + " in " + s.where + " and elsewhere")
	}
	return printable(s.stem + " in " + s.where)
}

// isNamed reports whether a file bears the name of one of the set's shards.
func (s *set) isNamed(f *shardFile) bool { return s.stem != "" && sameStem(f.name.stem, s.stem) }

func (s *set) sharesDirWith(other *set) bool {
	for dir := range s.dirs {
		if other.dirs[dir] > 0 {
			return true
		}
	}
	return false
}

// standingAlone returns the objects that make sets. They come with the most shards first.
func standingAlone(objects []*set) (sets []*set) {
	inDir := map[string][]*set{}
	for _, o := range objects {
		for dir := range o.dirs {
			inDir[dir] = append(inDir[dir], o)
		}
	}
	isSet := map[*set]bool{}
	for _, o := range objects {
		bearers := 0
		for _, f := range o.shards {
			if o.isNamed(f) {
				bearers++
			}
		}
		ownsName, ownsDir, hasHost := bearers >= 2, false, false
		for dir, count := range o.dirs {
			isMost := true
			for _, rival := range inDir[dir] {
				isMost = isMost && (rival == o || rival.dirs[dir] < count)
				hasHost = hasHost || isSet[rival]
				ownsName = ownsName && !(isSet[rival] && sameStem(rival.stem, o.stem))
			}
			ownsDir = ownsDir || isMost
		}
		if ownsName || ownsDir || !hasHost {
			sets, isSet[o] = append(sets, o), true
		}
	}
	return sets
}

// addVanishedSets adds a set for each name of which no shard is left, so that it is not passed over in silence.
func (v *inventory) addVanishedSets() {
	isKnown, hasShards, bearers := map[string]bool{}, map[string]bool{}, map[string]int{}
	for _, s := range v.sets {
		isKnown[shorten(s.stem)] = true
		for dir := range s.dirs {
			hasShards[dir] = true
		}
	}
	add := func(stem, where, real string) {
		if stem != "" && !isKnown[shorten(stem)] {
			isKnown[shorten(stem)] = true
			v.sets = append(v.sets, &set{stem: stem, where: where, dirs: map[string]int{real: 1}})
		}
	}
	for _, f := range v.files {
		if f.whyNot == nil {
			continue
		}
		bearers[f.name.stem]++
		if bearers[f.name.stem] >= 2 || !hasShards[f.dir] {
			add(f.name.stem, filepath.Dir(f.path), f.dir)
		}
		if f.err != nil && !f.isDir && f.err != errNotRegular {
			add(stemOfDir(f.path), f.path, f.path)
		}
	}
	for _, d := range v.dirs {
		if d.isNamed && !hasShards[d.real] {
			add(stemOfDir(d.path), d.path, d.real)
		}
	}
	if len(v.sets) == 0 {
		v.sets = []*set{{}}
	}
}

// attachOthers gives each file that is no shard of a set to the set whose name it bears, or that it lies among.
func (v *inventory) attachOthers() {
	isShard := map[*shardFile]bool{}
	for _, s := range v.sets {
		for _, f := range s.shards {
			isShard[f] = true
		}
	}
	for _, f := range v.files {
		if isShard[f] {
			continue
		}
		best := v.sets[0]
		for _, s := range v.sets {
			if s.affinity(f) > best.affinity(f) {
				best = s
			}
		}
		best.others = append(best.others, f)
	}
}

// affinity says how likely a file is to belong with the set. Its name counts for more than its directory.
func (s *set) affinity(f *shardFile) (points int) {
	if s.isNamed(f) || s.isOriginal(f) || s.stem != "" && sameStem(stemOfDir(f.path), s.stem) {
		points += 2
	}
	if s.dirs[f.dir] > 0 || s.isOriginal(f) && s.dirs[realDir(shardDirOf(f.path))] > 0 {
		points++
	}
	return points
}

// isOriginal reports whether a file is the one that the set's shards are named after.
func (s *set) isOriginal(f *shardFile) bool {
	return f.err == nil && f.whyNot != nil && s.stem != "" && sameStem(filepath.Base(f.path), s.stem)
}

// sourceFiles returns the files from which the set's object is chosen and read: its shards, files that
// could not be made out, and shards of other objects that bear its name, such as an older version.
func (s *set) sourceFiles() shardFiles {
	files := slices.Clone(s.shards)
	for _, f := range s.others {
		if f.mayHoldChunks() || f.whyNot == nil && s.isNamed(f) {
			files = append(files, f)
		}
	}
	return files
}

// noShards returns the error for a set that has none.
func (s *set) noShards() error {
	var names []string
	for _, f := range s.others {
		names = append(names, f.Name())
	}
	err := fmt.Errorf("no shards in %s", list(names))
	switch {
	case s.stem != "":
		err = fmt.Errorf("no shards are left of %v", s)
	case len(names) == 0:
		err = errors.New("no shards: the directories are empty")
	}
	return s.explain(err)
}

// explain adds to an error what the other files suggest.
func (s *set) explain(err error) error {
	for _, f := range s.others {
		if info, statErr := os.Stat(shardDirOf(f.path)); statErr == nil && info.IsDir() && len(s.shards) == 0 {
			return fmt.Errorf("%w; name the file's shards, which seem to be in %s", err, printable(shardDirOf(f.path)))
		}
		isTelling := errors.Is(f.whyNot, shardfile.ErrMangled) || errors.Is(f.whyNot, shardfile.ErrUnsupported)
		if isTelling && !strings.Contains(err.Error(), f.whyNot.Error()) {
			err = fmt.Errorf("%w; %s: %w", err, f.Name(), f.whyNot)
			break
		}
	}
	return fmt.Errorf("%w%s", err, s.others.unreadable())
}
