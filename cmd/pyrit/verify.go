package main

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

func verify(o options) error {
	v, err := checkAll(o.files)
	if err != nil {
		return err
	}
	for _, s := range v.sets {
		if s.report == nil {
			fail(s.verdict)
			continue
		}
		lines := s.fileLines(len(v.sets) == 1)
		bad := append(each(s.damaged(), func(f *shardFile) int { return s.stateOf(f).Index }), s.missing()...)
		slices.Sort(bad)
		switch r := s.report; {
		case s.verdict != nil:
			lines += fmt.Sprint(v.heading(s), s.verdict)
			defer fail(fmt.Errorf("%v cannot be brought back whole from these files", s))
		case len(bad) == 0:
			lines += fmt.Sprintf("%swhole: %d bytes in %d+%d shards", v.heading(s), r.Size, r.DataShards, r.ParityShards)
		default:
			lines += fmt.Sprintf("%srepairable: %d of the %d shards need pyrit repair", v.heading(s), len(slices.Compact(bad)), s.total())
			exitStatus = max(exitStatus, exitRepairable)
		}
		if err := say("%s", lines); err != nil {
			return err
		}
		s.adviseOnSpread(v, s.spread())
	}
	return v.unjudged()
}

// heading returns what stands before the verdict on a set.
func (v *inventory) heading(s *set) string {
	if len(v.sets) == 1 {
		return ""
	}
	return s.String() + ": "
}

// fileLines returns a line for each of the set's files, and for each missing shard. It compares the shards with the file that they
// are named after. Failing that, if no other set is there, it takes the one named file that is no shard and has their size.
func (s *set) fileLines(isAlone bool) string {
	plain := s.others.filter(func(f *shardFile) bool { return f.err == nil && f.whyNot != nil })
	originals := plain.filter(func(f *shardFile) bool { return sameStem(filepath.Base(f.path), s.stem) })
	named := plain.filter(func(f *shardFile) bool { return f.isNamed && f.name.stem == "" })
	if alike := named.filter(func(f *shardFile) bool { return f.Size() == s.report.Size }); isAlone && len(originals) == 0 && len(alike) == 1 {
		originals = alike
	}
	var out strings.Builder
	for _, f := range slices.SortedFunc(slices.Values(slices.Concat(s.shards, s.others)), func(a, b *shardFile) int { return a.position - b.position }) {
		state := s.stateOf(f)
		text := state.State.String()
		if state.Index >= 0 {
			text = fmt.Sprintf("shard %d, %s", state.Index, text)
		}
		if state.Err != nil {
			text += fmt.Sprintf(" (%v)", state.Err)
		}
		if s.verdict == nil && slices.Contains(originals, f) {
			text = "the same as its shards"
			if err := s.compare(f); err != nil {
				text = "differs from its shards"
				fail(fmt.Errorf("%w; pyrit decode restores the file, and pyrit encode -f renews the shards", err))
			}
		} else if slices.Contains(named, f) {
			text += ", and not compared with the shards"
		}
		fmt.Fprintf(&out, "%s: %s\n", f.Name(), text)
	}
	for _, index := range s.missing() {
		fmt.Fprintf(&out, "shard %d: missing\n", index)
	}
	return out.String()
}

// compare returns an error unless a file has the bytes of the set's object.
func (s *set) compare(f *shardFile) error {
	if f.Size() != s.report.Size {
		return fmt.Errorf("%v has %d bytes, and its shards hold %d", f, f.Size(), s.report.Size)
	}
	r, err := s.sourceFiles().open()
	if err == nil {
		progress.during("comparing", 2*r.Size(), func() { _, err = copyObject(&comparer{file: f}, r, 0) })
	}
	return err
}

// A comparer fails unless what is written to it is the same as a file.
type comparer struct {
	file   *shardFile
	done   int64
	buffer []byte
}

func (c *comparer) Write(want []byte) (at int, err error) {
	c.buffer = slices.Grow(c.buffer[:0], len(want))[:len(want)]
	if _, err := c.file.ReadAt(c.buffer, c.done); err != nil || bytes.Equal(want, c.buffer) {
		c.done += int64(len(want))
		return len(want), errorAt(c.file.path, err)
	}
	for want[at] == c.buffer[at] {
		at++
	}
	return at, fmt.Errorf("%v differs from its shards at byte %d", c.file, c.done+int64(at))
}
