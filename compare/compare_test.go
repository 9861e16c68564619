package main

import (
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

// Every workload runs, on short shards, and every coder passes its check.
func TestEveryWorkload(t *testing.T) {
	for _, w := range workloads {
		w.size, w.stripes = min(w.size, 330), min(w.stripes, 3)
		if w.task == correct {
			w.size = 8
		}
		rows, err := race(w, pyrit.Kernels(), timing{rounds: 1})
		require.NoError(t, err, w)
		require.Len(t, rows, len(pyrit.Kernels()))
		for _, r := range rows {
			require.Positive(t, r.speedUp(matrix, leopard, storj, plainCopy), w)
		}
	}
}

// lazy is a coder that is fast because it makes no parity.
type lazy struct{ reedsolomon.Encoder }

func (lazy) Encode([][]byte) error { return nil }

func TestCheckCatchesAWrongCoder(t *testing.T) {
	e := goEntrant(newStripes(workload{task: encode, k: 4, m: 2, size: 300}), ours, func() (reedsolomon.Encoder, error) {
		enc, err := pyrit.NewEncoder(4, 2, pyrit.Auto)
		return lazy{enc}, err
	})
	require.ErrorIs(t, e.check(), errWrong)
}

func TestReportAndCharts(t *testing.T) {
	log.SetOutput(io.Discard)
	chart, figure := filepath.Join(t.TempDir(), "chart.svg"), filepath.Join(t.TempDir(), "figure.svg")
	var out strings.Builder
	require.NoError(t, compare(&out, slices.Repeat(pyrit.Kernels()[:1], 2), "1400 B: Encode", timing{rounds: 3}, chart))
	require.Contains(t, out.String(), "| 10+3, 1400 B: Encode |")
	require.NoError(t, drawFigure(strings.NewReader("m,k,average,best\n3,2,1.5,1.4\n3,3,1.6,1.5\n"), figure))
	for path, label := range map[string]string{chart: "10+3, 1400 B: Encode", figure: "m = 3, best"} {
		svg, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Contains(t, string(svg), label)
	}
	require.Error(t, compare(&out, pyrit.Kernels(), "no such workload", timing{rounds: 1}, ""))
	require.Error(t, drawFigure(strings.NewReader("a,b\n"), figure))
}

func TestSweep(t *testing.T) {
	log.SetOutput(io.Discard)
	path := filepath.Join(t.TempDir(), "sweep.svg")
	var out strings.Builder
	require.NoError(t, sweep(&out, pyrit.Kernels()[:1], grid{[]int{4, 20}, []int{2, 3}, []int{256}}, timing{rounds: 1}, path))
	require.Contains(t, out.String(), "of 4 cells")
	require.Contains(t, string(must(os.ReadFile(path))), "256 B: new losses")
}

func TestDraws(t *testing.T) {
	log.SetOutput(io.Discard)
	drawn, tasks := drawnWorkloads(5, 400, anySize), map[string]bool{}
	require.Equal(t, drawn, drawnWorkloads(5, 400, anySize))
	require.NotEqual(t, drawn, drawnWorkloads(6, 400, anySize))
	for _, w := range drawn {
		require.True(t, 3 <= w.k && w.k <= 200 && 2 <= w.m && w.m <= 64 && 200 <= w.size && w.size <= mib, w)
		tasks[strings.Split(w.String(), ": ")[1]] = true
	}
	require.Len(t, tasks, 4)
	var out strings.Builder
	for _, w := range drawnWorkloads(5, 400, packets) {
		require.True(t, w.size >= 16 && w.size <= 2*kib, w)
	}
	small := slices.DeleteFunc(drawn, func(w workload) bool { return w.k*w.size > 1e5 })[:20]
	require.NoError(t, raceDrawn(&out, slices.Repeat(pyrit.Kernels()[:1], 2), small, timing{rounds: 1}))
	require.Contains(t, out.String(), "20 cells against klauspost/reedsolomon: geometric mean")
}

func TestFilesAndMemory(t *testing.T) {
	var out strings.Builder
	require.NoError(t, raceShardFiles(&out, []int{mib}, timing{rounds: 1}))
	require.NoError(t, compareMemory(&out, workload{k: 300, m: 100, size: kib}))
	require.Contains(t, out.String(), "| 1 MiB: read, four shards lost |")
	require.Contains(t, out.String(), "| Leopard |")
	if _, err := exec.LookPath("par2"); err != nil {
		t.Skip("par2 is not installed")
	}
	require.NoError(t, racePar2(&out, 100000, 1))
	require.Contains(t, out.String(), "| repair |")
}
