package main

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The tests run the command as a process: the test binary, started again with this variable set.
const asCommand = "PYRIT_TEST_AS_COMMAND"

// With this one set too, it ends by printing how much memory it has taken from the system.
const printsMemory = "PYRIT_TEST_PRINTS_MEMORY"

var self = must(os.Executable())

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) == "" {
		os.Exit(m.Run())
	}
	main()
	if os.Getenv(printsMemory) != "" {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		fmt.Fprintln(os.Stderr, stats.Sys)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A sandbox is a directory that starts with one file, named "data".
type sandbox struct {
	*testing.T
	dir  string
	data []byte
}

func newSandbox(t *testing.T, size int) sandbox {
	t.Parallel()
	s := sandbox{t, t.TempDir(), make([]byte, size)}
	rand.NewChaCha8([32]byte{}).Read(s.data)
	s.write("data", s.data)
	return s
}

func (s sandbox) path(name string) string { return filepath.Join(s.dir, name) }
func (s sandbox) read(name string) []byte { return must(os.ReadFile(s.path(name))) }
func (s sandbox) write(name string, b []byte) {
	require.NoError(s, os.WriteFile(s.path(name), b, 0o644))
}

// files returns the content of every file, and nil for every directory.
func (s sandbox) files() map[string][]byte {
	all := map[string][]byte{}
	require.NoError(s, fs.WalkDir(os.DirFS(s.dir), ".", func(name string, d fs.DirEntry, err error) error {
		all[name] = nil
		if err == nil && !d.IsDir() {
			all[name] = s.read(name)
		}
		return err
	}))
	return all
}

func (s sandbox) requireFiles(want map[string][]byte) {
	s.Helper()
	got := s.files()
	require.Equal(s, slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got)))
	require.True(s, maps.EqualFunc(want, got, bytes.Equal), "a file has other content")
}

// rot flips a bit at an offset of each file.
func (s sandbox) rot(at int, names ...string) {
	for _, name := range names {
		b := s.read(name)
		b[at] ^= 1
		s.write(name, b)
	}
}

// environment makes the test binary the command, and keeps the race detector from sleeping at its end.
var environment = append(os.Environ(), asCommand+"=1", "P="+self, "GORACE=atexit_sleep_ms=0")

// pyrit runs the command without a shell.
func (s sandbox) pyrit(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	c := exec.Command(self, args...)
	c.Dir, c.Env, c.Stdout, c.Stderr = s.dir, environment, &out, &errs
	c.Run() // The status tells.
	require.NotContains(s, errs.String(), "goroutine ", "it has panicked")
	return c.ProcessState.ExitCode(), out.String(), errs.String()
}

func TestHelpAndMistakes(t *testing.T) {
	s := newSandbox(t, 10)
	before := s.files()
	for args, says := range map[string]string{"-h": "Examples:", "repair -h": "pyrit " + version(), "version": "pyrit " + version() + "\n"} {
		status, out, _ := s.pyrit(strings.Fields(args)...)
		require.Zero(t, status)
		require.Contains(t, out, says)
	}
	for args, says := range map[string]string{
		"": "need a command", "shred": "unknown command", "encode": "needs a file", "encode data data": "one file", "encode -x data": "-x",
		"encode -k 0 data": "0 data", "encode -k 70000 data": "the most is", "encode absent": "absent", "encode .": "is a directory",
		"encode data -o data": "not a directory", "decode data": "no shards", "verify absent": "absent", "repair .": "no shards",
		"encode data . absent": "absent is not a directory", "encode -o new data .": "-o does not go", "encode -k x data": "invalid syntax",
	} {
		status, _, errs := s.pyrit(strings.Fields(args)...)
		require.Equal(t, 2, status, args)
		require.Contains(t, errs, says)
	}
	s.requireFiles(before)
}

func TestWildcards(t *testing.T) {
	s := newSandbox(t, 0)
	require.Equal(t, []string{s.path("data"), "no*match"}, expandWildcards([]string{s.path("d*a"), "no*match"}))
}

func TestProgressShowsOnlyLongWork(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	stderr, megabyte := os.Stderr, make([]byte, 1e6)
	os.Stderr = w
	var p progressLine
	p.during("quiet", 8e6, func() {
		require.Zero(t, p.next, "a pipe is no terminal")
		p.Write(megabyte)
	})
	p.during("long", 8e6, func() {
		for _, wait := range []time.Duration{time.Hour, -time.Hour} {
			p.next = time.Now().Add(wait)
			p.Write(megabyte)
		}
	})
	os.Stderr = stderr
	require.NoError(t, w.Close())
	require.Equal(t, "\rlong: 2 MB of 8, 25%\r                    \r", string(must(io.ReadAll(r))))
}

func TestAccessWithinTwo(t *testing.T) {
	require.Equal(t, access{0o640, 1, 2}, access{0o644, 1, 2}.within(access{0o660, 1, 2}))
	require.Equal(t, access{0o600, nobody, nobody}, access{0o604, 1, 2}.within(access{0o644, 3, 4}))
}

// Whatever has happened to a file since it was examined, it is not replaced.
func TestNothingIsReplacedUnseen(t *testing.T) {
	s := newSandbox(t, 10)
	path := s.path("data")
	for name, change := range map[string]func(was fs.FileInfo){
		"grown": func(was fs.FileInfo) {
			s.write("data", make([]byte, was.Size()+1))
			os.Chtimes(path, time.Time{}, was.ModTime())
		},
		"rewritten": func(was fs.FileInfo) { os.Chtimes(path, time.Time{}, was.ModTime().Add(time.Minute)) },
		"swapped": func(was fs.FileInfo) {
			s.write("twin", s.read("data"))
			os.Chtimes(s.path("twin"), time.Time{}, was.ModTime())
			os.Rename(s.path("twin"), path)
		},
	} {
		seen := []sighting{look(path), look(s.path("absent"))}
		require.True(t, seen[0].is(seen[0].info)) // Windows looks a file's identity up when it is first asked for.
		require.Equal(t, io.EOF, ifUnchanged(seen, nil, func() error { return io.EOF }))
		change(seen[0].info)
		require.ErrorContains(t, ifUnchanged(seen, nil, func() error { return nil }), "changed meanwhile", name)
	}
	require.Error(t, ifUnchanged([]sighting{{path, nil}}, nil, func() error { return nil }))
}
