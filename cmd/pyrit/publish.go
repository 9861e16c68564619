package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// This file gives outputs their names. Nothing is replaced unseen.

// A sighting is what a path led to when it was examined.
type sighting struct {
	path string
	info fs.FileInfo // This is nil if nothing was there.
}

func look(path string) sighting {
	info, _ := os.Stat(path)
	return sighting{path, info}
}

func (s sighting) is(info fs.FileInfo) bool { return os.SameFile(s.info, info) }

func (s sighting) isDir() bool { return s.info != nil && s.info.IsDir() }

func isUnchanged(was, is fs.FileInfo) bool {
	return was == nil && is == nil ||
		os.SameFile(was, is) && was.Size() == is.Size() && was.ModTime().Equal(is.ModTime())
}

func errChanged(what string) error {
	return fmt.Errorf("%s changed meanwhile, so nothing was written; try again once no other program is at work on it",
		printable(what))
}

// ifUnchanged calls change if no signal is pending, and every path still leads to what was seen.
// Neither a signal comes in between, nor another pyrit that works in the directory of one of the paths to be changed.
func ifUnchanged(seen []sighting, changed []string, change func() error) error {
	dirs := map[string]string{}
	for _, path := range changed {
		dirs[dirID(dirOf(path))] = dirOf(path)
	}
	defer unlockAll()
	for _, id := range slices.Sorted(maps.Keys(dirs)) { // With one order for all, no two wait for each other.
		if err := lock(dirs[id]); err != nil {
			fmt.Fprintf(os.Stderr, "pyrit: warning: going on without a lock, so run no other pyrit there: %v\n", err)
		}
	}
	awaitSignals()
	temporaries.Lock()
	defer temporaries.Unlock()
	for _, s := range seen {
		if !isUnchanged(s.info, look(s.path).info) {
			return errChanged(s.path)
		}
	}
	return change()
}

// publish gives finished outputs their final names. It is for the change of ifUnchanged.
//
// The files in retired are a set that the outputs replace. They are moved aside first and removed
// last, so that all of them exist until all the new ones do. After an error they are put back.
func publish(outputs []*output, retired []sighting) (err error) {
	var aside, from []string
	for i := 0; i < len(retired) && err == nil; i++ {
		dir, name := filepath.Split(retired[i].path)
		to := dir + fitName(name, retiredMark+rand.Text()[:8])
		if err = errorAt(retired[i].path, os.Rename(retired[i].path, to)); err == nil {
			aside, from = append(aside, to), append(from, retired[i].path)
		} else if errors.Is(err, fs.ErrNotExist) { // It has just been moved under another spelling of its name.
			err = nil
		}
	}
	var named []string
	for i := 0; i < len(outputs) && err == nil; i++ {
		if err = outputs[i].takeName(); err == nil {
			named = append(named, outputs[i].path)
		}
	}
	if err != nil {
		for _, path := range named {
			os.Remove(path) // Part of a set is of no use.
		}
		for i, path := range aside {
			os.Rename(path, from[i]) // If this fails too, the file is still there under its other name.
		}
		return err
	}
	if err := syncDirsOf(named...); err != nil {
		return err
	}
	for _, path := range aside {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return syncDirsOf(aside...)
}

// takeName renames the file. If it replaces none it is linked instead, where the
// file system can, which fails if one has just appeared.
func (o *output) takeName() error {
	if o.info == nil && os.Link(o.file.Name(), o.path) == nil {
		return os.Remove(o.file.Name())
	}
	if o.info == nil && look(o.path).info != nil {
		return errChanged(o.path)
	}
	return errorAt(o.path, os.Rename(o.file.Name(), o.path))
}

// syncDirsOf puts the names of files on the disk, where the system and the permissions allow that.
func syncDirsOf(paths ...string) error {
	for _, path := range slices.Compact(slices.Sorted(slices.Values(each(paths, dirOf)))) {
		dir, err := os.Open(path)
		if err == nil {
			err = dir.Sync()
			dir.Close()
		}
		if err != nil && !cannotSync(err) {
			return err
		}
	}
	return nil
}
