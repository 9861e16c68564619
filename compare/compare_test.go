package main

import (
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

// Code written for the peer's interface runs on pyrit, though their parity differs.
func TestPeerInterface(t *testing.T) {
	own, err := pyrit.NewEncoder(4, 2, pyrit.Auto)
	require.NoError(t, err)
	peer, err := reedsolomon.New(4, 2)
	require.NoError(t, err)
	text := strings.Repeat("erasure", 100)
	var stripes [][][]byte
	for _, enc := range []reedsolomon.Encoder{own, peer} {
		shards, err := enc.Split([]byte(text))
		require.NoError(t, err)
		require.NoError(t, enc.Encode(shards))
		shards[0], shards[2] = nil, nil
		require.NoError(t, enc.Reconstruct(shards))
		var out strings.Builder
		require.NoError(t, enc.Join(&out, shards, len(text)))
		require.Equal(t, text, out.String())
		stripes = append(stripes, shards)
	}
	require.Equal(t, stripes[0][:4], stripes[1][:4])
	require.NotEqual(t, stripes[0][4:], stripes[1][4:])
}

// Every workload runs, on short shards, and every coder passes its check.
func TestEveryWorkload(t *testing.T) {
	for _, kernel := range pyrit.Kernels() {
		for _, w := range workloads {
			w.size, w.stripes = min(w.size, 330), min(w.stripes, 3)
			if w.k > 1000 {
				w.size = 64
			}
			if w.task == correct {
				w.size = 8
			}
			r, err := race(w, kernel, timing{rounds: 1})
			require.NoError(t, err, w)
			require.Positive(t, r.speedUp(matrix, leopard, storj), w)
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
