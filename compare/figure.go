package main

import (
	"encoding/csv"
	"errors"
	"image/color"
	"io"
	"os"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var palette = []color.Color{color.RGBA{0xd5, 0x5e, 0x00, 0xff}, color.RGBA{0x00, 0x72, 0xb2, 0xff}, color.RGBA{0x00, 0x9e, 0x73, 0xff}}

func newPlot(title, x, y string) *plot.Plot {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe0}, color.Gray{0xe0}
	p.Add(grid)
	return p
}

// save writes an SVG file. The text was laid out in a font that few readers
// have, so it names others with the same widths.
func save(image *vgsvg.Canvas, path string) error {
	var svg strings.Builder
	if _, err := image.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(strings.ReplaceAll(svg.String(), "Liberation Sans;", "Liberation Sans,Arial,Helvetica,sans-serif;")), 0o644)
}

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
	image := vgsvg.New(480, 320)
	p.Draw(draw.New(image))
	return save(image, path)
}
