package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// An output is a file that has a temporary name until it is complete and on the disk.
type output struct {
	file     *os.File
	path     string // path is its final name.
	replaces bool   // replaces says that it may take the place of another file.
	dirty    int    // dirty counts the bytes written since the disk was last given work.
}

// writebackBytes is how much of a file is written before the disk is started on it. So the
// disk works while the rest is coded, and the final sync has little left to do.
const writebackBytes = 2 << 20

func errExists(path string) error {
	return fmt.Errorf("%s exists; use -f to replace it", printable(path))
}

// newOutput starts a file. It fails at once if the final name is in the way. A symbolic
// link that may be replaced is followed, since it may be what puts a shard on another disk.
func newOutput(path string, a access, replaces bool) (*output, error) {
	_, err := os.Lstat(path)
	switch {
	case err == nil && !replaces:
		return nil, errExists(path)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, errorAt(path, err)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file; move it away, or write elsewhere with -o", printable(path))
	}
	path, err = followLinks(path)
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
	return &output{file: f, path: path, replaces: replaces}, nil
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
			return "", fmt.Errorf("%s is a link to %s: %w; is its disk mounted?", printable(path), printable(target), errors.Unwrap(err))
		}
		if !mayLinkInto(link, dir) {
			return "", fmt.Errorf("%s is another user's link into %s, which is not theirs; run this as that user", printable(path), printable(dir))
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

func (o *output) Write(b []byte) (int, error) {
	n, err := o.file.Write(b)
	if err != nil {
		return n, errorAt(o.path, err)
	}
	o.dirty += n
	if o.dirty >= writebackBytes {
		startWriteback(o.file)
		o.dirty = 0
	}
	return n, nil
}

// publish puts the outputs on the disk, and only then gives them their final names.
//
// The files in retired are a set that the outputs replace. They are moved aside first and removed
// last, so that all of them exist until all the new ones do. After an error they are put back.
func publish(outputs []*output, retired []string) error {
	dirs := map[string]bool{}
	for _, o := range outputs {
		if err := errors.Join(o.file.Sync(), o.file.Close()); err != nil {
			return errorAt(o.path, err)
		}
		dirs[filepath.Dir(o.path)] = true
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	aside, err := moveAside(retired)
	for i := 0; i < len(outputs) && err == nil; i++ {
		err = outputs[i].takeName()
		if err != nil {
			for _, o := range outputs[:i] {
				os.Remove(o.path) // Part of a set is of no use.
			}
		}
	}
	if err != nil {
		for i, path := range aside {
			os.Rename(path, retired[i]) // If this fails too, the file is still there under its other name.
		}
		return err
	}
	if err := syncDirs(dirs); err != nil {
		return err
	}
	clear(dirs)
	for _, path := range aside {
		if err := os.Remove(path); err != nil {
			return err
		}
		dirs[filepath.Dir(path)] = true
	}
	return syncDirs(dirs)
}

// moveAside renames files, and returns the new names of those that it got to.
func moveAside(paths []string) (aside []string, err error) {
	for _, path := range paths {
		dir, name := filepath.Split(path)
		to := dir + fitName(name, retiredMark+rand.Text()[:8])
		if err := os.Rename(path, to); err != nil {
			return aside, errorAt(path, err)
		}
		aside = append(aside, to)
	}
	return aside, nil
}

func syncDirs(dirs map[string]bool) error {
	for dir := range dirs {
		if err := syncDir(dir); err != nil {
			return err
		}
	}
	return nil
}

// takeName renames the file. If it must not replace another it is linked instead, which fails
// if one has appeared meanwhile. A file system without links gets a last look and the rename.
func (o *output) takeName() error {
	if !o.replaces {
		if os.Link(o.file.Name(), o.path) == nil {
			return os.Remove(o.file.Name())
		}
		if _, err := os.Lstat(o.path); err == nil {
			return errExists(o.path)
		}
	}
	return errorAt(o.path, os.Rename(o.file.Name(), o.path))
}
