package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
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
			return fmt.Errorf("%s is not a directory; encode takes one file, and then directories that exist; pack several files first, as in: tar c FILE... | pyrit encode -o OUT -", printable(dir))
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
	changed := changeTime(in)
	info, err := in.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a directory; pack it first, as in: tar c DIR | pyrit encode -o OUT -", printable(path))
	}
	dirs, stem := o.files[1:], filepath.Base(path)
	if len(dirs) == 0 {
		dirs = []string{cmp.Or(o.output, shardDirOf(path))}
		if err := makeDir(filepath.Clean(dirs[0])); err != nil {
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
		failed, err = shardfile.Put(context.Background(), io.TeeReader(in, &progress), o.k, o.m, byIndex.put, shardfile.PutOptions{})
	})
	if len(failed) > 0 {
		return failed[0].Err
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		time.Sleep(signalGrace)
	} else if now, err := in.Stat(); err != nil || !isUnchanged(info, now) || !changeTime(in).Equal(changed) {
		return fmt.Errorf("%s changed while it was read, so no shard was written; encode it again once nothing writes to it", printable(path))
	}
	return ifUnchanged(append(each(outputs, func(o *output) sighting { return o.sighting }), retired...), func() error {
		if now, _ := shardsNamed(dirs, stem); !slices.Equal(now, old) {
			return errChanged("the list of the shards of " + stem)
		}
		return publish(outputs, retired)
	})
}

// newShards starts the shards of the input, and deals them out to the directories.
func newShards(o options, dirs []string, stem string, input fs.FileInfo) (outputs []*output, err error) {
	a, counts := accessOf(input).forNewFile(), map[string]int{}
	if !input.Mode().IsRegular() {
		a.owner = nobody // Whoever owns a device does not own what is read from it.
	}
	for i := range o.k + o.m {
		dir := dirs[i%len(dirs)]
		seen := look(filepath.Join(dir, shardName(stem, i, o.k+o.m, 1)))
		out, err := newOutput(seen, seen.narrow(a), o.force)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, out)
		if counts[realDir(dir)]++; len(o.files) > 1 && counts[realDir(dir)] == o.m+1 {
			advise("warning: %s gets more than the %d shards that may be lost", printable(dir), o.m)
		}
	}
	return outputs, nil
}

// retiredBy returns the files that new shards replace, given the paths of the old ones.
func retiredBy(outputs []*output, old []string) []sighting {
	unique := func(path string) string { return filepath.Join(realDir(filepath.Dir(path)), filepath.Base(path)) }
	retired, isReused := map[string]sighting{}, map[string]bool{}
	for _, out := range outputs {
		if isReused[unique(out.asNamed)] = true; out.info != nil {
			retired[unique(out.path)] = out.sighting
		}
	}
	for _, path := range slices.DeleteFunc(slices.Clone(old), func(path string) bool { return isReused[unique(path)] }) {
		retired[unique(path)] = look(path)
		// A shard behind a link would stay on its disk, and could be decoded from there.
		if target, err := followLinks(path); err == nil && target != path && isShard(openShard(target, "")) {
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
			if !entry.IsDir() && sameStem(parseName(entry.Name()).stem, stem) {
				paths = append(paths, filepath.Join(dir, entry.Name()))
			}
		}
	}
	return paths, failure
}
