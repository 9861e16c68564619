package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/pyrit/pyrit/shardfile"
)

// shardName returns the usual name of one of n shards. The numbers are padded so that the names sort.
func shardName(base string, index, n int) string {
	return fmt.Sprintf("%s.%0*d.pyrit", base, max(2, len(strconv.Itoa(n-1))), index)
}

// A shardFile is a file that was named as a shard. It is a [shardfile.Source].
type shardFile struct {
	path string
	file *os.File
	info fs.FileInfo
	err  error // err says why the file could not be opened.

	progress *progress // If this is set, it counts what is read.
}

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

// isAt reports whether a path leads to this file.
func (f *shardFile) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && f.err == nil && os.SameFile(info, f.info)
}

// isShard reports whether the file has anything of a shard in it, of whichever object.
func (f *shardFile) isShard() bool {
	_, err := shardfile.Open([]shardfile.Source{f})
	return !errors.Is(err, shardfile.ErrNoShards)
}

type shardFiles []*shardFile

// openShards opens the named files, and those in the named directories. One that cannot be
// opened is only a lost shard, unless the cause is the limit on open files.
func openShards(args []string) (files shardFiles, err error) {
	for _, arg := range args {
		paths := []string{arg}
		if info, err := os.Stat(arg); err == nil && info.IsDir() {
			entries, err := os.ReadDir(arg)
			if paths = nil; err != nil {
				files = append(files, &shardFile{path: arg, err: err})
			}
			for _, entry := range entries {
				if !strings.HasPrefix(entry.Name(), temporaryPrefix) {
					paths = append(paths, filepath.Join(arg, entry.Name()))
				}
			}
		}
		for _, path := range paths {
			f := &shardFile{path: path}
			if f.info, f.err = os.Stat(path); f.err == nil && !f.info.Mode().IsRegular() {
				f.err = errors.New("it is not a regular file") // To open a pipe could take for ever.
			} else if f.err == nil {
				f.file, f.err = os.Open(path)
			}
			files = append(files, f)
		}
	}
	for _, f := range files {
		if errors.Is(f.err, syscall.EMFILE) || errors.Is(f.err, syscall.ENFILE) {
			return nil, f.err
		}
	}
	return files, nil
}

func (files shardFiles) close() {
	for _, f := range files {
		if f.file != nil {
			f.file.Close() // It was only read.
		}
	}
}

func (files shardFiles) sources() (sources []shardfile.Source) {
	for _, f := range files {
		sources = append(sources, f)
	}
	return sources
}

// perm returns the permissions that all the files have. What is made from them gets no more.
func (files shardFiles) perm() fs.FileMode {
	perm := fs.ModePerm
	for _, f := range files {
		if f.err == nil {
			perm &= f.info.Mode()
		}
	}
	return perm
}

// explain adds the first file that could not be opened, if there is one, to an error about them all.
func (files shardFiles) explain(err error) error {
	for _, f := range files {
		if pathErr := new(fs.PathError); errors.As(f.err, &pathErr) {
			return fmt.Errorf("%w (%w)", err, pathErr)
		}
	}
	return err
}

// check reads all of the files.
func (files shardFiles) check() (*shardfile.Report, error) {
	p := newProgress("checking", 0)
	for _, f := range files {
		p.total, f.progress = p.total+f.Size(), p
	}
	report, err := shardfile.Check(files.sources())
	if p.end(); err != nil {
		return nil, files.explain(err)
	}
	for i, f := range files {
		if f.err != nil {
			report.Sources[i] = shardfile.SourceReport{State: shardfile.Unreadable, Index: -1, Err: f.err}
		}
	}
	return report, nil
}

// maxNamedRanges keeps the message about a badly damaged file readable.
const maxNamedRanges = 20

// errLost says which bytes of an object are lost.
func errLost(r *shardfile.Report) error {
	var ranges []string
	for _, lost := range r.Lost[:min(len(r.Lost), maxNamedRanges)] {
		ranges = append(ranges, lost.String())
	}
	if more := len(r.Lost) - len(ranges); more > 0 {
		ranges = append(ranges, fmt.Sprintf("%d more ranges", more))
	}
	return fmt.Errorf("lost: fewer than %d shards are good for %s", r.DataShards, strings.Join(ranges, ", "))
}
