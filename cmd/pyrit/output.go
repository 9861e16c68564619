package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
)

// An output is a file that has a temporary name until it is complete and on the disk.
type output struct {
	*os.File
	path     string // path is its final name.
	replaces bool   // replaces says that it may take the place of another file.
	dirty    int    // dirty counts the bytes written since the disk was last given work.
}

// writebackBytes is how much of a file is written before the disk is started on it. So the
// disk works while the rest is coded, and the final sync has little left to do.
const writebackBytes = 2 << 20

// temporaryPrefix starts the name of an incomplete file. A shell's * skips such names, and so does this command.
const temporaryPrefix = ".pyrit-partial-"

// temporaries lists what is to be removed when the command ends, last first. The lock is held
// while that list or any final name changes, so an interrupt never comes in between.
var temporaries struct {
	sync.Mutex
	files []*os.File
	dirs  []string
}

// removeTemporaries keeps the lock, because the process is about to end.
func removeTemporaries() {
	temporaries.Lock()
	for _, f := range temporaries.files {
		// A file that was published is closed and gone already. Nothing can be done about other errors.
		f.Close()
		os.Remove(f.Name())
	}
	for _, dir := range slices.Backward(temporaries.dirs) {
		os.Remove(dir) // This fails, as it should, if the directory has files.
	}
}

func removeTemporariesOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, s := range stopSignals {
		if !signal.Ignored(s) { // Under nohup, a hangup must stay harmless.
			signal.Notify(signals, s)
		}
	}
	go func() {
		s := <-signals
		removeTemporaries()
		fmt.Fprintln(os.Stderr, "\rpyrit: stopped by a signal:", s)
		os.Exit(exitFailure)
	}()
}

// makeDir makes a directory and its parents. Those that are new are removed again if they stay empty.
func makeDir(dir string) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a directory", dir)
	} else if !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
		return err
	}
	if err := makeDir(filepath.Dir(dir)); err != nil {
		return err
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	temporaries.dirs = append(temporaries.dirs, dir)
	return syncDir(filepath.Dir(dir))
}

func errExists(path string) error { return fmt.Errorf("%s exists; use -f to replace it", path) }

// newOutput starts a file. It fails at once if the final name is in the way. A symbolic
// link that may be replaced is followed, since it may be what puts a shard on another disk.
func newOutput(path string, perm fs.FileMode, replaces bool) (*output, error) {
	if _, err := os.Lstat(path); err == nil && !replaces {
		return nil, errExists(path)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is not a regular file", path)
		}
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, err
		}
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	f, err := os.OpenFile(filepath.Join(filepath.Dir(path), temporaryPrefix+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm&0o666|0o600)
	if err != nil {
		return nil, errorAt(path, err)
	}
	temporaries.files = append(temporaries.files, f)
	return &output{File: f, path: path, replaces: replaces}, nil
}

// errorAt returns an error about a temporary file under the name that the user knows.
func errorAt(path string, err error) error {
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		return &fs.PathError{Op: pathErr.Op, Path: path, Err: pathErr.Err}
	}
	return err
}

func (o *output) Write(b []byte) (int, error) {
	n, err := o.File.Write(b)
	if err != nil {
		return n, errorAt(o.path, err)
	}
	if o.dirty += n; o.dirty >= writebackBytes {
		startWriteback(o.File)
		o.dirty = 0
	}
	return n, nil
}

// publish puts the outputs on the disk, and only then gives them their final names.
//
// If they replace a set of files that is of use only together, keepOld must be set. The old
// files are then moved aside first, so that all of them exist until all the new ones do.
func publish(outputs []*output, keepOld bool) error {
	dirs := map[string]bool{}
	for _, o := range outputs {
		if err := errors.Join(o.Sync(), o.Close()); err != nil {
			return errorAt(o.path, err)
		}
		dirs[filepath.Dir(o.path)] = true
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	var old []string
	suffix := ".old-" + rand.Text()[:8]
	for _, o := range outputs {
		if keepOld && o.replaces {
			if err := os.Rename(o.path, o.path+suffix); err == nil {
				old = append(old, o.path+suffix)
			} else if !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if err := o.takeName(); err != nil {
			return err
		}
	}
	for dir := range dirs {
		if err := syncDir(dir); err != nil {
			return err
		}
	}
	for _, path := range old {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return nil
}

// takeName renames the file. If it must not replace another it is linked instead, which fails
// if one has appeared meanwhile. A file system without links gets a last look and the rename.
func (o *output) takeName() error {
	if !o.replaces {
		if os.Link(o.Name(), o.path) == nil {
			return os.Remove(o.Name())
		}
		if _, err := os.Lstat(o.path); err == nil {
			return errExists(o.path)
		}
	}
	return os.Rename(o.Name(), o.path)
}

// syncDir puts a directory's names on the disk, where the system and the permissions allow that.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err == nil {
		err = dir.Sync()
		dir.Close()
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}
