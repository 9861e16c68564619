//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
	"github.com/pyrit/pyrit/shardfile"
)

func TestTrees(t *testing.T) {
	const tree = `for d in d?; do mkdir -p $d/y/jan $d/y/feb; done
		$P encode -k 4 -m 2 f d?; $P encode -k 4 -m 2 f d?/y/jan; $P encode -k 4 -m 2 -name f g d?/y/feb; `
	runScripts(t, []script{
		{"silent when whole", tree + `echo "<$($P verify -r -problems d? 2>&1; $P repair -r -problems d? 2>&1)>"`, 0, "<>"},
		{"only the problem", tree + `rm d1/y/jan/*; $P verify -r -problems d? >said; s=$?; ! grep -e intact -e feb said && cat said && exit $s`, 1, "shard 1: missing\nf in d0/y/jan/"},
		{"a lost file", tree + `rm d[012]/y/jan/*; $P verify -r -problems d?`, 2, "3 of the 6"},
		{"an emptied file", tree + `for n in d?/y/jan/*; do : >$n; done; $P verify -r d?`, 2, "no shards are left of f in d0/y/jan/"},
		{"a new disk", tree + `mv d3 was; mkdir d3; $P repair -r d? && diff -r was d3`, 0, "d3/y/jan/f.03.pyrit: shard 3, written"},
		{"two new disks", tree + `mv d1 a; mv d4 b; mkdir d1 d4; $P repair -r d? && diff -r a d1 && diff -r b d4`, 0, "written"},
		{"a private tree", tree + `chmod 700 d?/y; rm -r d3/y; $P repair -r d?; ls -ld d3/y`, 0, "drwx------"},
		{"no link is entered", tree + `mkdir out; : >out/x.00.pyrit; ln -s ../out d0/link; $P verify -r d?`, 0, "passed over: 1"},
		{"no link is written through", tree + `rm -r d3/y; mkdir out; ln -s ../out d3/y; $P repair -r d? && echo "<$(ls out)>"`, 0, "<>"},
		{"a file beside its shards", `mv f d0; $P encode d0/f; echo x 1<>d0/f; $P verify -r d0`, 2, "d0/f differs from its shards"},
	})
}

// plant writes files at 4+2 on six disks, with some to a folder. It is quicker than the command, since it syncs nothing.
func plant(t testing.TB, root string, files, perFolder int) (disks []string) {
	for i := range 6 {
		disks = append(disks, filepath.Join(root, fmt.Sprint("d", i)))
	}
	for n := range files {
		var shards [6]bytes.Buffer
		w := must(shardfile.NewWriter([]io.Writer{&shards[0], &shards[1], &shards[2], &shards[3], &shards[4], &shards[5]}, 4, 2))
		fmt.Fprint(w, n)
		require.NoError(t, w.Close())
		for i, disk := range disks {
			dir := filepath.Join(disk, fmt.Sprint(n/perFolder))
			require.NoError(t, os.MkdirAll(dir, 0o777))
			require.NoError(t, os.WriteFile(filepath.Join(dir, shardName(fmt.Sprint(n), i, 6, 1)), shards[i].Bytes(), 0o666))
		}
	}
	return disks
}

func TestOpenFilesAreBoundedByOneSet(t *testing.T) {
	s, files := newSandbox(t, 0), testenv.Effort(4000, 100)
	plant(t, s.dir, files, files)
	require.Empty(t, s.run(0, `ulimit -n 64; $P verify -problems d?/0`))
	s.run(0, `ulimit -n 64; rm d3/0/*7.03.pyrit; $P repair -r d? && $P verify -r -problems d?`)
	require.Len(t, must(os.ReadDir(s.path("d3/0"))), files)
}

// The time for each file should be the same at both sizes. Repair has one disk to fill.
func BenchmarkTree(b *testing.B) {
	for _, shape := range [][2]int{{1000, 1000}, {10000, 10000}, {1000, 1}, {10000, 1}} {
		files, perFolder := shape[0], shape[1]
		disks := plant(b, b.TempDir(), files, perFolder)
		for _, command := range []string{"verify", "repair"} {
			b.Run(fmt.Sprintf("%s/files=%d/folders=%d", command, files, files/perFolder), func(b *testing.B) {
				var usage int64
				for range b.N {
					if command == "repair" {
						b.StopTimer()
						require.NoError(b, os.RemoveAll(disks[3]))
						require.NoError(b, os.Mkdir(disks[3], 0o777))
						b.StartTimer()
					}
					var errs bytes.Buffer
					c := exec.Command(self, append([]string{command, "-r", "-problems"}, disks...)...)
					c.Env, c.Stderr = append(environment, printsMemory+"=1"), &errs
					require.NoError(b, c.Run(), "%s", &errs)
					must(fmt.Fscan(&errs, &usage))
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*files), "µs/file")
				b.ReportMetric(float64(usage)/1e3/float64(files), "kB/file")
			})
		}
	}
}
