package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/shardfile"
)

func verify(o options) error {
	v, err := checkAll(o)
	if err != nil {
		return err
	}
	for _, s := range v.sets {
		if s.report == nil {
			fail(s.verdict)
			continue
		}
		lines := s.fileLines(len(v.sets) == 1, o.onlyProblems)
		bad := append(each(s.damaged(), func(f *shardFile) int { return s.stateOf(f).Index }), s.missing...)
		slices.Sort(bad)
		switch r, heading := s.report, v.heading(s, o); {
		case s.verdict != nil:
			lines += fmt.Sprintln(heading + s.verdict.Error())
			defer fail(fmt.Errorf("%v cannot be brought back whole from these files", s))
		case len(bad) > 0:
			lines += fmt.Sprintf("%srepairable: %d of the %d shards need pyrit repair\n",
				heading, len(slices.Compact(bad)), s.total())
			exitStatus = max(exitStatus, exitRepairable)
		case !o.onlyProblems:
			lines += fmt.Sprintf("%swhole: %d bytes in %d+%d shards\n", heading, r.Size, r.DataShards, r.ParityShards)
		}
		if _, err := fmt.Print(lines); err != nil && lines != "" {
			return err
		}
		if len(bad) > 0 || !o.onlyProblems {
			s.adviseOnSpread(v, s.spread())
		}
	}
	return v.audit(o, false)
}

// heading returns what stands before the verdict on a set.
func (v *inventory) heading(s *set, o options) string {
	if len(v.sets) == 1 && !o.onlyProblems {
		return ""
	}
	return s.String() + ": "
}

// fileLines returns a line for each of the set's files, and for each missing shard.
// It compares the originals with the shards.
func (s *set) fileLines(isAlone, onlyProblems bool) string {
	var out strings.Builder
	originals, files := s.originals(isAlone), slices.Concat(s.shards, s.others)
	slices.SortFunc(files, func(a, b *shardFile) int { return a.position - b.position })
	for _, f := range files {
		state := s.stateOf(f)
		text, isProblem := state.State.String(), f.isPlace || state.State == shardfile.Damaged && !s.isBundle(f)
		if state.Index >= 0 {
			text = fmt.Sprintf("shard %d, %s", state.Index, text)
		}
		if state.Err != nil {
			text += fmt.Sprintf(" (%v)", state.Err)
		}
		switch {
		case s.verdict == nil && slices.Contains(originals, f):
			text = "the same as its shards"
			if err := s.compare(f); err != nil {
				text, isProblem = "differs from its shards", true
				fail(fmt.Errorf("%w; pyrit decode restores the file, and pyrit encode -f renews the shards", err))
			}
		case f.mayBeOriginal():
			text, isProblem = text+", and not compared with the shards", true
		case s.isBundle(f):
			text += ", and left as it is"
		}
		if isProblem || !onlyProblems {
			fmt.Fprintf(&out, "%v: %s\n", f, text)
		}
	}
	for _, index := range s.lacking(func(*shardFile) bool { return true }) {
		fmt.Fprintf(&out, "shard %d: missing\n", index)
	}
	return out.String()
}

// mayBeOriginal reports whether the user may expect the file to be compared with some shards.
func (f *shardFile) mayBeOriginal() bool {
	return f.isNamed && f.whyNot != nil && f.name.stem == "" && f.readError() == nil && !f.isAppleDouble()
}
