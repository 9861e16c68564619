package main

import (
	"encoding/csv"
	"errors"
	"io"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// drawFigure draws the paper's figure from rows of m, k, average and best.
func drawFigure(in io.Reader, path string) error {
	records, err := csv.NewReader(in).ReadAll()
	if err != nil {
		return err
	}
	if len(records) < 2 || len(records[0]) != 4 {
		return errors.New("need the output of go run ./examples/paper -csv")
	}
	var ms []string
	curves := map[string]*[2]plotter.XYs{}
	for _, record := range records[1:] {
		var v [3]float64
		for i := range v {
			v[i], err = strconv.ParseFloat(record[i+1], 64)
			if err != nil {
				return err
			}
		}
		m := record[0]
		if curves[m] == nil {
			ms, curves[m] = append(ms, m), new([2]plotter.XYs)
		}
		for i := range 2 {
			curves[m][i] = append(curves[m][i], plotter.XY{X: v[0], Y: v[i+1]})
		}
	}
	p := newPlot("Generalized Cauchy matrices at w = 4, unscheduled", "k", "factor over optimal")
	addGrid(p)
	for i, m := range ms {
		for j, kind := range []string{"average", "best"} {
			line, dots, err := plotter.NewLinePoints(curves[m][j])
			if err != nil {
				return err
			}
			c := palette[i%len(palette)]
			line.Color, dots.Color, dots.Shape = c, c, draw.CircleGlyph{}
			if kind == "best" {
				line.Dashes, dots.Shape = []vg.Length{4, 3}, draw.PyramidGlyph{}
			}
			p.Add(line, dots)
			p.Legend.Add("m = "+m+", "+kind, line, dots)
		}
	}
	p.Y.Min, p.Y.Max, p.X.Max = 1, 1.8, p.X.Max+0.5
	p.Legend.Padding, p.Legend.XOffs = 3, -10
	return save([][]*plot.Plot{{p}}, 480, 320, path)
}
