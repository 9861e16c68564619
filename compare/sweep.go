package main

import (
	"fmt"
	"io"
	"log"
	"math"
	"slices"
)

// A grid is every code of some k and some m, at some shard sizes.
type grid struct{ ks, ms, sizes []int }

// fullGrid has sizes on both sides of each power of two, since that is where an FFT has its cliffs.
var fullGrid = grid{
	ks:    []int{4, 8, 12, 17, 24, 33, 64, 100, 150, 300},
	ms:    []int{2, 3, 4, 6, 8, 12, 17, 32, 64},
	sizes: []int{kib, 32 * kib, 256 * kib},
}

// The layout of a heat map.
const cellWidth, cellHeight, mapMargin = 36, 17, 46

// sweep races a grid against the peer, for encoding and for new losses. It draws the ratios as
// a row of heat maps for each kernel and task, and prints a summary of each map.
func sweep(out io.Writer, kernels []string, g grid, t timing, path string) error {
	fmt.Fprintf(out, "%s\n\n| sweep | median | worst | lost |\n|---|---|---|---|\n", environment())
	width, height := float64(mapMargin+len(g.ms)*cellWidth), float64(mapMargin+(len(g.ks)+1)*cellHeight)
	var d drawing
	top := 30.0
	for _, kernel := range kernels {
		for _, task := range []task{encode, rebuildAny} {
			for i, size := range g.sizes {
				title := fmt.Sprintf("%s, %s: %s", kernel, sizeName(size), map[bool]string{true: "Encode", false: "new losses"}[task == encode])
				log.Print(title)
				rows, err := g.race(workload{task: task, size: size}, kernel, t)
				if err != nil {
					return err
				}
				d.heatMap(float64(i)*width, top, title, g, rows)
				summarizeMap(out, title, rows)
			}
			top += height
		}
	}
	total := width*float64(len(g.sizes)) + 10
	d.text(total/2, 18, "middle", "pyrit's speed over klauspost/reedsolomon's best. Rows are k, and columns m. Orange is a loss.")
	return d.save(path, total, top)
}

// race returns a row for each code, with m changing fastest.
func (g grid) race(w workload, kernel string, t timing) (rows []row, err error) {
	for _, w.k = range g.ks {
		for _, w.m = range g.ms {
			s := newStripes(w)
			r, err := takeTurns(goEntrants(s, kernel), t, s.restore)
			r.workload = w
			if err != nil {
				return nil, fmt.Errorf("%v: %w", w, err)
			}
			rows = append(rows, r)
		}
	}
	return rows, nil
}

func (d *drawing) heatMap(left, top float64, title string, g grid, rows []row) {
	left, top = left+mapMargin, top+mapMargin
	d.text(left+float64(len(g.ms))*cellWidth/2, top-24, "middle", title)
	for i, r := range rows {
		x, y, ratio := left+float64(i%len(g.ms)*cellWidth), top+float64(i/len(g.ms)*cellHeight), r.speedUp(matrix, leopard)
		doublings := math.Abs(math.Log2(ratio))
		if ratio < 1 { // A small loss must stand out as much as a large win.
			doublings = 0.5 + 2*doublings
		}
		d.box(x, y, cellWidth-1, cellHeight-1, colorOf(ratio), min(0.08+0.25*doublings, 0.65))
		d.text(x+cellWidth/2, y+12, "middle", ratioText(ratio))
		if r.m == g.ms[0] {
			d.text(left-6, y+12, "end", fmt.Sprint(r.k))
		}
		if r.k == g.ks[0] {
			d.text(x+cellWidth/2, top-5, "middle", fmt.Sprint(r.m))
		}
	}
}

func summarizeMap(out io.Writer, title string, rows []row) {
	var ratios []float64
	lost := 0
	for _, r := range rows {
		ratios = append(ratios, r.speedUp(matrix, leopard))
		if ratios[len(ratios)-1] < 1 {
			lost++
		}
	}
	worst := slices.Index(ratios, slices.Min(ratios))
	fmt.Fprintf(out, "| %s | %s | %s at %d+%d | %d of %d cells |\n",
		title, ratioText(summarize(ratios).median), ratioText(ratios[worst]), rows[worst].k, rows[worst].m, lost, len(rows))
}
