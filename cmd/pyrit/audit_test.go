//go:build unix

package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestExitZeroNeedsAnAudit(t *testing.T) {
	const (
		f    = `$P encode -k 4 -m 2 f d?; `
		days = `$P encode -o mon f; $P encode -o tue f; `
	)
	runScripts(t, []script{
		{"an emptied namesake", days + `for n in tue/*; do : >$n; done; $P verify mon tue`, 2, "no shards are left of f in tue/"},
		{"a zeroed namesake", days + `for n in tue/*; do head -c 192 /dev/zero >$n; done; $P repair mon tue`, 2, "no shards are left of f"},
		{"beside a set that lacks one", days + `rm mon/f.03*; for n in tue/*; do : >$n; done; $P verify mon tue`, 2, "no shards are left of f"},
		{"a last shard, apart", days + `rm mon/f.0[1-9]* mon/f.1*; : >tue/f.00.pyrit; $P repair mon tue`, 2, "1 of the 14"},
		{
			"a last shard, and a ruin on a third disk",
			`$P encode -k 3 -m 1 g d0; rm d0/g.0[123]*; $P encode -k 1 -m 1 g d1 d2; : >d1/g.00.pyrit; $P repair d?`, 2, "1 of the 4",
		},
		{"an empty .shards", `$P encode f; mkdir -p x/f.shards; $P verify f.shards x/f.shards`, 2, "no shards are left of f in x/f.shards"},
		{"a ruin that is superseded", f + `echo x >d2/f.02.pyrit; $P repair d? && $P verify d?`, 0, "d2/f.02-2.pyrit: shard 2, intact"},
		{"a ruin that remains", f + `: >d2/f.02.pyrit; $P repair -o new d?`, 2, "d2/f.02.pyrit has a shard's name, and is still no shard"},
		{"AppleDouble", f + `for i in 0 1 2 3 4 5; do echo attributes >d$i/._f.0$i.pyrit; done; $P verify d?`, 0, "whole"},
		{"directories", f + `mkdir d0/2026 d1/2026 d1/lost+found; $P verify d?`, 0, "directories passed over: 2; -r"},
		{"another stream", f + `cat g | $P verify /dev/stdin d?`, 2, "differs from its shards at byte 0"},
		{"the same stream", f + `cat f | $P verify - d?`, 0, "-: the same as its shards"},
		{"a longer stream", f + `cat f f | $P verify - d?`, 2, "has more than the 1000 bytes"},
		{"a shorter stream", f + `head -c 999 f | $P verify - d?`, 2, "at byte 999"},
		{"a stream and two sets", f + `$P encode -k 4 -m 2 g d?; cat f | $P verify - d?`, 0, "not compared"},
		{"a rotten original", `$P encode f; echo x 1<>f; $P repair f f.shards`, 0, "run: pyrit decode -f -o f f.shards/f.*.pyrit"},
	})
}

func TestNothingIsDestroyedThatCannotBeMadeAgain(t *testing.T) {
	const bundle = `$P encode -o s f; cat s/f.03.pyrit g >s/bundle; cp s/bundle was; rm s/f.03.pyrit; `
	runScripts(t, []script{
		{"a bundle", bundle + `$P repair s && cmp was s/bundle && $P verify s`, 0, "s/f.03.pyrit: shard 3, intact"},
		{"a bundle, by force", bundle + `$P repair -f s && cmp was s/bundle`, 0, "s/f.03.pyrit: shard 3, written"},
		{"a bundle is no shard's place", bundle + `$P verify s`, 1, "left as it is"},
		{
			"joined shards, and no room",
			`$P encode -o s f; cat s/f.0[345].pyrit >all; rm s/f.0[345].pyrit; cp all s/f.03.pyrit; mkdir o; ln -s gone/x o/f.04.pyrit
			$P repair -o o s; s=$?; cmp all s/f.03.pyrit && exit $s`, 2, "stays until all are in place",
		},
		{
			"joined shards",
			`$P encode -o s f; cp -r s was; cat was/f.0[345].pyrit >s/f.03.pyrit; rm s/f.0[45].pyrit; $P repair s && diff -r s was`,
			0, "shard 5, written",
		},
		{
			"dots after a link",
			`mkdir -p x/y; cp g x/f; ln -s x/y l; $P encode f; $P encode -f l/../f
			$P decode f.shards | cmp - f && $P decode x/f.shards | cmp - g`, 0, "",
		},
		{
			"a lost set's directory",
			`$P encode -k 3 -m 2 -o s f; $P encode -k 2 -m 1 -o t g; rm s/f.00.pyrit t/g.0[12].pyrit; $P repair s t`,
			2, "s/f.00.pyrit: shard 0, written",
		},
		{"flock on the directory", `command -v flock >/dev/null || exit 0; timeout 4 flock d0 $P encode -o d0 f`, 0, ""},
		{"no lock is left", `$P encode -k 1 -m 1 -o d0 f; rm d0/f.01*; $P repair d0; echo $(ls -A d0).`, 0, "\nf.00.pyrit f.01.pyrit."},
		{"a name", `cat f | $P encode -k 1 -m 1 -name dump - d0 d1; echo d?/*`, 0, "d0/dump.00.pyrit d1/dump.01.pyrit"},
		{"a name, by default", `cat f | $P encode -k 1 -m 1 -name dump -; echo */*`, 0, "dump.shards/dump.00.pyrit"},
		{"a name with a directory", `$P encode -name a/b f`, 2, "need a name without a directory"},
	})
}

func TestTheLockIsWaitedFor(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `mkdir s`)
	unlock := s.lock("s")
	c := s.command(`exec $P encode -o s data 2>said`)
	require.NoError(t, c.Start())
	s.run(0, `until grep -q "waiting for another pyrit" said; do sleep 0.01; done; sleep 0.2; test -z "$(ls s)"`)
	unlock()
	require.NoError(t, c.Wait())
	require.Equal(t, 1, strings.Count(string(s.read("said")), "\n"))
	s.run(0, `$P verify data s && test $(ls -A s | wc -l) = 14`)
}

// A disk that ignores case may give one file two names, and even an inode number for each.
func TestAFileIsRetiredOnceUnderTwoNames(t *testing.T) {
	s := newSandbox(t, 10)
	require.NoError(t, publish(nil, []sighting{look(s.path("data")), look(s.dir + "/./data")}))
	s.requireFiles(map[string][]byte{".": nil})
}

func TestOnlyOtherBytesAreAChange(t *testing.T) {
	s := newSandbox(t, 1000)
	f := must(os.Open(s.path("data")))
	defer f.Close()
	input := watch(f)
	input.Write(s.data)
	time.Sleep(20 * time.Millisecond) // The clock of a file system is coarse.
	require.NoError(t, os.Link(s.path("data"), s.path("link")))
	require.False(t, input.hasChanged())
	s.rot(5, "data")
	require.NoError(t, os.Chtimes(s.path("data"), time.Time{}, input.info.ModTime()))
	require.True(t, input.hasChanged())
}

func TestDirectoriesThatCannotBeSynced(t *testing.T) {
	for errno, cannot := range map[syscall.Errno]bool{
		syscall.EINVAL: true, syscall.ENOTSUP: true, syscall.ENOSYS: true, syscall.EACCES: true,
		syscall.EIO: false, syscall.ENOSPC: false,
	} {
		require.Equal(t, cannot, cannotSync(&os.PathError{Op: "sync", Err: errno}), errno)
	}
}
