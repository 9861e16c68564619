package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
)

// This file has the rule for exit status 0: every path that was named or found must be accounted for.
// A ruin is a file that has a shard's name and is no shard. It may be all that is left of a backup, so it never
// passes, unless repair has put that shard beside it under a numbered name.

// A vacancy is a shard that a set lacks, as a file in its place would be named.
type vacancy struct {
	key
	index int
}

// vacancies lists the sets that lack each shard. One under a numbered name still counts as
// lacking, since repair has put it there only because another file was in its way.
func (v *inventory) vacancies() map[vacancy][]*set {
	all := map[vacancy][]*set{}
	for _, s := range v.sets {
		if s.report == nil || s.stem == "" {
			continue
		}
		keys := s.keys()
		for _, index := range s.lacking(func(f *shardFile) bool { return !f.name.isNumbered && !s.isBundle(f) }) {
			for _, k := range keys {
				all[vacancy{k, index}] = append(all[vacancy{k, index}], s)
			}
		}
	}
	return all
}

// explainRuins makes each ruin the place of a missing shard that it is named after, if there is one. A set
// takes those in its own directories first. It returns the other ruins, by the file that they are named after.
func (v *inventory) explainRuins(vacancies map[vacancy][]*set) (orphans []shardFiles) {
	isBeside := map[vacancy]bool{}
	for _, f := range v.files {
		if len(f.sets) > 0 && f.name.isNumbered && f.sets[0].states[f].Index == f.name.index {
			isBeside[vacancy{f.keys(f.name.stem)[0], f.name.index}] = true
		}
	}
	ruins := v.files.filter((*shardFile).isRuin).filter(func(f *shardFile) bool {
		f.isSuperseded = isBeside[vacancy{f.keys(f.name.stem)[0], f.name.index}]
		return !f.isSuperseded
	})
	for nearness := range len(fileKeys{}) {
		ruins = ruins.filter(func(f *shardFile) bool {
			at := vacancy{f.keys(f.name.stem)[nearness], f.name.index}
			for ; len(vacancies[at]) > 0 && !f.name.isRetired; vacancies[at] = vacancies[at][1:] {
				if s := vacancies[at][0]; s.places[at.index] == nil && slices.Contains(s.missing, at.index) {
					s.places[at.index], f.isPlace = f, true
					return false
				}
			}
			return true
		})
	}
	positions := map[key]int{}
	for _, f := range ruins.filter((*shardFile).exists) {
		k := f.keys(f.name.stem)[1]
		if _, isSeen := positions[k]; !isSeen {
			positions[k], orphans = len(orphans), append(orphans, nil)
		}
		orphans[positions[k]] = append(orphans[positions[k]], f)
	}
	return orphans
}

func (f *shardFile) isRuin() bool { return f.whyNot != nil && f.name.stem != "" }

func (f *shardFile) exists() bool {
	_, err := os.Lstat(f.path)
	return !errors.Is(err, fs.ErrNotExist)
}

// audit is the last step of verify and repair. It fails for each path that is not
// accounted for. While shards are missing, verify takes what could be their places
// for repairable. After a repair that excuses only a path where nothing is.
func (v *inventory) audit(o options, isRepaired bool) error {
	hasShards, isShort, isAnyShort := map[string]bool{}, map[string]bool{}, false
	for _, s := range v.sets {
		for _, f := range s.shards {
			hasShards[f.dir.id] = true
		}
		isShort[shorten(s.stem)] = isShort[shorten(s.stem)] || len(s.missing) > 0
		isAnyShort = isAnyShort || s.report == nil || len(s.missing) > 0
	}
	for _, path := range v.written {
		hasShards[dirID(dirOf(path))] = true
	}
	for _, ruins := range v.orphans {
		fail(ruins.explain(fmt.Errorf("no shards are left of %s in %s, or none that belong to a set here; "+
			"remove what you no longer need",
			printable(ruins[0].name.stem), list(ruins))))
	}
	for _, d := range v.dirs {
		if stem := stemOfDir(d.path); stem != "" && d.isListed && !hasShards[d.id] &&
			(isRepaired || !isShort[shorten(stem)]) {
			fail(fmt.Errorf("no shards are left of %s in %s", printable(stem), printable(d.path)))
		}
	}
	for _, f := range v.files {
		if isRepaired && f.isPlace && !f.isSuperseded && f.exists() {
			fail(fmt.Errorf("%v has a shard's name, and is still no shard; remove it once the set is whole", f))
		}
	}
	v.adviseOnDirectories(o)
	unread := v.files.filter(func(f *shardFile) bool {
		return f.readError() != nil && !f.isSuperseded && (!isAnyShort || isRepaired && f.exists())
	})
	if len(unread) > 0 {
		return fmt.Errorf("not all that was named is judged%s", unread.unreadable())
	}
	return nil
}

func (v *inventory) adviseOnDirectories(o options) {
	if v.notEntered > 0 && !(o.isRecursive && o.onlyProblems) {
		advise("directories passed over: %d; -r enters directories, but no links to them", v.notEntered)
	}
}
