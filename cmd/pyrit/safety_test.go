//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

const sixDisks = `mkdir d0 d1 d2 d3 d4 d5; $P encode -k 4 -m 2 data d?`

func TestRepairKeepsShardsApart(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, sixDisks)
	whole := s.files()
	for _, script := range []string{
		`rm d4/* d5/*; $P repair d?`,
		`rm d1/* d5/*; $P repair d[0234]/* d5/data.05.pyrit d1/data.01.pyrit`,
		`rm d4/*; : >d5/data.05.pyrit; $P repair d5 d[0-4]`,
		`rm d3/*; $P repair -o d3 d[0-245]`,
	} {
		require.NotContains(t, s.run(0, script), "warning")
		s.requireFiles(whole)
	}
	s.run(0, `mkdir s; ln -s $PWD/d?/* s; rm d2/* d4/*; $P repair s; rm -r s`)
	s.requireFiles(whole)

	s.run(0, `mv d[12]/* d0; rm d5/*`)
	require.Contains(t, s.run(1, `$P verify d?`), "d0 holds 3 shards of data")
	require.Contains(t, s.run(0, `$P repair d? && test -f d1/data.05.pyrit`), "d0 holds 3 shards of data")
}

func TestOneBadDiskDoesNotStopARepair(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, sixDisks+`; mkdir s; ln -s $PWD/d?/* s; rm -r d4 d5/*`)
	require.Contains(t, s.run(2, `$P repair s`), "shard 4 was not repaired")
	require.Contains(t, s.run(1, `$P verify s`), "1 of the 6 shards need")
}

func TestEachSetIsJudged(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `cp data g; $P encode data; $P encode g; $P encode -o both data; $P encode -o both g; echo x | $P encode -k 1 -m 1 -o tiny -`)
	whole := s.files()
	for _, sets := range []string{"*.shards", "*.shards/*", "both"} {
		require.Equal(t, 2, strings.Count(s.run(0, `$P verify `+sets), ": whole: "), sets)
		require.Regexp(t, "data in .*, g in ", s.run(2, `$P decode `+sets))
	}
	s.run(1, `rm data.shards/*.03.* g.shards/*.0[12].* both/g.05.*; $P verify *.shards`)
	s.run(0, `$P repair *.shards both`)
	s.requireFiles(whole)

	require.Contains(t, s.run(0, `cp g.shards/g.00.pyrit data.shards/stray; $P verify data.shards`), "stray: foreign")
	s.run(2, `mv data.shards/stray data.shards/g.00.pyrit; $P verify data.shards`)
	s.run(0, `cp tiny/stdin.00.pyrit data.shards`)
	require.Contains(t, s.run(2, `$P decode data.shards`), "data.shards/stdin.00.pyrit")
	s.run(0, `rm data.shards/stdin*; cp g.shards/g.01.pyrit data.shards; $P decode data.shards | cmp - data; rm data.shards/g.*`)

	s.run(0, `rm g.shards/*.0[0-4].* both/g.0[0-4].* data.shards/*.03.*`)
	for _, command := range []string{"verify *.shards", "verify both", "repair *.shards"} {
		require.Contains(t, s.run(2, "$P "+command), "9 of the 14 are present, need 10; name 1 more")
	}
	s.run(0, `$P verify data.shards`)
	require.Contains(t, s.run(0, `$P decode both | cmp - data`), "and not g in both")
	require.Contains(t, s.run(2, `for f in g.shards/*; do echo >$f; done; $P verify *.shards`), "no shards are left of g")
	require.Contains(t, s.run(2, `rm g.shards/*; $P verify *.shards`), "no shards are left of g")
	require.Contains(t, s.run(2, `$P verify data.shards absent`), "not all that was named is judged")
}

func TestOldShardsAreRetired(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `$P encode -k 100 -o s data; mv s/data.050.pyrit far; ln -s ../far s/data.050.pyrit; cp far s/data.07-2.pyrit; echo >s/data.1.00.pyrit`)
	require.Contains(t, s.run(2, `$P encode -o s data`), "use -f")
	require.Equal(t, "data.00.pyrit\ndata.01.pyrit\ndata.1.00.pyrit\n", s.run(0, `$P encode -k 1 -m 1 -f -o s data && test ! -e far && ls -A s`))
}

