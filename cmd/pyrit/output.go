package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// An output is a file that has a temporary name until it is complete and on the disk.
type output struct {
	sighting        // This has its final name, and what it replaces.
	asNamed  string // asNamed is its name before links are followed.
	file     *os.File
	dirty    int // dirty counts the bytes written since the disk was last given work.
}

// writebackBytes is how much of a file is written before the disk is started on it. So the
// disk works while the rest is coded, and the final sync has little left to do.
const writebackBytes = 2 << 20

func errExists(path string) error {
	return fmt.Errorf("%s exists; use -f to replace it", printable(path))
}

// newOutput starts a file to replace what was seen. A symbolic link is followed,
// since it may be what puts a shard on another disk.
func newOutput(seen sighting, a access, mayReplace bool) (*output, error) {
	switch _, err := os.Lstat(seen.path); {
	case err == nil && !mayReplace:
		return nil, errExists(seen.path)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, errorAt(seen.path, err)
	case seen.info != nil && !seen.info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file; move it away, or write elsewhere with -o",
			printable(seen.path))
	}
	path, err := followLinks(seen.path)
	if err != nil {
		return nil, err
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	dir, _ := filepath.Split(path)
	f, err := os.OpenFile(dir+temporaryPrefix+rand.Text(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, errorAt(path, err)
	}
	temporaries.files = append(temporaries.files, f)
	a.grant(f)
	return &output{sighting: sighting{path, seen.info}, asNamed: seen.path, file: f}, nil
}

// maxLinks is the longest chain of symbolic links that is followed, as on Linux.
const maxLinks = 40

// followLinks returns where a path leads, whether or not a file is there. It refuses another user's
// link into a directory that is not theirs: root would else write wherever that user pleases.
func followLinks(path string) (string, error) {
	for range maxLinks {
		link, err := os.Lstat(path)
		if err != nil || link.Mode()&fs.ModeSymlink == 0 {
			return path, nil
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", errorAt(path, err)
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path)
			target = dir + target // To clean this would misread a ".." that follows a link.
		}
		dir, name := filepath.Split(target)
		dir, err = filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", fmt.Errorf("%s is a link to %s: %w; is its disk mounted?",
				printable(path), printable(target), errors.Unwrap(err))
		}
		if !mayLinkInto(link, dir) {
			return "", fmt.Errorf("%s is another user's link into %s, which is not theirs; run this as that user",
				printable(path), printable(dir))
		}
		path = filepath.Join(dir, name)
	}
	return "", fmt.Errorf("%s is a loop of links; remove it", printable(path))
}

func mayLinkInto(link fs.FileInfo, dir string) bool {
	const root, writableByAll = 0, 0o002
	owner := accessOf(link).owner
	if owner == nobody || owner == root || owner == os.Geteuid() {
		return true
	}
	info, err := os.Stat(dir)
	return err == nil && (accessOf(info).owner == owner || info.Mode()&writableByAll != 0)
}

// diskSlots keeps a code with thousands of shards from taking a thread for each.
var diskSlots = make(chan struct{}, maxParallel)

func (o *output) Write(b []byte) (int, error) {
	diskSlots <- struct{}{}
	defer func() { <-diskSlots }()
	n, err := o.file.Write(b)
	if err != nil {
		return n, errorAt(o.path, err)
	}
	if o.dirty += n; o.dirty >= writebackBytes {
		startWriteback(o.file)
		o.dirty = 0
	}
	return n, nil
}

// finish puts the file on the disk.
func (o *output) finish() error {
	diskSlots <- struct{}{}
	defer func() { <-diskSlots }()
	return errorAt(o.path, cmp.Or(o.file.Sync(), o.file.Close()))
}

// shardOutputs are the files that each shard is written to, by its index.
type shardOutputs map[int][]*output

// put is a [shardfile.PutFunc].
func (all shardOutputs) put(_ context.Context, index int, shard io.Reader) error {
	_, err := io.Copy(io.MultiWriter(each(all[index], func(o *output) io.Writer { return o })...), shard)
	return cmp.Or(err, cmp.Or(each(all[index], (*output).finish)...))
}
