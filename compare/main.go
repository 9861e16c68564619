// Compare races pyrit against other erasure coders, on one core, in one process
// and on the same buffers. It prints a Markdown table for each kernel.
//
//	go run .                        klauspost/reedsolomon and storj.io/infectious
//	go run -tags isal .             and Intel ISA-L, from Debian's libisal-dev
//	go run -tags purego,noasm .     both libraries in pure Go
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/pyrit/pyrit"
)

func main() {
	log.SetFlags(0)
	usable := pyrit.Kernels()
	var (
		kernels = flag.String("kernels", strings.Join(usable[:max(len(usable)-1, 1)], ","), "pyrit's `kernels` to race; avx2 holds the peers to AVX2 too")
		only    = flag.String("run", "", "race only the workloads that match this `regexp`")
		rounds  = flag.Int("rounds", 21, "samples of each coder")
		sample  = flag.Duration("sample", 20*time.Millisecond, "the length of a sample")
		chart   = flag.String("chart", "", "draw the results to this SVG `file`")
		figure  = flag.String("figure", "", "race nothing; draw the CSV of examples/paper, from standard input, to this SVG `file`")
	)
	flag.Parse()
	var err error
	if *figure != "" {
		err = drawFigure(os.Stdin, *figure)
	} else {
		err = compare(os.Stdout, strings.Split(*kernels, ","), *only, timing{*rounds, *sample}, *chart)
	}
	if err != nil {
		log.Fatal("compare: ", err)
	}
}

func compare(out io.Writer, kernels []string, only string, t timing, chart string) error {
	filter, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool { return !filter.MatchString(w.String()) })
	if len(chosen) == 0 || t.rounds < 1 {
		return fmt.Errorf("nothing to race: %d workloads match %q, for %d rounds", len(chosen), only, t.rounds)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	fmt.Fprintln(out, environment())
	var tables []table
	for i, kernel := range kernels {
		results := table{kernel: kernel}
		for j, w := range chosen {
			log.Printf("[%d/%d] %s: %v", i*len(chosen)+j+1, len(kernels)*len(chosen), kernel, w)
			r, err := race(w, kernel, t)
			if err != nil {
				return fmt.Errorf("%v: %w", w, err)
			}
			results.rows = append(results.rows, r)
		}
		results.print(out)
		tables = append(tables, results)
	}
	if chart != "" {
		return drawChart(tables, chart)
	}
	return nil
}