func TestAFileThatChangesIsNotEncoded(t *testing.T) {
	s := newSandbox(t, 3000000)
	s.run(0, `$P encode data`)
	before := s.files()
	out := s.run(2, `while [ ! -e stop ]; do printf x 1<>data; done & trap ': >stop; wait; rm stop' EXIT
		for try in 1 2 3 4 5 6 7 8 9; do $P encode -k 100 -o new$try data || { rm -rf new?; exit 2; }; done`)
	require.Contains(t, out, "data changed while it was read")
	s.write("data", s.data)
	s.requireFiles(before)
}

func TestVerifyComparesTheFile(t *testing.T) {
	s := newSandbox(t, 5000000)
	require.Contains(t, s.run(0, `$P encode data; $P verify data data.shards`), "data: the same as its shards")
	require.Contains(t, s.run(2, `$P verify data`), "seem to be in data.shards")
	s.rot(4500000, "data")
	require.Contains(t, s.run(2, `$P verify data.shards/* data`), "data differs from its shards at byte 4500000")
	require.Contains(t, s.run(2, `: >data; $P verify data data.shards`), "data has 0 bytes")
}

func TestDecodeTellsOfDamageAndSalvages(t *testing.T) {
	s := newSandbox(t, 2000000)
	s.run(0, `$P encode -o s data`)
	wreck := func(names ...string) { // Scattered bits would be corrected.
		for at := 100; at < 140; at++ {
			s.rot(at, names...)
		}
	}
	wreck("s/data.00.pyrit", "s/data.01.pyrit", "s/data.05.pyrit", "s/data.12.pyrit")
	require.Regexp(t, "^pyrit: .*run pyrit repair\n$", s.run(0, `$P decode s | cmp - data`))
	s.run(0, `$P decode -salvage s -o all && cmp all data`)
	wreck("s/data.13.pyrit")
	require.Contains(t, s.run(2, `$P decode s -o back`), "-salvage")
	require.Contains(t, s.run(2, `$P decode -salvage s -o back`), "lost: bytes 0 to 131071\npyrit: lost: bytes 327680 to 393215\n")
	clear(s.data[:131072])
	clear(s.data[327680:393216])
	require.True(t, bytes.Equal(s.data, s.read("back")))

	out := s.run(2, `$P decode s/*.0[0-7].pyrit s/gone`)
	require.Contains(t, out, "find 2 more")
	require.Contains(t, out, "s/gone: no such file")
	require.NotContains(t, out, "lost")
}

func TestMishapsAreNamed(t *testing.T) {
	s := newSandbox(t, 50000)
	s.run(0, `$P encode -o s data && tar cf s.tar s && cat s/* >joined && mkdir crlf`)
	for name, b := range s.files() {
		if strings.HasPrefix(name, "s/") {
			s.write("crlf"+name[1:], bytes.ReplaceAll(b, []byte("\n"), []byte("\r\n")))
		}
	}
	for arg, says := range map[string]string{"s.tar": "tar archive", "joined": "joined", "crlf": "CRLF"} {
		for _, command := range []string{"decode", "verify", "repair"} {
			require.Contains(t, strings.ReplaceAll(s.run(2, "$P "+command+" "+arg), arg+":", ""), says)
		}
	}
	s.run(0, `cp s.tar copy; rm s/data.00.pyrit; $P repair s s.tar; cmp s.tar copy; $P verify s`)
}

