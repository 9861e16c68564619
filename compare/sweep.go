package main

import (
	"fmt"
	"image/color"
	"io"
	"log"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// A grid is every code of some k and some m, at some shard sizes.
type grid struct{ ks, ms, sizes []int }

// fullGrid has sizes on both sides of each power of two, since that is where an FFT has its cliffs.
var fullGrid = grid{
	ks:    []int{4, 8, 12, 17, 24, 33, 64, 100, 150, 300},
	ms:    []int{2, 3, 4, 6, 8, 12, 17, 32, 64},
	sizes: []int{kib, 32 * kib, 256 * kib},
}

// sweep races a grid against the peer, for encoding and for new losses. It draws the ratios as
// a row of heat maps for each kernel and task, and prints a summary of each map.
func sweep(out io.Writer, kernels []string, g grid, t timing, path string) error {
	fmt.Fprintf(out, "%s\n\n| sweep | median | worst | lost |\n|---|---|---|---|\n", environment())
	var maps [][]*plot.Plot
	for _, kernel := range kernels {
		for _, task := range []task{encode, rebuildAny} {
			var line []*plot.Plot
			for _, size := range g.sizes {
				title := fmt.Sprintf("%s, %s: %s", kernel, sizeName(size),
					map[bool]string{true: "Encode", false: "new losses"}[task == encode])
				log.Print(title)
				rows, err := g.race(workload{task: task, size: size}, kernel, t)
				if err != nil {
					return err
				}
				summarizeMap(out, title, rows)
				p, err := heatMap{g, rows}.plot(title)
				if err != nil {
					return err
				}
				line = append(line, p)
			}
			maps = append(maps, line)
		}
	}
	const margins, cellWidth, cellHeight = 70, 27, 15
	return save(maps, vg.Length(margins+cellWidth*len(g.ms)), vg.Length(margins+cellHeight*len(g.ks)), path)
}

// race returns a row for each code, with m changing fastest.
func (g grid) race(w workload, kernel string, t timing) (rows []row, err error) {
	for _, w.k = range g.ks {
		for _, w.m = range g.ms {
			r, err := raceAmong(w, []string{kernel}, t, goEntrants)
			if err != nil {
				return nil, err
			}
			rows = append(rows, r...)
		}
	}
	return rows, nil
}

// A heatMap is the results of a grid. It is a [plotter.GridXYZ], and its own palette.
type heatMap struct {
	grid
	rows []row
}

func (h heatMap) Dims() (columns, rows int) { return len(h.ms), len(h.ks) }
func (h heatMap) X(column int) float64      { return float64(column) }
func (h heatMap) Y(row int) float64         { return float64(row) }
func (h heatMap) ratio(c, r int) float64    { return h.rows[r*len(h.ms)+c].overPeer() }

// Z runs from −1 to 1. A small loss must stand out as much as a large win.
func (h heatMap) Z(column, row int) float64 {
	doublings := math.Log2(h.ratio(column, row))
	if doublings < 0 {
		return max(doublings-0.3, -1)
	}
	return min(0.1+doublings/2.5, 1)
}

// Colors runs from orange through white to blue, and stays light enough for black text.
func (heatMap) Colors() (colors []color.Color) {
	const shades, darkest = 20, 170
	for i := -shades; i <= shades; i++ {
		c := winColor
		if i < 0 {
			c = lossColor
		}
		colors = append(colors, color.NRGBA{c.R, c.G, c.B, uint8(darkest * max(i, -i) / shades)})
	}
	return colors
}

func (h heatMap) plot(title string) (*plot.Plot, error) {
	p, cells := newPlot(title, "m", "k"), plotter.NewHeatMap(h, h)
	cells.Min, cells.Max = -1, 1
	p.Add(cells)
	var labels plotter.XYLabels
	for r := range h.ks {
		for c := range h.ms {
			labels.XYs = append(labels.XYs, plotter.XY{X: h.X(c), Y: h.Y(r)})
			labels.Labels = append(labels.Labels, ratioText(h.ratio(c, r)))
		}
	}
	names := func(numbers []int) []string { return strings.Fields(strings.Trim(fmt.Sprint(numbers), "[]")) }
	p.NominalX(names(h.ms)...)
	p.NominalY(names(h.ks)...)
	return p, addLabels(p, labels, text.XCenter)
}

func summarizeMap(out io.Writer, title string, rows []row) {
	var ratios []float64
	lost := 0
	for _, r := range rows {
		ratios = append(ratios, r.overPeer())
		if r.overPeer() < 1 {
			lost++
		}
	}
	worst := slices.Index(ratios, slices.Min(ratios))
	fmt.Fprintf(out, "| %s | %s | %s at %d+%d | %d of %d cells |\n",
		title, ratioText(summarize(ratios).median), ratioText(ratios[worst]),
		rows[worst].k, rows[worst].m, lost, len(rows))
}
