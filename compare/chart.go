package main

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Blue is a win and orange a loss, which most kinds of color blindness can tell apart.
var (
	lossColor = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	winColor  = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	palette   = []color.Color{lossColor, winColor, color.RGBA{0x00, 0x9e, 0x73, 0xff}}
)

func newPlot(title, x, y string) *plot.Plot {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	plotter.DefaultFont = plot.DefaultFont
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	return p
}

func addGrid(p *plot.Plot) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe0}, color.Gray{0xe0}
	p.Add(grid)
}

// addLabels writes texts at points, aligned to them as given.
func addLabels(p *plot.Plot, labels plotter.XYLabels, align text.XAlignment) error {
	l, err := plotter.NewLabels(labels)
	if err != nil {
		return err
	}
	for i := range l.TextStyle {
		l.TextStyle[i].XAlign, l.TextStyle[i].YAlign, l.TextStyle[i].Font.Size = align, text.YCenter, 9
	}
	p.Add(l)
	return nil
}

// save draws rows of plots, each of the given size, to an SVG file. The text is laid
// out in a font that few readers have, so the file names others with the same widths.
func save(plots [][]*plot.Plot, width, height vg.Length, path string) error {
	const margin = 8
	tiles := draw.Tiles{Rows: len(plots), Cols: len(plots[0]), PadX: margin, PadY: margin,
		PadTop: margin, PadRight: margin, PadLeft: margin, PadBottom: margin}
	image := vgsvg.New(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows))
	canvas := draw.New(image)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Rectangle.Path())
	for i, row := range plot.Align(plots, tiles, canvas) {
		for j, c := range row {
			plots[i][j].Draw(c)
		}
	}
	var svg strings.Builder
	if _, err := image.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(strings.ReplaceAll(svg.String(), "Liberation Sans;",
		"Liberation Sans,Arial,Helvetica,sans-serif;")), 0o644)
}

// drawChart draws a bar for each workload that encodes or rebuilds, in a panel for each kernel.
// A bar starts at 1, and its length is the logarithm of the ratio to the peer.
func drawChart(tables []table, path string) error {
	const rowHeight, margins, width = 13, 80, 560
	var panels []*plot.Plot
	var rows []row
	for _, t := range tables {
		rows = slices.DeleteFunc(slices.Clone(t.rows), func(r row) bool { return r.task > rebuildAny })
		if len(rows) == 0 {
			return errors.New("the chart needs a workload that encodes or rebuilds")
		}
		slices.Reverse(rows) // The first bar is drawn at the bottom.
		p, err := barChart(t.kernel, rows)
		if err != nil {
			return err
		}
		panels = append(panels, p)
	}
	return save([][]*plot.Plot{panels}, width, vg.Length(margins+rowHeight*len(rows)), path)
}

func barChart(kernel string, rows []row) (*plot.Plot, error) {
	const fewestDoublings, mostDoublings, barWidth = -1, 3, 9
	p := newPlot("pyrit's speed over klauspost/reedsolomon's best, on one core ("+kernel+")", "", "")
	addGrid(p)
	wins, losses := make(plotter.Values, len(rows)), make(plotter.Values, len(rows))
	var names []string
	var labels plotter.XYLabels
	for i, r := range rows {
		doublings := min(max(math.Log2(r.overPeer()), fewestDoublings), mostDoublings)
		wins[i], losses[i] = max(doublings, 0), min(doublings, 0)
		names = append(names, r.String())
		labels.XYs = append(labels.XYs, plotter.XY{X: wins[i] + 0.05, Y: float64(i)})
		labels.Labels = append(labels.Labels, ratioText(r.overPeer()))
	}
	for i, values := range []plotter.Values{losses, wins} {
		bars, err := plotter.NewBarChart(values, barWidth)
		if err != nil {
			return nil, err
		}
		bars.Horizontal, bars.Color, bars.LineStyle.Width = true, palette[i], 0
		p.Add(bars)
	}
	var ticks plot.ConstantTicks
	for doublings := float64(fewestDoublings); doublings <= mostDoublings; doublings++ {
		ticks = append(ticks, plot.Tick{Value: doublings, Label: fmt.Sprintf("%g×", math.Exp2(doublings))})
	}
	err := addLabels(p, labels, text.XLeft)
	p.NominalY(names...)
	p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, fewestDoublings, mostDoublings+0.4
	return p, err
}
