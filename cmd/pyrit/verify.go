package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/pyrit/pyrit/shardfile"
)

func verify(o options) error {
	v, err := takeInventory(o.files)
	if err != nil {
		return err
	}
	defer v.files.close()
	var checked []checkedSet
	var failures []error
	var status error
	for _, s := range v.sets {
		c, err := s.check()
		checked = append(checked, c)
		if c.report == nil {
			failures = append(failures, err)
			continue
		}
		out := bufio.NewWriter(os.Stdout)
		failures = append(failures, c.printFiles(out, v.files, err == nil)...)
		if len(v.sets) > 1 {
			fmt.Fprintf(out, "%v: ", s)
		}
		switch r := c.report; {
		case err != nil:
			fmt.Fprintln(out, describe(err))
			failures = append(failures, fmt.Errorf("%v cannot be brought back whole from these files", s))
		case r.Whole():
			fmt.Fprintf(out, "whole: %d bytes in %d+%d shards\n", r.Size, r.DataShards, r.ParityShards)
		default:
			fmt.Fprintf(out, "repairable: %d of the %d shards need pyrit repair\n", len(r.NeedRepair), c.total())
			status = errRepairable
		}
		if err := out.Flush(); err != nil {
			return err
		}
		c.adviseOnSpread(c.spread())
	}
	if err := errors.Join(append(failures, unjudged(checked))...); err != nil {
		return err
	}
	return status
}

// printFiles prints a line for each of the set's files, in the order of all, and for each missing shard.
// If the shards are readable, it compares them with the file that they are named after.
func (c checkedSet) printFiles(out io.Writer, all shardFiles, isReadable bool) (failures []error) {
	for _, f := range all {
		s, isOwn := c.states[f]
		if !isOwn {
			continue
		}
		fmt.Fprintf(out, "%s: ", f.Name())
		if isReadable && c.isOriginal(f) {
			verdict := "the same as its shards"
			if err := c.compare(f); err != nil {
				verdict, failures = "differs from its shards", append(failures, err)
			}
			fmt.Fprintln(out, verdict)
			continue
		}
		if s.Index >= 0 {
			fmt.Fprintf(out, "shard %d, ", s.Index)
		}
		fmt.Fprint(out, s.State)
		if s.Err != nil {
			fmt.Fprintf(out, " (%s)", describe(s.Err))
		}
		fmt.Fprintln(out)
	}
	for _, index := range c.missing() {
		fmt.Fprintf(out, "shard %d: missing\n", index)
	}
	return failures
}

// compare returns an error unless a file has the bytes of the set's object.
func (s *set) compare(f *shardFile) error {
	const advice = "pyrit decode restores the file, and pyrit encode -f renews the shards"
	files := s.sourceFiles()
	r, err := shardfile.OpenContext(context.Background(), files.sources(), files.parallel())
	if err != nil {
		return err
	}
	if f.Size() != r.Size() {
		return fmt.Errorf("%s has %d bytes, and its shards hold %d; %s", f.Name(), f.Size(), r.Size(), advice)
	}
	p := newProgress("comparing", r.Size())
	defer p.end()
	want, got := make([]byte, min(copyBuffer, r.Size())), make([]byte, min(copyBuffer, r.Size()))
	for off := int64(0); off < r.Size(); off += copyBuffer {
		n := min(copyBuffer, r.Size()-off)
		if _, err := r.ReadAt(want[:n], off); err != nil {
			return err
		}
		if _, err := f.ReadAt(got[:n], off); err != nil {
			return fmt.Errorf("%w; %s", errorAt(f.path, err), advice)
		}
		if !bytes.Equal(want[:n], got[:n]) {
			at := 0
			for want[at] == got[at] {
				at++
			}
			return fmt.Errorf("%s differs from its shards at byte %d; %s", f.Name(), off+int64(at), advice)
		}
		p.add(int(n))
	}
	return nil
}
