package main

import (
	"fmt"
	"log"
	"runtime"
	"slices"
	"time"
)

// The columns of a table. A column shows the best of its entrants.
const (
	ours = iota
	matrix
	leopard
	isal
	storj
	pass
	ownEncode
	plainCopy
	columns
)

// An entrant is one coder in one setting.
type entrant struct {
	column  int
	table   int          // table is the position of the kernel that it is raced under.
	check   func() error // that its output is right
	prepare func() error // before a sample, untimed
	damage  func()       // before each call, untimed; may be nil
	run     func(calls int) error
}

type timing struct {
	rounds int
	sample time.Duration
}

// A result is the time of a call, in nanoseconds. It is zero if there was no entrant.
type result struct {
	median float64
	spread float64 // half the distance between the quartiles, over the median
	rounds []float64
}

type row struct {
	workload
	results [columns]result
}

// race times every coder that can do a workload, and returns a row for each kernel.
func race(w workload, kernels []string, t timing) ([]row, error) {
	return raceAmong(w, kernels, t, goEntrants, isalEntrants, infectiousEntrants, passEntrants)
}

// raceAmong times the entrants that some teams have for a workload. Those of all kernels take turns together.
func raceAmong(w workload, kernels []string, t timing, teams ...func(*stripes, string) []entrant) ([]row, error) {
	s := newStripes(w)
	var entrants []entrant
	for i, kernel := range kernels {
		for _, team := range teams {
			for _, e := range team(s, kernel) {
				e.table = i
				entrants = append(entrants, e)
			}
		}
	}
	rows, err := takeTurns(entrants, t, s.restore)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", w, err)
	}
	for i := range rows {
		rows[i].workload = w
	}
	return rows, nil
}

// raceAll races each workload, and returns a table for each kernel.
func raceAll(all []workload, kernels []string, race func(workload) ([]row, error)) ([]table, error) {
	tables := make([]table, len(kernels))
	for n, w := range all {
		log.Printf("[%d/%d] %v", n+1, len(all), w)
		rows, err := race(w)
		if err != nil {
			return nil, err
		}
		for i, kernel := range kernels {
			tables[i] = table{kernel, append(tables[i].rows, rows[i])}
		}
	}
	return tables, nil
}

// takeTurns checks each entrant, after a reset, and then times them in turn. It returns a row for each table.
func takeTurns(entrants []entrant, t timing, reset func()) ([]row, error) {
	calls, samples := make([]int, len(entrants)), make([][]float64, len(entrants))
	for i, e := range entrants {
		reset()
		if err := e.check(); err != nil {
			return nil, fmt.Errorf("%s: %w", columnNames[e.column], err)
		}
		for calls[i] = 1; ; calls[i] *= 4 {
			took, err := e.time(calls[i])
			if err != nil {
				return nil, err
			}
			if took > t.sample/4 {
				calls[i] = max(int(time.Duration(calls[i])*t.sample/took), 1)
				break
			}
		}
	}
	runtime.GC()
	for range t.rounds {
		for i, e := range entrants {
			if len(samples[i]) >= 3 && samples[i][0] > float64(time.Second) {
				continue
			}
			took, err := e.time(calls[i])
			if err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], float64(took)/float64(calls[i]))
		}
	}
	rows := make([]row, entrants[len(entrants)-1].table+1)
	for i, e := range entrants {
		got, best := summarize(samples[i]), &rows[e.table].results[e.column]
		if best.median == 0 || got.median < best.median {
			*best = got
		}
	}
	return rows, nil
}

func (e entrant) time(calls int) (took time.Duration, err error) {
	if err := e.prepare(); err != nil {
		return 0, err
	}
	batch := calls
	if e.damage != nil {
		batch = 1
	}
	for ; calls > 0 && err == nil; calls -= batch {
		if e.damage != nil {
			e.damage()
		}
		start := time.Now()
		err = e.run(batch)
		took += time.Since(start)
	}
	return took, err
}

func summarize(rounds []float64) result {
	sorted, n := slices.Sorted(slices.Values(rounds)), len(rounds)
	return result{sorted[n/2], (sorted[n*3/4] - sorted[n/4]) / 2 / sorted[n/2], rounds}
}

// over returns the median of r's time over base's in the same round, or 0 if there
// is none. A shared machine changes speed by more than coders differ, and that
// cancels within a round.
func (r result) over(base result) float64 {
	ratios := make([]float64, min(len(r.rounds), len(base.rounds)))
	if len(ratios) == 0 {
		return 0
	}
	for i := range ratios {
		ratios[i] = r.rounds[i] / base.rounds[i]
	}
	return summarize(ratios).median
}

// repeat turns one call into a run.
func repeat(call func() error) func(int) error {
	return func(calls int) (err error) {
		for ; calls > 0 && err == nil; calls-- {
			err = call()
		}
		return err
	}
}
