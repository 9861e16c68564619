// Paper computes the results of Detchart and Lacan, "Fast Xor-based Erasure
// Coding based on Polynomial Ring Transforms", with this library.
//
//	go run ./examples/paper        the table and the examples
//	go run ./examples/paper -csv   the data of the figure
//
// The random matrices have the seeds 0, 1, 2 and so on. Every schedule that is
// counted is checked to compute its matrix.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/pyrit/pyrit"
)

// budget is the scheduler's for each matrix, about a twentieth of a second.
const budget = 1e7

func main() {
	csv := flag.Bool("csv", false,
		"print the figure: the factor over optimal against k, on average and for the best of 10,000")
	flag.Parse()
	f, err := pyrit.NewField(4)
	if err == nil && *csv {
		err = printFigure(os.Stdout, f)
	} else if err == nil {
		err = errors.Join(printTable(os.Stdout, f), printExamples(os.Stdout, f))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

// schedule returns a schedule for g that has been checked. It is linear, so it
// is right if it is right for each bit of each input.
func schedule(f pyrit.Field, g [][]uint64, budget int) (*pyrit.Schedule, error) {
	s, err := f.Schedule(g, budget)
	if err != nil {
		return nil, err
	}
	for j := range g[0] {
		for t := range f.Width() {
			data, want := make([]uint64, len(g[0])), make([]uint64, len(g))
			data[j] = 1 << t
			for i, row := range g {
				want[i] = f.Mul(row[j], data[j])
			}
			if got, err := s.Apply(data); err != nil || !slices.Equal(got, want) {
				return nil, errors.Join(fmt.Errorf("the schedule of %v is wrong", g), err)
			}
		}
	}
	return s, nil
}

func printExamples(out io.Writer, f pyrit.Field) error {
	for i, example := range []struct {
		polynomials [][]uint64
		paper       string
	}{
		{[][]uint64{{0b10001, 0b00100, 0b01000}, {0b00001, 0b01000, 0b01001}, {0b00001, 0b00001, 0b01000}}, "11 → 10"},
		{[][]uint64{{0b00001, 0b00100, 0b00101}, {0b00100, 0b01000, 0b10010}, {0b00100, 0b00001, 0b01100}}, "12 → 11"},
	} {
		g := example.polynomials
		for _, row := range g {
			for j, p := range row {
				row[j] = f.Ring().ToField(pyrit.Sparse, p)
			}
		}
		before, err := schedule(f, g, 0)
		if err != nil {
			return err
		}
		after, err := schedule(f, g, budget)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "\nScheduling example %d: %d → %d terms (%s)\n\n%v\nbecomes, mod p(x),\n\n%v",
			i+1, before.Terms(), after.Terms(), example.paper, before, after)
	}
	g, err := f.Vandermonde(5, 5)
	if err != nil {
		return err
	}
	if _, err := pyrit.NewEncoder(5, 5, f.Width(), pyrit.WithMatrix(g)); err != nil {
		return err
	}
	cost, err := f.RingCost(g)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "\naverage Sparse weight: %.3f (1.66)\n", f.AverageWeight())
	fmt.Fprintf(out, "5×5 Vandermonde matrix, which is MDS: factor %.2f (1.2)\n", cost.Factor)
	return nil
}

func printFigure(out io.Writer, f pyrit.Field) error {
	fmt.Fprintln(out, "m,k,average,best")
	for _, m := range []int{3, 5, 7} {
		for k := 2; k+m <= 1<<f.Width()+1; k++ {
			const draws = 10000
			sum, best := 0.0, math.Inf(1)
			for seed := range uint64(draws) {
				g, err := f.RandomCauchy(k, m, seed)
				if err != nil {
					return err
				}
				cost, err := f.RingCost(g)
				if err != nil {
					return err
				}
				sum, best = sum+cost.Factor, min(best, cost.Factor)
			}
			fmt.Fprintf(out, "%d,%d,%.4f,%.4f\n", m, k, sum/draws, best)
		}
	}
	return nil
}
