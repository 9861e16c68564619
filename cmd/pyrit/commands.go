package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

// copyBuffer is how much is read at a time. It holds several stripes of the usual codes,
// which are then coded where they are.
const copyBuffer = 4 << 20

// copyAll is io.Copy by way of a large buffer, with progress.
func copyAll(dst io.Writer, src io.Reader, p *progress) error {
	defer p.end()
	_, err := io.CopyBuffer(countingWriter{dst, p}, struct{ io.Reader }{src}, make([]byte, copyBuffer))
	return err
}

func encode(path, dir string, k, m int, force bool) error {
	if _, err := pyrit.NewEncoder(k, m, pyrit.Auto); err != nil {
		return err
	}
	in, perm, size := os.Stdin, fs.ModePerm, int64(0)
	if path == "-" {
		path = "stdin"
	} else {
		var err error
		if in, err = os.Open(path); err != nil {
			return err
		}
		defer in.Close()
	}
	info, err := in.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return fmt.Errorf("%s is a directory; pack it first, as in: tar c DIR | pyrit encode -o OUT -", path)
	case info.Mode().IsRegular():
		perm, size = info.Mode(), info.Size()
	}
	if dir == "" {
		dir = path + ".shards"
	}
	if err := makeDir(filepath.Clean(dir)); err != nil {
		return err
	}
	outputs, writers := make([]*output, k+m), make([]io.Writer, k+m)
	for i := range outputs {
		if outputs[i], err = newOutput(filepath.Join(dir, shardName(filepath.Base(path), i, k+m)), perm, force); err != nil {
			return err
		}
		writers[i] = outputs[i]
	}
	w, err := shardfile.NewWriter(writers, k, m)
	if err != nil {
		return err
	}
	if err := copyAll(w, in, newProgress("encoding", size)); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return publish(outputs, true)
}

func decode(args []string, path string, force bool) error {
	files, err := openShards(args)
	if err != nil {
		return err
	}
	defer files.close()
	r, err := shardfile.Open(files.sources())
	if err != nil {
		return files.explain(err)
	}
	writeTo := func(w io.Writer) error {
		err := copyAll(w, io.NewSectionReader(r, 0, r.Size()), newProgress("decoding", r.Size()))
		if errors.Is(err, shardfile.ErrLost) {
			return fmt.Errorf("%w; pyrit verify lists all that is lost", err)
		}
		return err
	}
	if path == "-" {
		return writeTo(os.Stdout)
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0 {
		stream, err := os.OpenFile(path, os.O_WRONLY, 0) // Such a file has no content to lose.
		if err != nil {
			return err
		}
		return errors.Join(writeTo(stream), stream.Close())
	}
	for _, f := range files {
		if f.isAt(path) && f.isShard() {
			return fmt.Errorf("%s is one of the shards, and cannot be the output", path)
		}
	}
	out, err := newOutput(path, files.perm(), force)
	if err != nil {
		return err
	}
	if err := writeTo(out); err != nil {
		return err
	}
	return publish([]*output{out}, false)
}

func verify(args []string) error {
	files, err := openShards(args)
	if err != nil {
		return err
	}
	defer files.close()
	report, err := files.check()
	if err != nil {
		return err
	}
	out, n, isPresent := bufio.NewWriter(os.Stdout), report.DataShards+report.ParityShards, map[int]bool{}
	for i, s := range report.Sources {
		fmt.Fprintf(out, "%s: ", printable(files[i].path))
		if isPresent[s.Index] = true; s.Index >= 0 {
			fmt.Fprintf(out, "shard %d, ", s.Index)
		}
		if fmt.Fprint(out, s.State); s.Err != nil {
			fmt.Fprintf(out, " (%s)", describe(s.Err))
		}
		fmt.Fprintln(out)
	}
	for _, index := range report.NeedRepair {
		if !isPresent[index] {
			fmt.Fprintf(out, "shard %d: missing\n", index)
		}
	}
	switch {
	case report.Whole():
		fmt.Fprintf(out, "whole: %d bytes in %d+%d shards\n", report.Size, report.DataShards, report.ParityShards)
	case report.Recoverable():
		fmt.Fprintf(out, "repairable: %d of the %d shards need pyrit repair\n", len(report.NeedRepair), n)
		err = errRepairable
	default:
		fmt.Fprintln(out, errLost(report))
		err = errors.New("the file cannot be brought back whole")
	}
	return cmp.Or(out.Flush(), err)
}

// printable quotes a name that could break a line or steer a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}
