//go:build unix

package main

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
)

// A script starts with the files f and g, and six empty disks. It must end with the status, and print the words.
type script struct {
	name, script string
	status       int
	says         string
}

func runScripts(t *testing.T, scripts []script) {
	for _, c := range scripts {
		t.Run(c.name, func(t *testing.T) {
			s := newSandbox(t, 3000)
			s.write("f", s.data[:1000])
			s.write("g", s.data[1000:])
			require.Contains(t, s.run(c.status, `mkdir d0 d1 d2 d3 d4 d5; `+c.script), c.says)
		})
	}
}

func TestWhatBelongsTogether(t *testing.T) {
	const (
		f      = `$P encode -k 4 -m 2 f d?; `
		both   = f + `$P encode -k 4 -m 2 g d?; `
		stale  = f + `cp d5/f.05.pyrit old; cp g f; $P encode -f -k 4 -m 2 f d?; mv old d5/f.05.pyrit; `
		joined = both + `for i in 0 1 2 3 4 5; do cat d$i/* >all; rm d$i/*; mv all d$i; done; `
	)
	runScripts(t, []script{
		{"joined", joined + `cp d0/all was; $P repair d?; s=$?; cmp was d0/all && exit $s`, 2, "d0/all also holds a part of another object"},
		{"joined, by force", joined + `$P repair -f d? && $P verify d?`, 0, "whole"},
		{"mirrors", `$P encode -k 1 -m 1 f d0 d1; $P encode -k 1 -m 1 g d0 d1; rm d1/*; $P repair d0 d1 && ls d1`, 0, "f.01.pyrit\ng.01.pyrit"},
		{"a last shard", both + `rm d[1-5]/g.*; $P verify d?`, 2, "g in d0/g.00.pyrit (2000 bytes, 4+2, 1 found, "},
		{"renamed", both + `for i in 0 1 2 3 4 5; do for n in f g; do mv d$i/$n.* d$i/$n.part$i; done; done; rm d[012]/g*; $P verify d?`, 2, "3 of the 6"},
		{"a rotten copy", `$P encode -o a f; cp -r a b; echo x 1<>b/f.03.pyrit; $P verify a b`, 1, "b/f.03.pyrit: shard 3, damaged"},
		{"a rotten copy is mended", `$P encode -o a f; cp -r a b; echo x 1<>b/f.03.pyrit; $P repair a b && diff -r a b`, 0, "b/f.03.pyrit: shard 3, written"},
		{"a pipe's original", `$P encode -o s - <f; echo x 1<>f; $P verify f s`, 2, "f differs from its shards"},
		{"no original", `$P encode -o s - <f; $P verify g s`, 0, "not compared"},
		{"two that could be it", `$P encode -o s - <f; cp f h; $P verify f h s`, 0, "not compared"},
		{"a stray", `$P encode -o s f; $P encode -o t g; $P decode s t/g.00.pyrit | cmp - f`, 0, "and not g in t/g.00.pyrit"},
		{"a larger stray", `$P encode -k 1 -m 1 -o s f; $P encode -o t g; $P decode s t/g.0[012].pyrit`, 2, "several objects"},
		{"two salvages", both + `rm d[012]/*; $P decode -salvage d?`, 2, "several objects"},
		{"two versions", stale + `rm d0/*; $P decode d? 2>err | cmp - g && ! grep "is right" err && cat err`, 0, "another version may be newer: f in d5/f.05.pyrit (1000 bytes"},
		{"a leftover", stale + `$P verify d?`, 1, "d5/f.05.pyrit: foreign"},
		{"a leftover is replaced", stale + `$P repair -f d? && $P verify d? && test $(ls d?/* | wc -l) = 6`, 0, "d5/f.05.pyrit: shard 5, intact"},
		{"a leftover stays", stale + `$P repair d? && $P verify d?`, 0, "d5/f.05-2.pyrit: shard 5, intact\nd5/f.05.pyrit: foreign"},
		{"no leftover", stale + `$P repair d?; mv d5/f.05-2.pyrit d4/f.05.pyrit; $P verify d?`, 2, "1 of the 6"},
		{"a shard's name", f + `$P encode -k 1 -m 1 g; mv g.shards/g.00.pyrit d5/f.05.pyrit; $P repair -f -o d5 d? && $P decode d5/f.05.pyrit | cmp - g`, 0, "f.05-2.pyrit"},
		{"one name, two sets", `$P encode -k 1 -m 1 -o a - <f; $P encode -k 1 -m 1 -o b - <g; rm ?/*.01.*; $P repair -f -o c a b && $P verify a b c`, 0, "stdin.01-2.pyrit"},
		{"doubling up", f + `rm d4/*; $P repair d?/f.*`, 0, "d0/f.04.pyrit joins another shard"},
		{"doubled up", f + `rm d4/*; $P repair -q d?/f.*; $P repair d?`, 0, "move d0/f.04.pyrit there"},
		{"a closed pipe", `$P encode -o s f; $P encode -o s g; rm s/?.0[0-3].*; (sleep 0.1; $P repair s) | true; test $(ls -A s | wc -l) = 28`, 0, "broken pipe"},
		{"a directory", f + `mkdir d0/lost+found; $P verify d? | grep -c lost`, 1, "0"},
		{"a glob", both + `$P decode d?`, 2, "as in: pyrit decode d0/f.*.pyrit d1/f.*.pyrit"},
		{"retired", `$P encode -o s f; for n in s/*; do mv $n $n.old-AAAAAAAA; done; $P encode -o t f; mv t/* s; $P decode s`, 2, "*.old-*"},
		{"dealing out", `$P encode -k 3 -m 2 f d0 d1 && ls d0`, 0, "d0 gets more than the 2 shards that may be lost\nf.00.pyrit\nf.02.pyrit\nf.04.pyrit"},
		{"in the way", f + `$P encode -k 1 -m 1 f d5 d0`, 2, "use -f"},
		{"retiring", f + `$P encode -f -k 1 -m 1 f d5 d? && echo d?/*`, 0, "d0/f.01.pyrit d5/f.00.pyrit\n"},
		{"another set's disk", `$P encode -k 2 -m 1 f d0 d1 d2; $P encode -k 1 -m 1 g d3 d4; rm d2/*; $P repair d3 d4 d0 d1`, 0, "d0/f.02.pyrit"},
		{"another file's directory", `$P encode -k 2 -m 1 f; mkdir g.shards; rm */f.02.*; $P repair g.shards f.shards; ls f.shards`, 0, "f.shards/f.02.pyrit"},
		{"a directory that is not named", `$P encode -k 2 -m 1 f; rm */f.02.*; : >d0/x; $P repair d0/x f.shards`, 0, "f.shards/f.02.pyrit"},
		{"a vanished name", both + `for n in d?/g.*; do : >$n; done; $P verify d?`, 2, "no shards are left of g"},
		{"a vanished name, apart", `$P encode -o s f; : >d0/g.00.pyrit; $P verify s d0`, 2, "no shards are left of g"},
	})
}

