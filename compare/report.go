package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

var columnNames = [columns]string{
	"pyrit", "klauspost matrix", "Leopard", "ISA-L", "infectious", "XOR pass", "pyrit's Encode", "copy",
}

// environment returns the CPU and the versions.
func environment() string {
	cpu := cpuid.CPU
	parts := []string{fmt.Sprintf("%s (family %d, model %d, GFNI: %t)",
		cpu.BrandName, cpu.Family, cpu.Model, cpu.Has(cpuid.GFNI)),
		runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH}
	if cpu.BrandName == "" { // as under the noasm tag
		parts[0] = "unknown CPU"
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if strings.HasSuffix(dep.Path, "/reedsolomon") || strings.HasSuffix(dep.Path, "/infectious") {
				parts = append(parts, dep.Path+" "+dep.Version)
			}
		}
	}
	if isalVersion != "" {
		parts = append(parts, "ISA-L "+isalVersion)
	}
	return strings.Join(parts, "; ")
}

type table struct {
	kernel string
	rows   []row
}

// speedUp returns how many times as fast pyrit is as the best of the columns, or 0 if none ran.
func (r row) speedUp(over ...int) (ratio float64) {
	for _, c := range over {
		if t := r.results[c].over(r.results[ours]); t > 0 && (ratio == 0 || t < ratio) {
			ratio = t
		}
	}
	return ratio
}

// overPeer returns the speed-up over the better codec of klauspost/reedsolomon.
func (r row) overPeer() float64 { return r.speedUp(matrix, leopard) }

// ratioText rounds down, so that a loss never reads as 1.00.
func ratioText(ratio float64) string {
	if ratio >= 10 {
		return fmt.Sprintf("%.0f", math.Floor(ratio))
	}
	return fmt.Sprintf("%.2f", math.Floor(100*ratio)/100)
}

func (r row) cell(column int) string {
	result := r.results[column]
	switch {
	case result.median == 0:
		return ""
	case r.bytes() == 0:
		return fmt.Sprintf("%.0f ns ±%.0f%%", result.median, 100*result.spread)
	}
	return fmt.Sprintf("%s ±%.0f%%", threeDigits(float64(r.bytes())/result.median), 100*result.spread)
}

func threeDigits(v float64) string {
	if v >= 100 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%#.3g", v)
}

// print writes speeds in GB/s of data, and ratios in which above 1 is a win.
func (t table) print(out io.Writer) {
	type field struct {
		name string
		text func(row) string
	}
	fields := []field{{t.kernel + ", GB/s", func(r row) string { return r.String() }}}
	for c, name := range columnNames {
		fields = append(fields, field{name, func(r row) string { return r.cell(c) }})
	}
	ratio := func(name string, over ...int) {
		fields = append(fields, field{name, func(r row) string {
			if v := r.speedUp(over...); v > 0 {
				return threeDigits(v)
			}
			return ""
		}})
	}
	ratio("× best Go peer", matrix, leopard, storj)
	ratio("× ISA-L", isal)
	ratio("× pass", pass)
	ratio("× Encode", ownEncode)
	ratio("× copy", plainCopy)
	fields = slices.DeleteFunc(fields, func(f field) bool {
		return !slices.ContainsFunc(t.rows, func(r row) bool { return f.text(r) != "" })
	})
	line := func(text func(field) string) {
		for _, f := range fields {
			fmt.Fprint(out, "| ", text(f), " ")
		}
		fmt.Fprintln(out, "|")
	}
	fmt.Fprintln(out)
	line(func(f field) string { return f.name })
	line(func(field) string { return "---" })
	for _, r := range t.rows {
		line(func(f field) string { return f.text(r) })
	}
}
