package main

import (
	"fmt"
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

// race times every coder that can do a workload.
func race(w workload, kernel string, t timing) (row, error) {
	return raceAmong(w, kernel, t, goEntrants, isalEntrants, infectiousEntrants, passEntrants)
}

// raceAmong times the entrants that some teams have for a workload.
func raceAmong(w workload, kernel string, t timing, teams ...func(s *stripes, kernel string) []entrant) (row, error) {
	s := newStripes(w)
	var entrants []entrant
	for _, team := range teams {
		entrants = append(entrants, team(s, kernel)...)
	}
	r, err := takeTurns(entrants, t, s.restore)
	if err != nil {
		return r, fmt.Errorf("%v: %w", w, err)
	}
	r.workload = w
	return r, nil
}

// takeTurns checks each entrant, after a reset, and then times them in turn.
func takeTurns(entrants []entrant, t timing, reset func()) (row, error) {
	calls, samples := make([]int, len(entrants)), make([][]float64, len(entrants))
	for i, e := range entrants {
		reset()
		if err := e.check(); err != nil {
			return row{}, fmt.Errorf("%s: %w", columnNames[e.column], err)
		}
		for calls[i] = 1; ; calls[i] *= 4 {
			took, err := e.time(calls[i])
			if err != nil {
				return row{}, err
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
				return row{}, err
			}
			samples[i] = append(samples[i], float64(took)/float64(calls[i]))
		}
	}
	var r row
	for i, e := range entrants {
		if got, best := summarize(samples[i]), &r.results[e.column]; best.median == 0 || got.median < best.median {
			*best = got
		}
	}
	return r, nil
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
