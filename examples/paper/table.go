package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/pyrit/pyrit"
)

const matrices = 100

var labels = [6]string{
	"average field matrix", "best field matrix",
	"average ring matrix", "best ring matrix",
	"average with scheduling", "best with scheduling",
}

// A column is a code, and a factor over optimal for each label.
type column struct {
	k, m    int
	factors [len(labels)]float64
}

var paper = [2]column{
	{8, 4, [...]float64{1.79, 1.73, 1.59, 1.50, 1.32, 1.19}},
	{10, 6, [...]float64{1.90, 1.85, 1.63, 1.58, 1.26, 1.20}},
}

// measure counts the same matrices in the field, in the ring, and scheduled.
func measure(f pyrit.Field, k, m int) (column, error) {
	var factors [3][matrices]float64
	for seed := range matrices {
		g, err := f.RandomCauchy(k, m, uint64(seed))
		if err != nil {
			return column{}, err
		}
		field, fieldErr := f.FieldCost(g)
		ring, ringErr := f.RingCost(g)
		s, err := schedule(f, g, budget)
		if err := errors.Join(fieldErr, ringErr, err); err != nil {
			return column{}, err
		}
		factors[0][seed], factors[1][seed], factors[2][seed] = field.Factor, ring.Factor, s.Cost().Factor
	}
	c := column{k: k, m: m}
	for i, all := range factors {
		for _, factor := range all {
			c.factors[2*i] += factor / matrices
		}
		c.factors[2*i+1] = slices.Min(all[:])
	}
	return c, nil
}

func table(f pyrit.Field) (ours [len(paper)]column, err error) {
	var errs [len(paper)]error
	var columns sync.WaitGroup
	for i, c := range paper {
		columns.Add(1)
		go func() {
			defer columns.Done()
			ours[i], errs[i] = measure(f, c.k, c.m)
		}()
	}
	columns.Wait()
	return ours, errors.Join(errs[:]...)
}

func printTable(out io.Writer, f pyrit.Field) error {
	ours, err := table(f)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Factor over optimal at w=4, over %d random Generalized Cauchy matrices.\nThe paper's figures "+
		"are in parentheses.\n\n", matrices)
	fmt.Fprintf(out, "%-25s %-13s %s\n", "", "8+4", "10+6")
	for i, label := range labels {
		fmt.Fprintf(out, "%-25s %.2f (%.2f)   %.2f (%.2f)\n",
			label, ours[0].factors[i], paper[0].factors[i], ours[1].factors[i], paper[1].factors[i])
	}
	return nil
}
