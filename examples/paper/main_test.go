package main

import (
	"encoding/csv"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

var exhaustive = flag.Bool("exhaustive", false, "reproduce the paper's table and figure too")

func field(t *testing.T) pyrit.Field {
	f, err := pyrit.NewField(4)
	require.NoError(t, err)
	return f
}

func TestTable(t *testing.T) {
	if !*exhaustive {
		t.Skip("schedules 200 matrices")
	}
	ours, err := table(field(t))
	require.NoError(t, err)
	for c := range paper {
		require.InDeltaSlice(t, paper[c].factors[:4], ours[c].factors[:4], 0.04)
		require.LessOrEqual(t, ours[c].factors[4], paper[c].factors[4])
		require.LessOrEqual(t, ours[c].factors[5], paper[c].factors[5])
	}
}

func TestExamples(t *testing.T) {
	var out strings.Builder
	require.NoError(t, printExamples(&out, field(t)))
	require.Regexp(t, `example 1: 11 → (\d|10) terms`, out.String())
	require.Regexp(t, `example 2: 12 → (\d|10|11) terms`, out.String())
	require.Contains(t, out.String(), "weight: 1.667")
	require.Contains(t, out.String(), "factor 1.20")
}

func TestFigure(t *testing.T) {
	if !*exhaustive {
		t.Skip("draws 330,000 matrices")
	}
	var out strings.Builder
	require.NoError(t, printFigure(&out, field(t)))
	rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 1+13+11+9)
	for _, row := range rows[1:] {
		var m, k int
		var average, best float64
		_, err := fmt.Sscan(strings.Join(row, " "), &m, &k, &average, &best)
		require.NoError(t, err)
		formula, err := field(t).AverageFactor(k, m)
		require.NoError(t, err)
		require.InDelta(t, formula, average, 0.05) // the formula lets an inner entry be 1, which none is
		require.LessOrEqual(t, best, average)
		require.Greater(t, best, 1.0)
	}
}
