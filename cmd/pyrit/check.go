package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

// A checkedSet is a set whose shards have been read in full.
type checkedSet struct {
	*set
	report *shardfile.Report
	states map[*shardFile]shardfile.SourceReport // This has all the set's files.
}

// check reads the set's shards. If the report is nil, the error says why. Otherwise it says why the file cannot be brought back, if so.
func (s *set) check() (c checkedSet, err error) {
	c = checkedSet{set: s, states: map[*shardFile]shardfile.SourceReport{}}
	if len(s.shards) == 0 {
		return c, s.noShards()
	}
	files, p := s.sourceFiles(), newProgress("checking", 0)
	for _, f := range files {
		p.total, f.progress = p.total+f.Size(), p
	}
	c.report, err = shardfile.CheckContext(context.Background(), files.sources(), files.parallel())
	p.end()
	if c.report == nil {
		return c, s.explain(err)
	}
	for _, f := range s.others {
		c.states[f] = stateOfOther(f)
	}
	for i, f := range files {
		c.states[f] = c.report.Sources[i]
	}
	return c, c.whyNotRecoverable(err)
}

func stateOfOther(f *shardFile) shardfile.SourceReport {
	state, why := shardfile.NotAShard, f.whyNot
	switch {
	case f.err != nil:
		state, why = shardfile.Unreadable, f.err
	case why == nil:
		state, why = shardfile.Foreign, errors.New("it is a shard of another object")
	case errors.Is(why, shardfile.ErrUnsupported):
		state = shardfile.Foreign
	}
	return shardfile.SourceReport{State: state, Index: -1, Err: why}
}

func (c checkedSet) total() int { return c.report.DataShards + c.report.ParityShards }

// missing returns the shards that no file holds.
func (c checkedSet) missing() []int {
	isPresent := map[int]bool{}
	for _, s := range c.states {
		isPresent[s.Index] = true
	}
	return slices.DeleteFunc(slices.Clone(c.report.NeedRepair), func(index int) bool { return isPresent[index] })
}

// whyNotRecoverable returns nil, or the verdict on a set that cannot be read whole. readErr is the error of Check.
func (c checkedSet) whyNotRecoverable(readErr error) error {
	r := c.report
	present := c.total() - len(c.missing())
	switch {
	case r.Recoverable():
		return nil
	case present < r.DataShards:
		return c.explain(fmt.Errorf("too few shards for %s: %d of the %d are present, need %d; name %d more",
			listRanges(slices.Concat(r.Lost, r.Unread)), present, c.total(), r.DataShards, r.DataShards-present))
	case len(r.Lost) == 0:
		return fmt.Errorf("undecided: reads failed for %s; check the disks and try again: %w", listRanges(r.Unread), readErr)
	}
	verdict, advice := "lost", "pyrit decode -salvage writes the rest"
	if len(c.missing()) > 0 {
		advice = "name the missing shards if you have them, or else " + advice
	}
	if c.others.unreadable() != "" {
		verdict = "undecided"
	}
	return c.explain(fmt.Errorf("%s: fewer than %d shards are good for %s; %s", verdict, r.DataShards, listRanges(r.Lost), advice))
}

// A spread counts shards by the directories that they really lie in. A shard may have copies in several.
type spread map[string]map[int]bool

func (s spread) add(dir string, index int) {
	if s[dir] == nil {
		s[dir] = map[int]bool{}
	}
	s[dir][index] = true
}

// home returns the real directory of the file that a path leads to.
func home(path string) string {
	if target, err := followLinks(path); err == nil {
		path = target
	}
	return realDir(filepath.Dir(path))
}

func (c checkedSet) spread() spread {
	s := spread{}
	for f, state := range c.states {
		if state.Index >= 0 {
			s.add(home(f.path), state.Index)
		}
	}
	return s
}

// adviseOnSpread warns if the shards are in several directories, and yet the file would not survive the loss of one.
func (c checkedSet) adviseOnSpread(s spread) {
	if len(s) < 2 {
		return
	}
	copies := map[int]int{}
	for _, indexes := range s {
		for index := range indexes {
			copies[index]++
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(s)) {
		only := 0
		for index := range s[dir] {
			if copies[index] == 1 {
				only++
			}
		}
		if only > c.report.ParityShards {
			advise("warning: %s holds %d shards of %v, more than the %d that may be lost; move some to another disk",
				printable(dir), only, c.set, c.report.ParityShards)
		}
	}
}

// unjudged returns an error if a file could not be read that no verdict accounts for. Where a
// shard is missing, such a file or directory is taken to be its place.
func unjudged(sets []checkedSet) error {
	var files shardFiles
	for _, c := range sets {
		if c.report == nil || len(c.missing()) > 0 {
			return nil
		}
		files = append(files, c.others...)
	}
	if text := files.unreadable(); text != "" {
		return fmt.Errorf("not all that was named is judged%s", text)
	}
	return nil
}
