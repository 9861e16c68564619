package main

import (
	"bufio"
	"context"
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

func decode(o options) error {
	if o.output == "-" && !o.force && isTerminal(os.Stdout) {
		return errors.New("the file would be written to the terminal; name the output with -o FILE, redirect it, or use -f")
	}
	v, err := takeInventory(o.files)
	if err != nil {
		return err
	}
	defer v.files.close()
	s, err := v.onlySet()
	if err != nil {
		return err
	}
	// Strays take part too, so that one which could be read is an error and not a guess.
	d := decoder{set: s, files: slices.DeleteFunc(slices.Clone(v.files), func(f *shardFile) bool {
		return f.whyNot != nil && !f.mayHoldChunks()
	})}
	write := d.salvage
	if !o.salvage {
		write = d.copy
		d.reader, err = shardfile.OpenContext(context.Background(), d.files.sources(), d.files.parallel())
		if err != nil {
			return d.explain(err)
		}
	}
	if err := d.writeTo(o, write, v.files); err != nil {
		return err
	}
	return d.conclude()
}

// onlySet returns the set that the command line means.
func (v *inventory) onlySet() (*set, error) {
	for _, s := range v.sets {
		if !slices.ContainsFunc(v.sets, func(other *set) bool { return other != s && !other.liesInDirOf(s) }) {
			if len(s.shards) == 0 {
				return nil, s.noShards()
			}
			return s, nil
		}
	}
	var names []string
	for _, s := range v.sets {
		names = append(names, s.String())
	}
	return nil, fmt.Errorf("shards of several objects: %s; decode takes the shards of one file", list(names))
}

// liesInDirOf reports whether the set lies wholly in a directory that is named after another, and is the smaller.
func (s *set) liesInDirOf(host *set) bool {
	for dir, count := range s.dirs {
		if host.stem == "" || !sameStem(stemOfDir(dir), host.stem) || host.dirs[dir] <= count {
			return false
		}
	}
	return true
}

// A decoder is the state of the command decode.
type decoder struct {
	*set
	files  shardFiles
	reader *shardfile.Reader // This is nil for a salvage.

	lost    []shardfile.Range // These are the zeros that a salvage has written,
	whyLost error             // and this is the error for the first.
}

// writeTo has write fill the output that the options name. It closes all the files before it replaces one.
func (d *decoder) writeTo(o options, write func(io.Writer) error, all shardFiles) error {
	for _, f := range d.files {
		if f.whyNot == nil && f.isAt(o.output) {
			return fmt.Errorf("%s is one of the shards, and cannot be the output", printable(o.output))
		}
	}
	if o.output == "-" || o.output == "/dev/stdout" {
		return write(os.Stdout)
	}
	if isStream(o.output) {
		stream, err := os.OpenFile(o.output, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return errorAt(o.output, err)
		}
		return errors.Join(write(stream), stream.Close())
	}
	out, err := newOutput(o.output, withinFileAt(o.output, d.shards.access().forNewFile()), o.force)
	if err != nil {
		return err
	}
	if err := write(out); err != nil {
		return err
	}
	all.close() // Windows does not replace a file that is open.
	return publish([]*output{out}, nil)
}

// isStream reports whether a path has no content to lose, or names a file that the shell has opened for this process.
func isStream(path string) bool {
	info, err := os.Stat(path)
	if err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0 {
		return true
	}
	path = filepath.Clean(path)
	return err == nil && (path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/"))
}

func (d *decoder) copy(w io.Writer) error {
	size := d.reader.Size()
	return d.explain(copyAll(w, io.NewSectionReader(d.reader, 0, size), newProgress("decoding", size)))
}

func (d *decoder) salvage(w io.Writer) error {
	p := newProgress("salvaging", 0)
	defer p.end()
	buffered := bufio.NewWriterSize(countingWriter{w, p}, copyBuffer)
	d.lost, d.whyLost = shardfile.Salvage(buffered, d.files.sources())
	if d.whyLost != nil && !errors.Is(d.whyLost, shardfile.ErrLost) {
		return d.explain(d.whyLost)
	}
	return buffered.Flush()
}

// explain says what to do about an error of package shardfile.
func (d *decoder) explain(err error) error {
	if !errors.Is(err, shardfile.ErrLost) {
		return err
	}
	text := describe(err)
	if d.others.unreadable() != "" { // Nothing is known to be lost while files could not be read.
		text = strings.Replace(text, describe(shardfile.ErrLost), "too few good chunks", 1)
	}
	err = d.set.explain(fmt.Errorf("%v: %s", d.set, text))
	return fmt.Errorf("%w; pyrit verify says more, and pyrit decode -salvage writes what is left", err)
}

// conclude tells of the damage that was met, once the output is written.
func (d *decoder) conclude() error {
	if d.whyLost != nil {
		out := bufio.NewWriter(os.Stderr)
		for _, r := range d.lost {
			fmt.Fprintln(out, "pyrit: lost:", r)
		}
		out.Flush() // There is nowhere to report that standard error has failed.
		if errors.Is(d.whyLost, shardfile.ErrUnreadable) {
			advise("some reads failed, so another try may save more: %s", describe(d.whyLost))
		}
		return d.set.explain(fmt.Errorf("%v is salvaged only in part; the bytes listed above are zeros or left out", d.set))
	}
	if d.reader != nil && len(d.reader.NeedRepair()) > 0 {
		advise("the output is right, but %v has damaged or missing shards; run pyrit repair", d.set)
	} else if text := d.others.unreadable(); text != "" {
		advise("the output is right%s", text)
	}
	return nil
}
