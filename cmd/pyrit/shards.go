package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/pyrit/pyrit/shardfile"
)

// A shardFile is a file that was named as a shard, or lies in a named directory. It is a [shardfile.Source].
type shardFile struct {
	sighting
	dir      *directory
	name     parsedName
	position int  // position counts the files before it on the command line.
	isNamed  bool // isNamed says that the command line has the file itself, and not only its directory.

	file atomic.Pointer[os.File] // file is open only while its set is at work.
	err  error                   // err says why the file could not be opened.

	sets   []*set // These are the sets that it holds a shard of.
	whyNot error  // whyNot says why the file is no shard of anything.

	isNamesake   bool // isNamesake says that it is reported with a set because of its name.
	isPlace      bool // isPlace says that it is a ruin in the place of a missing shard,
	isSuperseded bool // and isSuperseded that the shard is now there, or beside it.
}

var (
	errNotRegular = errors.New("it is not a regular file")
	errUnlikely   = errors.New("it has no label near either end")
)

// examine finds out what is at a path, and whether it can be opened.
func examine(path string) *shardFile {
	f := &shardFile{sighting: sighting{path: path}, name: parseName(path)}
	f.info, f.err = os.Stat(path)
	switch {
	case path == "-" && f.err != nil, f.err == nil && !f.info.Mode().IsRegular():
		f.err = errNotRegular // To open a pipe could take for ever.
	case f.err != nil:
		f.err = errorAt(path, f.err)
	default:
		f.err = f.open()
		shardFiles{f}.close()
	}
	return f
}

// open opens the file, unless it is open. It must still be the one that was examined.
func (f *shardFile) open() error {
	if f.file.Load() != nil {
		return nil
	}
	if !f.is(look(f.path).info) {
		return errChanged(f.path)
	}
	file, err := os.Open(f.path)
	f.file.Store(file)
	return errorAt(f.path, err)
}

func (f *shardFile) String() string { return printable(f.path) }
func (f *shardFile) Name() string   { return f.String() }

func (f *shardFile) Size() int64 {
	if f.err != nil {
		return 0
	}
	return f.info.Size()
}

func (f *shardFile) ReadAt(b []byte, off int64) (int, error) {
	progress.Write(b)
	if file := f.file.Load(); file != nil {
		return file.ReadAt(b, off)
	}
	return 0, errChanged(f.path)
}

// isAppleDouble reports whether the name is one of those that macOS gives to
// attributes, on a disk that cannot keep them.
func (f *shardFile) isAppleDouble() bool { return strings.HasPrefix(filepath.Base(f.path), "._") }

// readError returns why the file could not be opened, or why it could not be told what it is. Otherwise it returns nil.
func (f *shardFile) readError() error {
	if f.err != nil && !errors.Is(f.err, errNotRegular) || errors.Is(f.whyNot, shardfile.ErrUnreadable) {
		return cmp.Or(f.err, f.whyNot)
	}
	return nil
}

// mayHoldChunks reports whether a file that is no shard of anything could still help.
func (f *shardFile) mayHoldChunks() bool {
	return errors.Is(f.whyNot, shardfile.ErrUnreadable) || errors.Is(f.whyNot, shardfile.ErrMangled)
}

// glanceBytes is how much of each end of a file a glance sees. That is a whole chunk, and the labels around it.
const glanceBytes = 66 << 10

// A visit is a file that is read in turn with many others, of which only the latest is open. So only
// one goroutine may read. At a glance only its ends can be read, so that to search it costs little.
type visit struct {
	*shardFile
	isGlance bool
}

var visited shardFiles

func (v visit) ReadAt(b []byte, off int64) (int, error) {
	if v.err != nil {
		return 0, io.EOF
	}
	if v.isGlance && off+int64(len(b)) > glanceBytes && off < v.Size()-glanceBytes {
		return 0, errUnlikely
	}
	if v.file.Load() == nil {
		visited.close()
		if err := v.open(); err != nil {
			return 0, err
		}
		visited = shardFiles{v.shardFile}
	}
	return v.file.Load().ReadAt(b, off)
}

// visit calls read with the files as sources, which it may use one at a time.
func (files shardFiles) visit(isGlance bool, read func([]shardfile.Source)) {
	read(each(files, func(f *shardFile) shardfile.Source { return visit{f, isGlance} }))
	visited.close()
	visited = nil
}

// isShard reports whether the file holds a shard, of whichever object.
func (f *shardFile) isShard(atAGlance bool) bool {
	var objects [][]int
	shardFiles{f}.visit(atAGlance, func(sources []shardfile.Source) { objects, _ = shardfile.Group(sources) })
	return len(objects) > 0
}

type shardFiles []*shardFile

func (files shardFiles) filter(keeps func(*shardFile) bool) shardFiles {
	return slices.DeleteFunc(slices.Clone(files), func(f *shardFile) bool { return !keeps(f) })
}

func each[From, To any](items []From, convert func(From) To) (all []To) {
	for _, item := range items {
		all = append(all, convert(item))
	}
	return all
}

// open opens the files, which must be closed. One that can no longer be opened fails when it is read.
func (files shardFiles) open() (sources []shardfile.Source, err error) {
	for _, f := range files {
		if f.err == nil {
			if err := f.open(); errors.Is(err, syscall.EMFILE) {
				return nil, err
			}
		}
		sources = append(sources, f)
	}
	return sources, nil
}

func (files shardFiles) close() {
	for _, f := range files {
		f.file.Swap(nil).Close() // It was only read, or not open.
	}
}

// openObject opens the files, which must be closed, and the object in them.
func (files shardFiles) openObject() (*shardfile.Reader, error) {
	sources, err := files.open()
	if err != nil {
		return nil, err
	}
	return shardfile.OpenContext(context.Background(), sources, files.parallel())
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

// unreadable returns the errors of the files that could not be read, as the end of a message.
func (files shardFiles) unreadable() string {
	failed := files.filter(func(f *shardFile) bool { return f.readError() != nil })
	if len(failed) == 0 {
		return ""
	}
	return "; these could not be read, and may be sound: " +
		list(each(failed, func(f *shardFile) string { return f.readError().Error() }))
}

// explain adds to an error what the files suggest.
func (files shardFiles) explain(err error) error {
	for _, f := range files {
		if (errors.Is(f.whyNot, shardfile.ErrMangled) || errors.Is(f.whyNot, shardfile.ErrUnsupported)) &&
			!errors.Is(err, f.whyNot) {
			err = fmt.Errorf("%w; %v: %w", err, f, f.whyNot)
			break
		}
	}
	return fmt.Errorf("%w%s", err, files.unreadable())
}
