package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/pyrit/pyrit/shardfile"
)

// A set is one object of [shardfile.Group], or a name of which no shard is left.
// Identity alone says what belongs together. Names only label a set, and place its shards.
type set struct {
	shards shardFiles
	others shardFiles // These are reported with the set, and are no shards of it.
	stem   string     // stem is the name that its shards are named after, or "".
	where  string     // where is one of its paths.

	report  *shardfile.Report                     // This is nil until the set is examined, and if that has failed.
	states  map[*shardFile]shardfile.SourceReport // This has the report on each of its shards, once they are checked.
	verdict error                                 // verdict says why the object cannot be brought back.
}

// An inventory is all that a command line names.
type inventory struct {
	files shardFiles
	dirs  []directory
	sets  []*set
}

// group makes a set of each object, those with more shards first. A file for which
// isUnlikely holds is searched only if it looks like a shard at a glance.
func (v *inventory) group(isUnlikely func(*shardFile) bool) {
	searched := v.files.filter(func(f *shardFile) bool {
		f.sets, f.whyNot = nil, errUnlikely
		return f.name.stem != "" || !isUnlikely(f) || isShard(glance{f})
	})
	objects, reasons := shardfile.Group(searched.sources())
	for i, f := range searched {
		f.whyNot = reasons[i]
	}
	v.sets = nil
	for _, members := range objects {
		s := &set{shards: each(members, func(i int) *shardFile { return searched[i] }), where: searched[members[0]].path, states: map[*shardFile]shardfile.SourceReport{}}
		var stems []string
		for _, f := range s.shards {
			if f.sets = append(f.sets, s); f.name.stem != "" {
				stems = append(stems, f.name.stem)
			}
		}
		if slices.Sort(stems); len(stems) > 0 {
			s.stem = stems[len(stems)/2] // The middle one is that of most, if any is.
		}
		v.sets = append(v.sets, s)
	}
}

// String describes the set, so that two versions of a file can be told apart.
func (s *set) String() string {
	text := printable(s.where)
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
	return s.total() - len(s.missing())
}

// missing returns the shards that no file holds.
func (s *set) missing() []int {
	isHeld := map[int]bool{}
	for _, state := range s.report.Sources {
		isHeld[state.Index] = true
	}
	return slices.DeleteFunc(slices.Clone(s.report.NeedRepair), func(index int) bool { return isHeld[index] })
}

// isDecodable reports whether the set has enough shards, whatever their damage.
func (s *set) isDecodable() bool { return s.report != nil && s.found() >= s.report.DataShards }

// hasNameOn reports whether a file bears the name of one of the set's shards.
func (s *set) hasNameOn(f *shardFile) bool { return s.stem != "" && sameStem(f.name.stem, s.stem) }

// lacks reports whether the set is decodable, and f bears the name of a shard that it does not have. A shard under a
// numbered name does not count, since repair has put it there only because f was in its way.
func (s *set) lacks(f *shardFile) bool {
	return s.hasNameOn(f) && s.isDecodable() && f.name.index < s.total() && !slices.ContainsFunc(s.shards, func(holder *shardFile) bool {
		return s.states[holder].Index == f.name.index && !holder.name.isNumbered
	})
}

// dropLeftovers applies the one exception to the rule that each object is a set. A leftover cannot be decoded, and is either a
// single file without a shard's name, or only in files that a decodable set lacks or has. It is reported as foreign.
func (v *inventory) dropLeftovers() {
	decodable := slices.DeleteFunc(slices.Clone(v.sets), func(s *set) bool { return !s.isDecodable() })
	v.sets = slices.DeleteFunc(v.sets, func(leftover *set) bool {
		if leftover.isDecodable() || len(leftover.shards) == 0 || len(decodable) == 0 {
			return false
		}
		hosts := map[*shardFile]*set{}
		for _, f := range leftover.shards {
			switch i := slices.IndexFunc(decodable, func(s *set) bool { return s.lacks(f) }); {
			case slices.ContainsFunc(f.sets, (*set).isDecodable): // It is reported as a damaged shard.
			case i >= 0:
				hosts[f] = decodable[i]
			case len(leftover.shards) == 1 && f.name.stem == "":
				hosts[f] = decodable[max(0, slices.IndexFunc(decodable, func(s *set) bool { return s.shards.lieIn(f.dir) }))]
			default:
				return false
			}
		}
		for f, host := range hosts {
			f.sets, host.others = nil, append(host.others, f)
		}
		decodable[0].others = append(decodable[0].others, leftover.others...)
		return true
	})
}

// A key finds a set by a name, by a directory of its shards, by both, or by neither.
type key struct{ stem, dir string }

// attachOthers gives each file that is no shard to the set whose name it bears, or that it lies among. First it
// adds a set for each name of which no shard is left, so that none is passed over in silence.
func (v *inventory) attachOthers() {
	sets := map[key]*set{}
	enter := func(s *set, dir string) {
		for _, k := range []key{{shorten(s.stem), dir}, {shorten(s.stem), ""}, {"", dir}, {}} {
			if sets[k] == nil {
				sets[k] = s
			}
		}
	}
	hasShards, bearers := map[string]bool{}, map[string]int{}
	for _, s := range v.sets {
		for _, f := range s.shards {
			enter(s, f.dir)
			hasShards[f.dir] = true
		}
	}
	addVanished := func(stem, where, dir string) {
		if stem != "" && sets[key{shorten(stem), ""}] == nil {
			v.sets = append(v.sets, &set{stem: stem, where: where})
			enter(v.sets[len(v.sets)-1], dir)
		}
	}
	others := v.files.filter(func(f *shardFile) bool { return f.whyNot != nil })
	for _, f := range others {
		if bearers[f.name.stem]++; bearers[f.name.stem] >= 2 || !hasShards[f.dir] {
			addVanished(f.name.stem, filepath.Dir(f.path), f.dir)
		}
		if f.readError() != nil {
			addVanished(stemOfDir(f.path), f.path, f.path)
		}
	}
	for _, d := range v.dirs {
		if d.isNamed && !hasShards[d.real] {
			addVanished(stemOfDir(d.path), d.path, d.real)
		}
	}
	if len(v.sets) == 0 {
		v.sets = []*set{{}}
		enter(v.sets[0], "")
	}
	for _, f := range others {
		stem := shorten(cmp.Or(f.name.stem, filepath.Base(f.path))) // A file without a shard's name may be an original.
		keys := []key{{stem, shardDirOf(filepath.Join(f.dir, filepath.Base(f.path)))}, {stem, f.dir}, {stem, ""}, {"", f.dir}, {}}
		host := sets[keys[slices.IndexFunc(keys, func(k key) bool { return sets[k] != nil })]]
		host.others = append(host.others, f)
	}
}

// noShards returns the verdict on a set that has none.
func (s *set) noShards() error {
	for _, f := range s.others {
		if info, err := os.Stat(shardDirOf(f.path)); err == nil && info.IsDir() {
			return fmt.Errorf("no shards in %s; name the file's shards, which seem to be in %s", f.Name(), printable(shardDirOf(f.path)))
		}
	}
	if s.stem != "" {
		return s.others.explain(fmt.Errorf("no shards are left of %v", s))
	}
	return s.others.explain(fmt.Errorf("no shards in %s", cmp.Or(list(s.others), "the directories, which are empty")))
}
