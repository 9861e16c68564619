//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// command returns a shell script in which $P is the command.
func (s sandbox) command(script string) *exec.Cmd {
	c := exec.Command("sh", "-c", script)
	c.Dir, c.Env = s.dir, environment
	return c
}

// run returns what a script prints, on both outputs. It must end with the given status.
func (s sandbox) run(status int, script string) string {
	s.Helper()
	c := s.command(script)
	out, _ := c.CombinedOutput() // The status is checked next.
	require.Equal(s, status, c.ProcessState.ExitCode(), "%s\n%.2000s", script, out)
	return string(out)
}

func TestRoundTrips(t *testing.T) {
	s := newSandbox(t, 1500000)
	require.Empty(t, s.run(0, `$P encode data && $P decode data.shards -o back && cmp data back`))
	require.Len(t, must(os.ReadDir(s.path("data.shards"))), 14)
	require.Empty(t, s.run(0, `cat data | $P encode - -o a/b -k=2 -m 1 && rm a/b/stdin.00.pyrit && $P decode -q a/b/* | cmp - data`))
	require.Empty(t, s.run(0, `: >-e && $P encode -k 300 -m 2 -- -e && $P decode --quiet -- -e.shards/-e.00[2-9].pyrit -e.shards/-e.0[1-9]* -e.shards/-e.[1-3]*`))
	require.Empty(t, s.run(0, `$P decode data.shards -o /dev/null`))
	s.run(0, `chmod 600 data && $P encode data -o private && $P decode private -o secret`)
	require.Equal(t, fs.FileMode(0o600), must(os.Stat(s.path("secret"))).Mode())
}

func TestVerifyAndRepair(t *testing.T) {
	s := newSandbox(t, 700000)
	s.run(0, `$P encode -k 3 -m 3 -o s data && $P encode -k 3 -o other data`)
	require.Contains(t, s.run(0, `$P verify s`), "whole: 700000 bytes in 3+3 shards")
	s.run(0, `cp other/data.00.pyrit s/foreign; echo notes >s/notes; cp s/data.05.pyrit s/twin; mv s/data.04.pyrit s/moved`)
	whole := s.files()
	s.run(0, `rm s/data.00.pyrit; : >s/data.01.pyrit`)
	s.write("s/moved", whole["s/moved"][:233565])
	s.rot(70000, "s/data.02.pyrit")
	rotten := s.read("s/data.02.pyrit")
	require.Equal(t, `s/data.01.pyrit: not a shard (it is empty)
s/data.02.pyrit: shard 2, damaged (1 of 4 chunks are bad; a checksum is wrong at byte 65584)
s/data.03.pyrit: shard 3, intact
s/data.05.pyrit: shard 5, intact
s/foreign: foreign (it is a shard of another object)
s/moved: shard 4, damaged (0 of 4 chunks are bad; it has 233565 bytes, not 233570)
s/notes: not a shard (it has none of the labels that a shard has)
s/twin: shard 5, duplicate (another source holds the same shard)
shard 0: missing
shard 1: missing
repairable: 4 of the 6 shards need pyrit repair
`, s.run(1, `$P verify s`))
	s.run(0, `$P decode s | cmp - data && $P repair s && $P verify s && $P repair s`)
	s.requireFiles(whole)
	require.Contains(t, s.run(2, `$P decode s other`), "several objects")

	s.run(0, `rm s/moved s/data.0[01].pyrit`)
	s.write("s/data.02.pyrit", rotten)
	before := s.files()
	for _, command := range []string{"verify s", "repair s", "decode s -o back"} {
		require.Contains(t, s.run(2, "$P "+command), "bytes 196608 to 393215")
	}
	s.requireFiles(before)
}

func TestNothingIsOverwritten(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `$P encode -k 2 -m 3 -o s data; echo precious >back; mkdir t; echo precious >t/data.13.pyrit`)
	before := s.files()
	require.Contains(t, s.run(2, `$P encode data -o t`), "use -f")
	require.Contains(t, s.run(2, `$P decode s -o back`), "use -f")
	require.Contains(t, s.run(2, `$P decode s -f -o s/data.01.pyrit`), "one of the shards")
	s.requireFiles(before)

	// The usual names of three missing shards are taken by a stray file, by another shard, and by a file that is not named.
	s.run(0, `echo precious >s/data.00.pyrit; mv s/data.04.pyrit s/data.01.pyrit; : >s/data.02.pyrit`)
	after := s.files()
	s.run(0, `$P repair s/data.0[013].pyrit`)
	for _, i := range []int{0, 1, 2} {
		after[fmt.Sprintf("s/data.0%d-2.pyrit", i)] = before[fmt.Sprintf("s/data.0%d.pyrit", i)]
	}
	s.requireFiles(after)
	s.run(0, `rm s/*-2.pyrit; $P repair -f s; $P verify s/data.0[0123].pyrit s/data.01-2.pyrit`)

	s.run(0, `$P decode s -f -o back && cmp back data && $P encode data -f -o t && $P encode -f data -o t && $P verify t`)
	require.Len(t, must(os.ReadDir(s.path("t"))), 14)
}

