package main

import (
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"slices"
	"strings"
)

// A drawing is an SVG file in the making.
type drawing struct{ strings.Builder }

// Blue is a win and orange a loss, which most kinds of color blindness can tell apart.
const winColor, lossColor = "#0072b2", "#d55e00"

func colorOf(ratio float64) string {
	if ratio < 1 {
		return lossColor
	}
	return winColor
}

// ratioText rounds down, so that a loss never reads as 1.00.
func ratioText(ratio float64) string {
	if ratio >= 10 {
		return fmt.Sprintf("%.0f", math.Floor(ratio))
	}
	return fmt.Sprintf("%.2f", math.Floor(100*ratio)/100)
}

func (d *drawing) text(x, y float64, anchor, text string) {
	fmt.Fprintf(d, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, html.EscapeString(text))
}

func (d *drawing) box(x, y, width, height float64, color string, opacity float64) {
	fmt.Fprintf(d, "<rect x=\"%.1f\" y=\"%.0f\" width=\"%.1f\" height=\"%.0f\" fill=\"%s\" opacity=\"%.2f\"/>\n", x, y, width, height, color, opacity)
}

func (d *drawing) save(path string, width, height float64) error {
	const frame = `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" font-family="Arial,Helvetica,sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
%s</svg>
`
	return os.WriteFile(path, fmt.Appendf(nil, frame, width, height, d.String()), 0o644)
}

// kernelTitle says what a kernel is raced against.
func kernelTitle(kernel string) string {
	if kernel == "avx2" {
		return "both on AVX2"
	}
	return kernel + " against the peer's best"
}

// drawChart draws a bar for each workload that encodes or rebuilds, in a panel for each kernel.
// A bar starts at 1, and its length is the logarithm of the ratio to the peer.
func drawChart(tables []table, path string) error {
	const labelWidth, panelWidth, top, rowHeight, perDoubling = 320, 340, 62, 16, 50
	var d drawing
	bottom := 0.0
	for i, t := range tables {
		rows := slices.DeleteFunc(slices.Clone(t.rows), func(r row) bool { return r.task > rebuildAny })
		if len(rows) == 0 {
			return errors.New("the chart needs a workload that encodes or rebuilds")
		}
		one := float64(labelWidth + i*panelWidth + 2.8*perDoubling)
		bottom = float64(top + len(rows)*rowHeight)
		d.text(one, 42, "middle", kernelTitle(t.kernel))
		for doublings := -2.0; doublings <= 3; doublings++ {
			d.box(one+doublings*perDoubling-0.5, top-6, 1, bottom-top+8, "black", 0.12)
			d.text(one+doublings*perDoubling, bottom+16, "middle", fmt.Sprintf("%g×", math.Exp2(doublings)))
		}
		for j, r := range rows {
			y, ratio := float64(top+j*rowHeight), r.speedUp(matrix, leopard)
			length := perDoubling * min(max(math.Log2(ratio), -2.1), 3.2)
			d.box(one+min(length, 0), y, math.Abs(length), rowHeight-4, colorOf(ratio), 1)
			if ratio < 1 {
				d.text(one+length-4, y+10, "end", ratioText(ratio))
			} else {
				d.text(one+length+4, y+10, "start", ratioText(ratio))
			}
			if i == 0 {
				d.text(labelWidth-8, y+10, "end", r.String())
			}
		}
		d.box(one-0.5, top-6, 1, bottom-top+8, "black", 1)
	}
	width := float64(labelWidth + len(tables)*panelWidth)
	d.text(width/2, 18, "middle", "pyrit's speed over klauspost/reedsolomon's best, on one core. Orange is a loss.")
	return d.save(path, width, bottom+28)
}
