package trace

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/reference"
	"github.com/pyrit/pyrit/internal/stride"
	"github.com/pyrit/pyrit/internal/testenv"
)

func defaultCode(k, m int, transform gf.Transform) *compile.Code {
	f := gf.New(4)
	if k+m > 17 {
		f = gf.New(8)
	}
	return &compile.Code{Field: f, K: k, M: m, Transform: transform, Cauchy: matrix.Default(f, k, m), IsDefault: true}
}

func allBut(n, lost int) []int { return slices.Delete(matrix.Sequence(n), lost, lost+1) }

// This is the table in docs/choosing.md.
func TestWordsThatARepairMoves(t *testing.T) {
	for _, c := range [][3]int{
		{4, 2, 12}, {8, 2, 25}, {6, 3, 16}, {8, 3, 23}, {12, 3, 35}, {6, 4, 16}, {8, 4, 22}, {10, 4, 26}, {12, 4, 30},
		{8, 8, 15}, {17, 3, 126}, {20, 8, 135}, {32, 16, 188}, {64, 64, 254},
	} {
		for _, transform := range []gf.Transform{gf.Parity, gf.Embedding}[:testenv.Effort(2, 1)] {
			n, code, worst := c[0]+c[1], defaultCode(c[0], c[1], transform), 0
			for lost := range n {
				worst = max(worst, new(Planner).Plan(code, lost, allBut(n, lost)).words)
			}
			require.Equal(t, c[2], worst, "%d+%d", c[0], c[1])
		}
	}
}

func TestSchemesRebuildFromTheTracesOfTheReference(t *testing.T) {
	r := testenv.NewRandom(0)
	for _, c := range [][2]int{{4, 2}, {10, 4}, {17, 3}, {20, 8}} {
		k, n, code := c[0], c[0]+c[1], defaultCode(c[0], c[1], gf.Parity)
		w := code.Field.Width()
		shards := testenv.RandomShards(r, k, 32*w+23)
		shards = append(shards, reference.Encode(reference.DefaultMatrix(k, c[1], w), shards, w, true)...)
		for lost := range n {
			scheme := new(Planner).Plan(code, lost, allBut(n, lost))
			var traces [][]byte
			for _, h := range scheme.Helpers {
				want := reference.Trace(shards[h.Shard], h.Masks, w)
				got := make([]byte, Size(len(shards[0]), w, len(h.Masks)))
				if traces = append(traces, want); h.Masks != nil {
					Make(stride.Generic, got, shards[h.Shard], h.Masks, w)
					require.Equal(t, want, got)
				}
			}
			got := testenv.RandomBytes(r, len(shards[0]))
			scheme.Rebuild(stride.Generic, got, traces)
			require.Equal(t, shards[lost], got, "shard %d of %d+%d", lost, k, c[1])
		}
	}
}

func TestNoSchemeWithoutAGain(t *testing.T) {
	require.Nil(t, new(Planner).Plan(defaultCode(10, 4, gf.Parity), 0, allBut(11, 0)))
	require.Nil(t, new(Planner).Plan(defaultCode(1, 3, gf.Parity), 0, allBut(4, 0)))
}

func TestSchemesAreRememberedUpToAWeight(t *testing.T) {
	var p Planner
	code := defaultCode(6, 3, gf.Parity)
	first := p.Plan(code, 0, allBut(9, 0))
	require.Same(t, first, p.Plan(code, 0, allBut(9, 0)))
	for lost := range maxWeight / schemeWeight {
		p.remember(request{lost: 100 + lost}, first)
	}
	require.NotSame(t, first, p.Plan(code, 0, allBut(9, 0)))
}
