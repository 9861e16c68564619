package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/pyrit/pyrit/shardfile"
)

// A shardFile is a file that was named as a shard, or lies in a named directory. It is a [shardfile.Source].
type shardFile struct {
	path string
	dir  string // dir is the one name of the directory that path is in. See realDir.
	name parsedName

	file *os.File
	info fs.FileInfo
	err  error // err says why the file could not be opened.

	isDir    bool      // isDir says that this stands for a named directory which could not be listed.
	whyNot   error     // whyNot says why the file is no shard of anything, once sets have been made.
	progress *progress // If this is set, it counts what is read.
}

var errNotRegular = errors.New("it is not a regular file")

func openShard(path, dir string) *shardFile {
	f := &shardFile{path: path, dir: dir, name: parseName(path)}
	f.info, f.err = os.Stat(path)
	switch {
	case f.err != nil:
	case f.info.Mode().IsRegular():
		f.file, f.err = os.Open(path)
	default:
		f.err = errNotRegular // To open a pipe could take for ever.
	}
	f.err = errorAt(path, f.err)
	return f
}

func (f *shardFile) Name() string { return printable(f.path) }

func (f *shardFile) Size() int64 {
	if f.err != nil {
		return 0
	}
	return f.info.Size()
}

func (f *shardFile) ReadAt(b []byte, off int64) (int, error) {
	if f.progress != nil {
		f.progress.add(len(b))
	}
	return f.file.ReadAt(b, off)
}

// readError returns why the file could not be opened, or why it could not be told what it is. Otherwise it returns nil.
func (f *shardFile) readError() error {
	switch {
	case f.err != nil && f.err != errNotRegular:
		return f.err
	case errors.Is(f.whyNot, shardfile.ErrUnreadable):
		return f.whyNot
	}
	return nil
}

// mayHoldChunks reports whether a file that is no shard of anything could still help.
func (f *shardFile) mayHoldChunks() bool {
	return errors.Is(f.whyNot, shardfile.ErrUnreadable) || errors.Is(f.whyNot, shardfile.ErrMangled)
}

// isAt reports whether a path leads to this file.
func (f *shardFile) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && f.err == nil && os.SameFile(info, f.info)
}

// isShardAt reports whether a file has anything of a shard in it, of whichever object.
func isShardAt(path string) bool {
	f := shardFiles{openShard(path, "")}
	defer f.close()
	objects, _ := shardfile.Group(f.sources())
	return len(objects) > 0
}

// realDir returns the same name for a directory, however it is reached.
func realDir(dir string) string {
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	if absolute, err := filepath.Abs(dir); err == nil {
		return absolute
	}
	return dir
}

type shardFiles []*shardFile

// A directory is one that was named on the command line, or that has a file which was.
type directory struct {
	path, real string
	isNamed    bool
}

// openShards opens the named files, and those in the named directories. One that cannot be
// opened is only a lost shard, unless the cause is the limit on open files.
func openShards(args []string) (files shardFiles, dirs []directory, err error) {
	reals := map[string]string{}
	for _, arg := range args {
		info, err := os.Stat(arg)
		if err != nil || !info.IsDir() {
			dir := filepath.Dir(arg)
			if reals[dir] == "" {
				reals[dir] = realDir(dir)
				dirs = append(dirs, directory{path: dir, real: reals[dir]})
			}
			files = append(files, openShard(arg, reals[dir]))
			continue
		}
		dir := directory{path: arg, real: realDir(arg), isNamed: true}
		dirs = append(dirs, dir)
		entries, err := os.ReadDir(arg)
		if err != nil {
			files = append(files, &shardFile{path: arg, dir: dir.real, err: errorAt(arg, err), isDir: true})
		}
		for _, entry := range entries {
			if !strings.HasPrefix(entry.Name(), temporaryPrefix) {
				files = append(files, openShard(filepath.Join(arg, entry.Name()), dir.real))
			}
		}
	}
	for _, f := range files {
		if errors.Is(f.err, syscall.EMFILE) {
			return nil, nil, f.err
		}
	}
	return files, dirs, nil
}

func (files shardFiles) close() {
	for _, f := range files {
		if f.file != nil {
			f.file.Close() // It was only read.
		}
	}
}

// closeAt closes the files that a path leads to.
func (files shardFiles) closeAt(path string) {
	info, err := os.Stat(path)
	for _, f := range files {
		if err == nil && f.err == nil && os.SameFile(info, f.info) {
			f.file.Close()
		}
	}
}

func (files shardFiles) sources() (sources []shardfile.Source) {
	for _, f := range files {
		sources = append(sources, f)
	}
	return sources
}

// maxParallel is the most files that are read at once. More would only take threads and memory.
const maxParallel = 32

// parallel returns how many of the files to read at once. On one disk, that would only make it seek.
func (files shardFiles) parallel() int {
	devices := map[uint64]bool{}
	for _, f := range files {
		if f.err == nil {
			devices[deviceOf(f.info)] = true
		}
	}
	return min(len(devices), maxParallel)
}

// access returns the access that all the files give, of which there is at least one.
func (files shardFiles) access() access {
	a := accessOf(files[0].info)
	for _, f := range files[1:] {
		a = a.within(accessOf(f.info))
	}
	return a
}

// unreadable returns the errors of the files that could not be read, as the end of a message.
func (files shardFiles) unreadable() string {
	var causes []string
	for _, f := range files {
		if err := f.readError(); err != nil {
			causes = append(causes, describe(err))
		}
	}
	if len(causes) == 0 {
		return ""
	}
	return fmt.Sprintf("; these could not be read, and may be sound: %s", list(causes))
}
