package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

func encode(o options) error {
	if len(o.files) > 1 {
		return fmt.Errorf("encode takes one file, not %d; pack them first, as in: tar c FILE... | pyrit encode -o OUT -", len(o.files))
	}
	if _, err := pyrit.NewEncoder(o.k, o.m, pyrit.Auto); err != nil {
		return err
	}
	in, path := os.Stdin, "stdin"
	if o.files[0] != "-" {
		path = o.files[0]
		file, err := os.Open(path)
		if err != nil {
			return errorAt(path, err)
		}
		defer file.Close()
		in = file
	}
	changed := changeTime(in)
	info, err := in.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a directory; pack it first, as in: tar c DIR | pyrit encode -o OUT -", printable(path))
	}
	outputs, retired, err := newShards(o, path, info)
	if err != nil {
		return err
	}
	if err := writeShards(outputs, o, in, info.Size()); err != nil {
		return err
	}
	if info.Mode().IsRegular() {
		now, err := in.Stat()
		if err != nil {
			return err
		}
		if now.Size() != info.Size() || !now.ModTime().Equal(info.ModTime()) || !changeTime(in).Equal(changed) {
			return fmt.Errorf("%s changed while it was read, so no shard was written; encode it again once nothing writes to it", printable(path))
		}
	}
	return publish(outputs, retired)
}

// newShards starts the shards of the file at path. It also returns the old ones that they replace.
func newShards(o options, path string, input fs.FileInfo) (outputs []*output, retired []string, err error) {
	dir, stem := cmp.Or(o.output, shardDirOf(path)), filepath.Base(path)
	if err := makeDir(filepath.Clean(dir)); err != nil {
		return nil, nil, err
	}
	old, err := shardsNamed(dir, stem)
	if err != nil {
		return nil, nil, err
	}
	if len(old) > 0 && !o.force {
		return nil, nil, errExists(old[0])
	}
	a := accessOf(input).forNewFile()
	if !input.Mode().IsRegular() {
		a.owner = nobody // Whoever owns a device does not own what is read from it.
	}
	isReused := map[string]bool{}
	for i := range o.k + o.m {
		name := filepath.Join(dir, shardName(stem, i, o.k+o.m, 1))
		out, err := newOutput(name, withinFileAt(name, a), o.force)
		if err != nil {
			return nil, nil, err
		}
		outputs, isReused[name] = append(outputs, out), true
		if _, err := os.Lstat(out.path); err == nil {
			retired = append(retired, out.path)
		}
	}
	for _, name := range old {
		if isReused[name] {
			continue
		}
		retired = append(retired, name)
		// A shard behind a link would stay on its disk, and could be decoded from there.
		target, err := followLinks(name)
		if err == nil && target != name && isShardAt(target) && !slices.Contains(retired, target) {
			retired = append(retired, target)
		}
	}
	return outputs, retired, nil
}

// withinFileAt narrows an access to that of the file which is about to be replaced, if there is one.
func withinFileAt(path string, a access) access {
	if info, err := os.Stat(path); err == nil {
		a = a.within(accessOf(info))
		a.perm |= 0o600
	}
	return a
}

// shardsNamed returns the files in a directory that are named as shards with a stem.
func shardsNamed(dir, stem string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrPermission) {
		advise("%s cannot be listed, so older shards may remain in it", printable(dir))
	} else if err != nil {
		return nil, errorAt(dir, err)
	}
	for _, entry := range entries {
		if !entry.IsDir() && sameStem(parseName(entry.Name()).stem, stem) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths, nil
}

func writeShards(outputs []*output, o options, in io.Reader, size int64) error {
	writers := make([]io.Writer, len(outputs))
	for i, out := range outputs {
		writers[i] = out
	}
	w, err := shardfile.NewWriter(writers, o.k, o.m)
	if err != nil {
		return err
	}
	if err := copyAll(w, in, newProgress("encoding", size)); err != nil {
		return err
	}
	return w.Close()
}
