package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/pyrit/pyrit/shardfile"
)

// A shardFile is a file that was named as a shard, or lies in a named directory. It is a [shardfile.Source].
type shardFile struct {
	sighting
	dir      string // dir is the one name of the directory that path is in. See realDir.
	name     parsedName
	position int  // position counts the files before it on the command line.
	isNamed  bool // isNamed says that the command line has the file itself, and not only its directory.

	file *os.File
	err  error // err says why the file could not be opened.

	sets   []*set // These are the sets that it holds a shard of.
	whyNot error  // whyNot says why the file is no shard of anything.
}

var (
	errNotRegular = errors.New("it is not a regular file")
	errUnlikely   = errors.New("it has no label near either end")
)

func openShard(path, dir string) *shardFile {
	f := &shardFile{sighting: sighting{path: path}, dir: dir, name: parseName(path)}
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
	return f.file.ReadAt(b, off)
}

// readError returns why the file could not be opened, or why it could not be told what it is. Otherwise it returns nil.
func (f *shardFile) readError() error {
	if f.err != nil && f.err != errNotRegular || errors.Is(f.whyNot, shardfile.ErrUnreadable) {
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

// A glance is a file of which only the ends can be read, so that to search it costs little.
type glance struct{ *shardFile }

func (g glance) ReadAt(b []byte, off int64) (int, error) {
	if off+int64(len(b)) > glanceBytes && off < g.Size()-glanceBytes {
		return 0, errUnlikely
	}
	return g.file.ReadAt(b, off)
}

// isShard reports whether a source holds a shard, of whichever object.
func isShard(source shardfile.Source) bool {
	objects, _ := shardfile.Group([]shardfile.Source{source})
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

// openInventory opens the named files, and those in the named directories, until the command ends.
// One that cannot be opened is only a lost shard, unless the cause is the limit on open files.
func openInventory(args []string) (*inventory, error) {
	v, reals := new(inventory), map[string]string{}
	for _, arg := range args {
		if info, err := os.Stat(arg); err != nil || !info.IsDir() {
			dir := filepath.Dir(arg)
			if reals[dir] == "" {
				reals[dir] = realDir(dir)
				v.dirs = append(v.dirs, directory{path: dir, real: reals[dir]})
			}
			f := openShard(arg, reals[dir])
			f.isNamed, v.files = true, append(v.files, f)
			continue
		}
		dir := directory{path: arg, real: realDir(arg), isNamed: true}
		v.dirs = append(v.dirs, dir)
		entries, err := os.ReadDir(arg)
		if err != nil {
			v.files = append(v.files, &shardFile{sighting: sighting{path: arg}, dir: dir.real, err: errorAt(arg, err)})
		}
		for _, entry := range entries {
			if !entry.IsDir() && !strings.HasPrefix(entry.Name(), temporaryPrefix) {
				v.files = append(v.files, openShard(filepath.Join(arg, entry.Name()), dir.real))
			}
		}
	}
	for i, f := range v.files {
		if f.position = i; errors.Is(f.err, syscall.EMFILE) {
			return nil, f.err
		}
	}
	return v, nil
}

func (files shardFiles) filter(keeps func(*shardFile) bool) shardFiles {
	return slices.DeleteFunc(slices.Clone(files), func(f *shardFile) bool { return !keeps(f) })
}

// lieIn reports whether any of the files is in a directory, which is given by its real name.
func (files shardFiles) lieIn(dir string) bool {
	return slices.ContainsFunc(files, func(f *shardFile) bool { return f.dir == dir })
}

func each[From, To any](items []From, convert func(From) To) (all []To) {
	for _, item := range items {
		all = append(all, convert(item))
	}
	return all
}

// closeAt closes the files that an output replaces, as Windows requires.
func (files shardFiles) closeAt(o *output) {
	for _, f := range files.filter(func(f *shardFile) bool { return f.is(o.info) }) {
		f.file.Close()
	}
}

func (files shardFiles) sources() []shardfile.Source {
	return each(files, func(f *shardFile) shardfile.Source { return f })
}

func (files shardFiles) open() (*shardfile.Reader, error) {
	return shardfile.OpenContext(context.Background(), files.sources(), files.parallel())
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
	return "; these could not be read, and may be sound: " + list(each(failed, func(f *shardFile) string { return f.readError().Error() }))
}

// explain adds to an error what the files suggest.
func (files shardFiles) explain(err error) error {
	for _, f := range files {
		if (errors.Is(f.whyNot, shardfile.ErrMangled) || errors.Is(f.whyNot, shardfile.ErrUnsupported)) && !errors.Is(err, f.whyNot) {
			err = fmt.Errorf("%w; %s: %w", err, f.Name(), f.whyNot)
			break
		}
	}
	return fmt.Errorf("%w%s", err, files.unreadable())
}