func TestNamesAndFlags(t *testing.T) {
	s := newSandbox(t, 1000)
	require.Contains(t, s.run(0, `$P encode -k 010 -m 0x2 --output s --force -q data; $P verify s`), "in 10+2 shards")
	require.Empty(t, s.run(0, `$P decode s -o /dev/stdout >back; cmp back data; $P decode s -o /dev/fd/3 3>three; cmp three data`))
	for _, length := range []int{246, 247, 255} {
		name := strings.Repeat("é", 100) + strings.Repeat("x", length-200)
		s.run(0, fmt.Sprintf(`n=%s; mkdir t; cd t; cp ../data $n; $P encode $n && $P encode -f -k 3 $n && rm */*.01.pyrit &&
			$P repair *.shards && $P verify $n *.shards | grep -q 'the same' && test $(ls *.shards | wc -l) = 7 && cd .. && rm -r t`, name))
	}
}

func TestDecodeSparesATerminal(t *testing.T) {
	if _, err := exec.LookPath("script"); err != nil || runtime.GOOS != "linux" {
		t.Skip("needs the program script of Linux for a terminal")
	}
	s := newSandbox(t, 0)
	require.Contains(t, s.run(2, `echo hello | $P encode -o s -; script -qec "$P decode s out" /dev/null`), "terminal")
	require.Contains(t, s.run(0, `script -qec "$P decode -f s" /dev/null`), "hello")
}

func (s sandbox) requireAccess(want access, name string) {
	s.Helper()
	require.Equal(s, want, accessOf(must(os.Stat(s.path(name)))), name)
}

func TestModesAreNeverWidened(t *testing.T) {
	s := newSandbox(t, 1000)
	s.run(0, `umask 022; mkfifo -m 600 fifo; cat data >fifo & $P encode fifo; $P encode -o s data
		: >x; chmod 600 x; $P decode -f -o x s; $P decode -o open s
		chmod 640 s/*; chmod 400 s/*.01.*; echo >>s/stray; chmod 600 s/stray; rm s/*.00.*; truncate -s 50 s/*.02.*; $P repair s`)
	a := accessOf(must(os.Stat(s.path("data"))))
	for name, perm := range map[string]os.FileMode{"fifo.shards/fifo.00.pyrit": 0o600, "x": 0o600, "open": 0o644, "s/data.00.pyrit": 0o640, "s/data.02.pyrit": 0o640} {
		s.requireAccess(access{perm, a.owner, a.group}, name)
	}
}

func TestOwnersAndGroups(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root to be other users")
	}
	s := newSandbox(t, 1000)
	s.run(0, `chmod 755 ..; chmod 777 .; cp $P pyrit; chown 2000:3001 data; chmod 640 data`)
	asUser := func(status int, script string, groups ...uint32) string {
		c := s.command("umask 022; P=./pyrit; " + script)
		c.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 2000, Gid: 3000, Groups: groups}}
		out, _ := c.CombinedOutput()
		require.Equal(t, status, c.ProcessState.ExitCode(), "%s\n%s", script, out)
		return string(out)
	}
	asUser(0, `$P encode -o member data && $P decode member -o back`, 3001)
	s.requireAccess(access{0o640, 2000, 3001}, "member/data.00.pyrit")
	s.requireAccess(access{0o640, 2000, 3001}, "back")
	asUser(0, `$P encode -m 5 -o s data`)
	s.requireAccess(access{0o600, 2000, 3000}, "s/data.00.pyrit")

	s.run(0, `rm s/*.0[0-3].*; : >s/data.00.pyrit; echo >>s/data.04.pyrit; $P repair s`)
	for i := range 5 {
		s.requireAccess(access{0o600, 2000, 3000}, fmt.Sprintf("s/data.0%d.pyrit", i))
	}

	// A user's link must not make root write where the user cannot.
	asUser(0, `rm s/data.00.pyrit; ln -s ../private/file s/data.00.pyrit`)
	require.Contains(t, s.run(2, `mkdir private; $P repair s; status=$?; rmdir private && exit $status`), "another user's link")

	s.run(0, `chown 0 s/*.0[1-6].*`)
	for _, command := range []string{"decode", "verify", "repair"} {
		out := asUser(2, "$P "+command+" s")
		require.Contains(t, out, "s/data.01.pyrit: permission denied")
		require.NotContains(t, out, "lost")
	}
}