func TestRepairFollowsLinks(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `$P encode -o s data && mv s/data.03.pyrit elsewhere && ln -s ../elsewhere s/data.03.pyrit`)
	whole := s.files()
	s.run(0, `echo >>elsewhere && $P repair s && test -L s/data.03.pyrit`)
	s.requireFiles(whole)
}

// A limit on the size of a file fails a write just as a full disk does.
func TestFullDiskAndTooManyFiles(t *testing.T) {
	s := newSandbox(t, 3000000)
	s.run(0, `$P encode -o s data && $P encode -k 60 -o wide data && echo >>s/data.01.pyrit && rm s/data.02.pyrit && echo old >back`)
	before := s.files()
	for _, command := range []string{"encode data -o new/dir", "encode data -f -o s", "decode s -f -o back", "repair s"} {
		require.Contains(t, s.run(2, "ulimit -f 200; $P "+command), "too large")
	}
	for _, command := range []string{"encode -k 60 data", "decode wide", "verify wide", "repair wide"} {
		require.Contains(t, s.run(2, "ulimit -n 40; $P "+command), "more shards than this process may open files")
	}
	if _, err := os.Stat("/dev/full"); err == nil {
		require.Contains(t, s.run(2, `$P decode s >/dev/full`), "no space")
	}
	s.requireFiles(before)
}

func TestInterruptLeavesNothing(t *testing.T) {
	s := newSandbox(t, 3000000)
	s.run(0, `$P encode -o s - <data`)
	before := s.files()
	for command, signal := range map[string]syscall.Signal{
		"encode - -o new": syscall.SIGTERM, "encode - -f -o s": syscall.SIGTERM, "encode - -o quit": syscall.SIGQUIT,
	} {
		c := s.command("exec $P " + command)
		in := must(c.StdinPipe())
		require.NoError(t, c.Start())
		must(in.Write(s.data)) // This is more than a pipe holds, so the command is at work.
		require.NoError(t, c.Process.Signal(signal))
		require.Error(t, c.Wait())
		if signal != syscall.SIGQUIT {
			require.Equal(t, signal, c.ProcessState.Sys().(syscall.WaitStatus).Signal(), "a shell would go on with its loop")
		}
		s.requireFiles(before)
	}
}

// The command is killed ever later, until it gets to finish. Whenever that is, every file under
// a final name is complete, and all that was there can still be had.
func TestKillAtAnyMoment(t *testing.T) {
	for _, command := range []string{"encode -k 4 -m 2 -f -o s data", "repair s", "decode s -f -o back"} {
		t.Run(command, func(t *testing.T) {
			s := newSandbox(t, 2000000)
			s.run(0, `$P encode -k 4 -m 2 -o whole data && cp -r whole start && rm start/data.00.pyrit && echo >>start/data.01.pyrit`)
			for delay, finished := time.Millisecond, false; !finished; delay += delay / 5 {
				s.run(0, `rm -rf s; cp -r start s; echo old >back`)
				c := s.command("exec $P " + command)
				require.NoError(t, c.Start())
				time.Sleep(delay)
				c.Process.Kill() // It may be done already.
				finished = c.Wait() == nil

				files := s.files()
				require.True(t, string(files["back"]) == "old\n" || bytes.Equal(files["back"], s.data))
				kept := 0
				for name, b := range files {
					if !strings.HasPrefix(name, "s/data.") {
						continue
					}
					usual := name[1:len("s/data.00.pyrit")]
					if bytes.Equal(b, files["start"+usual]) || bytes.Equal(b, files["whole"+usual]) {
						kept++
					} else {
						require.Len(t, b, len(files["whole"+usual]), name)
					}
				}
				if kept < 5 { // Old shards go only once all the new ones are there.
					s.run(0, `$P verify s/*.pyrit`)
				}
			}
		})
	}
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	if testing.Short() {
		t.Skip("writes a large file")
	}
	s := newSandbox(t, 0)
	out := s.run(0, "export "+printsMemory+`=1; head -c 100000000 /dev/zero | $P encode -o s - && rm s/stdin.0[0-3].pyrit &&
		$P decode -q s >/dev/null && $P repair s >/dev/null && $P verify s >/dev/null`)
	require.Len(t, strings.Fields(out), 4)
	for _, used := range strings.Fields(out) {
		require.Less(t, must(strconv.Atoi(used)), 64<<20)
	}
}