func TestOtherFilesAreSearchedOnlyInNeed(t *testing.T) {
	s := newSandbox(t, 2000000)
	// The film is sparse, and a search of it would take many minutes.
	s.run(0, `$P encode -k 2 -m 1 -o s data; : >s/film; cp s/data.02.pyrit buried`)
	require.NoError(t, os.Truncate(s.path("s/film"), 1<<40))
	s.run(0, `ulimit -t 20; $P decode s | cmp - data && rm s/film`)

	// Only the middle of a renamed shard is left, and another shard has lost just that.
	buried, holed := s.read("buried"), s.read("s/data.00.pyrit")
	clear(buried[:200000])
	clear(buried[800000:])
	clear(holed[400000:500000])
	s.write("s/buried", buried)
	s.write("s/data.00.pyrit", holed)
	s.run(0, `rm s/data.02.pyrit; $P decode s | cmp - data`)
	require.Contains(t, s.run(2, `$P decode -f s/data* s/buried -o s/buried`), "one of the shards")
}

func TestRepairOfShardsThatCannotBeReplaced(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `$P encode -o ro data; echo >>ro/data.01.pyrit; rm ro/data.02.pyrit; chmod 555 ro; chmod 755 ..; chmod 777 .; cp $P pyrit`)
	defer s.run(0, `chmod 755 ro`)
	c := s.command(`./pyrit repair -o new ro && ./pyrit verify ro/*.0[03-9].* ro/*.1?.* new`)
	if os.Geteuid() == 0 {
		c.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 2000, Gid: 3000}}
	}
	out, err := c.CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.Contains(t, string(out), "ro/data.01.pyrit stays as it is")
}

