package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

// signalGrace is how long encode waits after the end of a pipe. A signal to a process group reaches
// its members one by one, so the producer may have died of one that is still on its way here.
const signalGrace = 50 * time.Millisecond

func encode(o options) error {
	for _, dir := range o.files[1:] {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return fmt.Errorf("%s is not a directory; encode takes one file, and then directories that exist; "+
				"pack several files first, as in: tar c FILE... | pyrit encode -o OUT -", printable(dir))
		} else if o.output != "" {
			return errors.New("-o does not go with directories after the file")
		}
	}
	if _, err := pyrit.NewEncoder(o.k, o.m, pyrit.Auto); err != nil {
		return fmt.Errorf("-k %d -m %d is refused by %w", o.k, o.m, err)
	}
	in, path, err := os.Stdin, "stdin", error(nil)
	if o.files[0] != "-" {
		path = o.files[0]
		if in, err = os.Open(path); err != nil {
			return errorAt(path, err)
		}
	}
	input := watch(in)
	info, err := input.info, input.err
	if err != nil {
		return err
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a directory; pack it first, as in: tar c DIR | pyrit encode -o OUT -", printable(path))
	}
	dirs, stem := o.files[1:], cmp.Or(o.name, filepath.Base(path))
	if len(dirs) == 0 {
		beside, _ := filepath.Split(path)
		dirs = []string{cmp.Or(o.output, shardDirOf(beside+stem))}
		if err := makeDir(dirs[0], ""); err != nil {
			return err
		}
	}
	old, err := shardsNamed(dirs, stem)
	if err != nil {
		advise("older shards may remain: %v", err)
	}
	if len(old) > 0 && !o.force {
		return errExists(old[0])
	}
	outputs, err := newShards(o, dirs, stem, info)
	if err != nil {
		return err
	}
	retired, byIndex := retiredBy(outputs, old), shardOutputs{}
	for i, out := range outputs {
		byIndex[i] = []*output{out}
	}
	var failed []*pyrit.ShardError
	progress.during("encoding", info.Size(), func() {
		failed, err = shardfile.Put(context.Background(), io.TeeReader(in, io.MultiWriter(&progress, input)),
			o.k, o.m, byIndex.put, shardfile.PutOptions{})
	})
	if len(failed) > 0 {
		return failed[0].Err
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		time.Sleep(signalGrace)
	} else if input.hasChanged() {
		return fmt.Errorf("%s changed while it was read, so no shard was written; "+
			"encode it again once nothing writes to it", printable(path))
	}
	seen := append(each(outputs, func(o *output) sighting { return o.sighting }), retired...)
	return ifUnchanged(seen, each(seen, func(s sighting) string { return s.path }), func() error {
		if now, _ := shardsNamed(dirs, stem); !slices.Equal(now, old) {
			return errChanged("the list of the shards of " + stem)
		}
		return publish(outputs, retired)
	})
}

// A watchedFile is an input that must not change while it is read. What is written to it counts as read.
type watchedFile struct {
	hash.Hash32
	file    *os.File
	info    fs.FileInfo
	err     error
	start   int64
	changed time.Time
}

func watch(f *os.File) *watchedFile {
	w := &watchedFile{Hash32: crc32.New(crc32.MakeTable(crc32.Castagnoli)), file: f, changed: changeTime(f)}
	w.start, _ = f.Seek(0, io.SeekCurrent) // This fails only for a pipe, which is not read again.
	w.info, w.err = f.Stat()
	return w
}

// hasChanged reports whether the file's bytes have. A new link or mode moves its
// change time too, so then it reads them again.
func (w *watchedFile) hasChanged() bool {
	if now, err := w.file.Stat(); err != nil || !isUnchanged(w.info, now) {
		return true
	} else if changeTime(w.file).Equal(w.changed) {
		return false
	}
	sum := w.Sum32()
	w.Reset()
	_, err := io.Copy(w, io.NewSectionReader(w.file, w.start, w.info.Size()-w.start))
	return err != nil || w.Sum32() != sum
}

// newShards starts the shards of the input, and deals them out to the directories.
func newShards(o options, dirs []string, stem string, input fs.FileInfo) (outputs []*output, err error) {
	a, counts := accessOf(input).forNewFile(), map[string]int{}
	if !input.Mode().IsRegular() {
		a.owner = nobody // Whoever owns a device does not own what is read from it.
	}
	for i := range o.k + o.m {
		dir := dirs[i%len(dirs)]
		seen := look(inDir(dir, shardName(stem, i, o.k+o.m, 1)))
		out, err := newOutput(seen, seen.narrow(a), o.force)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, out)
		if counts[dirID(dir)]++; len(o.files) > 1 && counts[dirID(dir)] == o.m+1 {
			advise("warning: %s gets more than the %d shards that may be lost", printable(dir), o.m)
		}
	}
	return outputs, nil
}

// retiredBy returns the files that new shards replace, given the paths of the old ones.
func retiredBy(outputs []*output, old []string) []sighting {
	unique := func(path string) string { // Two names may be one, on a disk that ignores case.
		return dirID(dirOf(path)) + "/" + strings.ToLower(filepath.Base(path)) + entryID(path)
	}
	retired, isReused := map[string]sighting{}, map[string]bool{}
	for _, out := range outputs {
		if isReused[unique(out.asNamed)] = true; out.info != nil {
			retired[unique(out.path)] = out.sighting
		}
	}
	for _, path := range slices.DeleteFunc(slices.Clone(old), func(path string) bool {
		return isReused[unique(path)]
	}) {
		retired[unique(path)] = look(path)
		// A shard behind a link would stay on its disk, and could be decoded from there.
		if target, err := followLinks(path); err == nil && target != path && examine(target).isShard(false) {
			retired[unique(target)] = look(target)
		}
	}
	return slices.Collect(maps.Values(retired))
}

// shardsNamed returns the files in some directories that are named as shards with a stem. It goes on after an error.
func shardsNamed(dirs []string, stem string) (paths []string, failure error) {
	for _, dir := range dirs {
		entries, err := os.ReadDir(dir)
		failure = cmp.Or(failure, errorAt(dir, err))
		for _, entry := range entries {
			path, its := inDir(dir, entry.Name()), parseName(entry.Name()).stem
			if !entry.IsDir() && (sameStem(its, stem) ||
				strings.EqualFold(its, stem) && ignoresCase(path, entries, stem+entry.Name()[len(its):])) {
				paths = append(paths, path)
			}
		}
	}
	return paths, failure
}

// ignoresCase reports whether the system takes a name for the entry at path, although no entry is spelt so.
func ignoresCase(path string, entries []fs.DirEntry, name string) bool {
	isSpelt := slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == name })
	return !isSpelt && entryID(inDir(dirOf(path), name)) != ""
}

// entryID is fileID for what has a name, be that a link. It is "" if nothing has.
func entryID(path string) string {
	if info, err := os.Lstat(path); err == nil {
		return fileID(path, info)
	}
	return ""
}
