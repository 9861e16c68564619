package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/shardfile"
)

// originals returns the files that are to be compared with the set: those that its
// shards are named after. Failing that, if no other set is there, it takes the one
// named file that is no shard, and is a stream or has the object's size.
func (s *set) originals(isAlone bool) shardFiles {
	plain := s.others.filter(func(f *shardFile) bool {
		return f.whyNot != nil && (f.err == nil ||
			f.isNamed && errors.Is(f.err, errNotRegular) && (f.isStream() || f.info.Mode()&fs.ModeNamedPipe != 0))
	})
	originals := plain.filter(func(f *shardFile) bool {
		isOtherCase := strings.EqualFold(filepath.Base(f.path), s.stem) && look(inDir(dirOf(f.path), s.stem)).is(f.info)
		return f.isNamesake && f.name.stem == "" || isOtherCase && (f.isNamed || f.dir.folder == s.folder)
	})
	if isAlone {
		alike := plain.filter(func(f *shardFile) bool {
			return f.isNamed && f.name.stem == "" &&
				(f.isStream() || len(originals) == 0 && f.err == nil && f.Size() == s.report.Size)
		})
		if len(alike) == 1 && !slices.Contains(originals, alike[0]) {
			originals = append(originals, alike[0])
		}
	}
	return originals
}

// isStream reports whether the file is standard input, or another that the shell has opened for this process.
func (f *shardFile) isStream() bool { return f.path == "-" && f.err != nil || isOpenedByShell(f.path) }

// compare returns an error unless a file has the bytes of the set's object.
func (s *set) compare(f *shardFile) (err error) {
	if f.err == nil && f.Size() != s.report.Size {
		return fmt.Errorf("%v has %d bytes, and its shards hold %d", f, f.Size(), s.report.Size)
	}
	c := &comparer{name: f.String(), file: os.Stdin}
	if f.path != "-" || f.err == nil {
		if c.file, err = os.Open(f.path); err != nil {
			return errorAt(f.path, err)
		}
		defer c.file.Close()
	}
	return s.withReader(func(r *shardfile.Reader) (err error) {
		progress.during("comparing", r.Size(), func() { _, err = copyObject(c, r, 0) })
		if err != nil {
			return err
		}
		if _, err = io.ReadFull(c.file, make([]byte, 1)); err == io.EOF {
			return nil
		} else if err == nil {
			return fmt.Errorf("%v has more than the %d bytes that its shards hold", f, r.Size())
		}
		return errorAt(f.path, err)
	})
}

// A comparer fails unless what is written to it is the same as a file.
type comparer struct {
	name   string
	file   *os.File
	done   int64
	buffer []byte
}

func (c *comparer) Write(want []byte) (at int, err error) {
	c.buffer = slices.Grow(c.buffer[:0], len(want))[:len(want)]
	n, err := io.ReadFull(c.file, c.buffer)
	if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF || bytes.Equal(want, c.buffer[:n]) {
		c.done += int64(n)
		return n, errorAt(c.name, err)
	}
	for at < n && want[at] == c.buffer[at] {
		at++
	}
	return at, fmt.Errorf("%s differs from its shards at byte %d", c.name, c.done+int64(at))
}
