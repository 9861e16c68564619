package main

import (
	"encoding/csv"
	"errors"
	"image/color"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var palette = [columns]color.Color{
	ours:    color.RGBA{0xd5, 0x5e, 0x00, 0xff},
	matrix:  color.RGBA{0x00, 0x72, 0xb2, 0xff},
	leopard: color.RGBA{0x56, 0xb4, 0xe9, 0xff},
	isal:    color.RGBA{0x00, 0x9e, 0x73, 0xff},
	pass:    color.Black,
}

func newPlot(title, x, y string) *plot.Plot {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe0}, color.Gray{0xe0}
	p.Add(grid)
	return p
}

// drawChart draws a panel for each kernel, with the speeds of encoding and
// rebuilding. On its logarithmic axis a ratio is a distance.
func drawChart(tables []table, path string) error {
	var panels []*plot.Plot
	height := 0
	for i, t := range tables {
		rows := slices.DeleteFunc(slices.Clone(t.rows), func(r row) bool { return r.task > rebuildAny || r.variant != variant{} })
		if height = len(rows); height == 0 {
			return errors.New("the chart needs a workload that encodes or rebuilds")
		}
		slices.Reverse(rows)
		p := newPlot(t.kernel, "GB/s of data, one core", "")
		for _, c := range []int{pass, isal, leopard, matrix, ours} {
			var points plotter.XYs
			for y, r := range rows {
				if ns := r.results[c].median; ns > 0 {
					points = append(points, plotter.XY{X: float64(r.bytes()) / ns, Y: float64(y)})
				}
			}
			dots, err := plotter.NewScatter(points)
			if err != nil {
				return err
			}
			dots.GlyphStyle = draw.GlyphStyle{Color: palette[c], Radius: 3.5, Shape: [columns]draw.GlyphDrawer{
				ours: draw.CircleGlyph{}, matrix: draw.BoxGlyph{}, leopard: draw.PyramidGlyph{}, isal: draw.CrossGlyph{}, pass: draw.RingGlyph{}}[c]}
			if p.Add(dots); len(points) > 0 && i == 0 {
				p.Legend.Add(columnNames[c], dots)
			}
		}
		labels := make([]string, len(rows))
		for y, r := range rows {
			if labels[y] = " "; i == 0 {
				labels[y] = r.String()
			}
		}
		p.NominalY(labels...)
		p.Y.Min, p.Y.Max = -1, float64(len(rows))
		p.Legend.Top, p.Legend.Left, p.Legend.Padding, p.Legend.YOffs = true, true, 3, -10
		p.X.Scale, p.X.Min, p.X.Max = plot.LogScale{}, min(p.X.Min, 0.02), max(p.X.Max, 200)
		var ticks plot.ConstantTicks
		for _, v := range []float64{0.1, 0.3, 1, 3, 10, 30, 100} {
			ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', -1, 64)})
		}
		p.X.Tick.Marker = ticks
		panels = append(panels, p)
	}
	const labelWidth, panelWidth, margin = 190, 320, 10
	image := vgsvg.New(vg.Length(labelWidth+panelWidth*len(panels)+2*margin), vg.Length(80+16*height))
	whole := draw.New(image)
	whole.SetColor(color.White)
	whole.Fill(whole.Rectangle.Path())
	for i, p := range panels {
		left := vg.Length(margin + labelWidth + panelWidth*i)
		if i == 0 {
			left = margin
		}
		p.Draw(draw.Crop(whole, left, -vg.Length(margin+panelWidth*(len(panels)-1-i)), margin, -margin))
	}
	return save(image, path)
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
			if v[i], err = strconv.ParseFloat(record[i+1], 64); err != nil {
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
			c := palette[[]int{ours, matrix, isal}[i%3]]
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
