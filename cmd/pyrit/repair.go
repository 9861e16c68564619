package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/pyrit/pyrit/shardfile"
)

func repair(o options) error {
	v, err := takeInventory(o.files)
	if err != nil {
		return err
	}
	defer v.files.close()
	var checked []checkedSet
	var failures []error
	for _, s := range v.sets {
		c, err := s.check()
		checked = append(checked, c)
		switch {
		case c.report == nil:
		case err != nil:
			err = fmt.Errorf("%v was not changed; %w", s, err)
		case !c.report.Whole():
			err = c.repair(v, o)
		case len(v.sets) > 1:
			_, err = fmt.Printf("%v: whole: nothing to repair\n", s)
		default:
			_, err = fmt.Println("whole: nothing to repair")
		}
		if c.report != nil && c.report.Whole() {
			c.adviseOnSpread(c.spread())
		}
		failures = append(failures, err)
	}
	return errors.Join(append(failures, unjudged(checked))...)
}

// A rewrite is a shard that is being written again. It keeps its error to itself, so that one bad disk does not stop the others.
type rewrite struct {
	index int
	out   *output
	err   error
}

func (r *rewrite) Write(b []byte) (int, error) {
	if r.err == nil {
		_, r.err = r.out.Write(b)
	}
	return len(b), nil
}

// repair writes the shards that need it, as far as their places allow.
func (c checkedSet) repair(v *inventory, o options) error {
	if o.output != "" {
		if err := makeDir(filepath.Clean(o.output)); err != nil {
			return err
		}
	}
	p := newProgress("repairing", c.report.ShardSize*int64(len(c.report.NeedRepair)))
	defer p.end()
	var rewrites []*rewrite
	writers := make([]io.Writer, c.total())
	for _, d := range c.destinations(v, o) {
		r := &rewrite{index: d.index}
		r.out, r.err = newOutput(d.path, d.access, d.replaces)
		if r.err == nil {
			writers[d.index] = countingWriter{r, p}
		}
		rewrites = append(rewrites, r)
	}
	files := c.sourceFiles()
	if err := shardfile.RepairContext(context.Background(), files.sources(), writers, files.parallel()); err != nil {
		return fmt.Errorf("%v was not changed; %w", c.set, err)
	}
	p.end()

	spread := c.spread()
	var failures []error
	for _, r := range rewrites {
		if r.err == nil {
			v.files.closeAt(r.out.path) // Windows does not replace a file that is open.
			r.err = publish([]*output{r.out}, nil)
		}
		if r.err != nil {
			failures = append(failures, fmt.Errorf("shard %d was not repaired: %w; mend its disk, or leave that out and use -o DIR", r.index, r.err))
			continue
		}
		spread.add(home(r.out.path), r.index)
		if _, err := fmt.Printf("%s: shard %d, written\n", printable(r.out.path), r.index); err != nil {
			failures = append(failures, err)
		}
	}
	c.adviseOnSpread(spread)
	return errors.Join(failures...)
}