// Ctrl-C goes to the whole process group, and the producer is the first to die of it.
func TestAnInterruptedPipeReplacesNothing(t *testing.T) {
	s := newSandbox(t, 100000)
	s.run(0, `$P encode -k 2 -m 1 -o backup - <data`)
	before := s.files()
	for try := range testenv.Effort(100, 10) {
		producer, command := exec.Command("cat"), s.command("exec $P encode -k 2 -m 1 -f -o backup -")
		in, out := must(producer.StdinPipe()), must(producer.StdoutPipe())
		producer.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		require.NoError(t, producer.Start())
		command.Stdin, command.SysProcAttr = out, &syscall.SysProcAttr{Setpgid: true, Pgid: producer.Process.Pid}
		require.NoError(t, command.Start())
		for range 4 { // This is more than two pipes and cat hold, so the command is at work.
			must(in.Write(s.data))
		}
		if try%10 == 0 { // This is the worst order, for certain.
			producer.Process.Signal(syscall.SIGTERM)
			time.Sleep(signalGrace / 10)
		}
		require.NoError(t, syscall.Kill(-producer.Process.Pid, syscall.SIGTERM))
		require.Error(t, producer.Wait())
		require.Error(t, command.Wait())
		require.Equal(t, syscall.SIGTERM, command.ProcessState.Sys().(syscall.WaitStatus).Signal())
		s.requireFiles(before)
	}
}

// lock takes the lock on a directory as another pyrit would.
func (s sandbox) lock(dir string) (unlock func()) {
	f := must(os.Create(s.path(dir + "/" + temporaryPrefix + "lock")))
	require.NoError(s, syscall.Flock(int(f.Fd()), syscall.LOCK_EX))
	return func() {
		require.NoError(s, os.Remove(f.Name()))
		f.Close()
	}
}

// Each command in turn is held up just before it would rename, by a lock on the directory, while the other does its work.
func TestRepairBesideEncode(t *testing.T) {
	const encode, repair = "encode -k 2 -m 2 -f -o s data", "repair s"
	for _, commands := range [][2]string{{repair, encode}, {encode, repair}} {
		t.Run(commands[0], func(t *testing.T) {
			s := newSandbox(t, 1000)
			s.run(0, `cp data old; $P `+encode+`; echo >>s/data.00.pyrit; echo >>s/data.01.pyrit; echo new >data`)
			unlock := s.lock("s")
			var errs strings.Builder
			first := s.command("exec $P " + commands[0])
			first.Stderr = &errs
			require.NoError(t, first.Start())
			s.run(0, `until ls -A s | grep -v lock | grep -q partial; do sleep 0.01; done; sleep 0.1`)
			require.NoError(t, first.Process.Signal(syscall.SIGSTOP))
			must(syscall.Wait4(first.Process.Pid, nil, syscall.WUNTRACED, nil)) // Until it has stopped, it could take the lock.
			unlock()
			s.run(0, `$P `+commands[1])
			require.NoError(t, first.Process.Signal(syscall.SIGCONT))
			require.Error(t, first.Wait())
			require.Contains(t, errs.String(), "changed meanwhile")
			want := map[string]string{encode: "data", repair: "old"}[commands[1]]
			require.Contains(t, s.run(0, `$P decode s | cmp - `+want+` && $P verify s && ls -A s | wc -l`), "4")
		})
	}
}
