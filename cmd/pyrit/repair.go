package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

func repair(args []string, force bool) error {
	files, err := openShards(args)
	if err != nil {
		return err
	}
	defer files.close()
	report, err := files.check()
	switch {
	case err != nil:
		return err
	case !report.Recoverable():
		return files.explain(fmt.Errorf("%w; nothing was changed", errLost(report)))
	case report.Whole():
		_, err := fmt.Println("whole: nothing to repair")
		return err
	}
	r := repairer{files, report, force}
	p := newProgress("repairing", report.ShardSize*int64(len(report.NeedRepair)))
	writers, base, perm := make([]io.Writer, r.shards()), r.usualBase(), files.perm()
	var outputs []*output
	for _, index := range report.NeedRepair {
		path, replaces := r.destination(base, index)
		out, err := newOutput(path, perm, replaces)
		if err != nil {
			return err
		}
		outputs, writers[index] = append(outputs, out), countingWriter{out, p}
	}
	err = shardfile.Repair(files.sources(), writers)
	if p.end(); err != nil {
		return err
	}
	files.close() // Windows does not replace a file that is open.
	if err := publish(outputs, false); err != nil {
		return err
	}
	for i, out := range outputs {
		if _, err := fmt.Printf("%s: shard %d, written\n", printable(out.path), report.NeedRepair[i]); err != nil {
			return err
		}
	}
	return nil
}

// A repairer decides where repaired shards go. It takes names from the command line alone, never from a shard.
type repairer struct {
	files  shardFiles
	report *shardfile.Report
	force  bool
}

func (r repairer) shards() int { return r.report.DataShards + r.report.ParityShards }

var usualName = regexp.MustCompile(`(?s)^(.+)\.[0-9]+(-[0-9]+)?\.pyrit$`)

// usualBase returns the path to which a shard's number is added. That is the one which most of
// the object's shards have. If all were renamed, it is "shard" in the directory of the first.
func (r repairer) usualBase() (base string) {
	votes := map[string]int{}
	for i, f := range r.files {
		if r.report.Sources[i].Index < 0 {
			continue
		}
		if match := usualName.FindStringSubmatch(f.path); match != nil {
			if votes[match[1]]++; votes[match[1]] > votes[base] {
				base = match[1]
			}
		} else if base == "" {
			base = filepath.Join(filepath.Dir(f.path), "shard")
		}
	}
	return base
}

// destination returns the path for a shard, and whether it replaces what is there. A damaged shard
// is replaced where it is, and a missing one gets its usual name. If a file that must stay
// has that name, the shard gets a number after it.
func (r repairer) destination(base string, index int) (path string, replaces bool) {
	for i, s := range r.report.Sources {
		if s.Index == index && s.State == shardfile.Damaged {
			return r.files[i].path, true
		}
	}
	usual := shardName(base, index, r.shards())
	if r.mayReplace(usual) {
		return usual, true
	}
	path = usual
	for n := 2; ; n++ {
		if _, err := os.Lstat(path); err != nil {
			return path, false
		}
		path = fmt.Sprintf("%s-%d.pyrit", usual[:len(usual)-len(".pyrit")], n)
	}
}

// mayReplace reports whether the file under a missing shard's usual name may go. It may if it is
// what total damage leaves of the shard: it was named as a shard, has no trace of one, and is
// empty or of a shard's size. With -f any file may, except a shard of this object.
func (r repairer) mayReplace(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	i := slices.IndexFunc(r.files, func(f *shardFile) bool { return f.err == nil && os.SameFile(info, f.info) })
	if i < 0 {
		return r.force
	}
	s := r.report.Sources[i]
	return s.Index < 0 && (r.force || s.State == shardfile.NotAShard && (info.Size() == 0 || info.Size() == r.report.ShardSize))
}
