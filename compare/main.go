// Compare races pyrit against other erasure coders, on one core, in one process
// and on the same buffers. It prints a Markdown table for each kernel.
//
//	go run .                        klauspost/reedsolomon and storj.io/infectious
//	go run -tags isal .             and Intel ISA-L, which cgo must find
//	go run -tags purego,noasm .     both libraries in pure Go
//	go run . -sweep FILE.svg        a grid of codes and shard sizes, as heat maps
//	go run . -draws 120 -seed 7     codes, sizes and tasks that are drawn at random
//	go run . -draws 120 -short      the same, on shards of 16 B to 2 KiB
//	go run . -files                 package shardfile, against coding and checksums alone
//	go run . -par2                  the command, against Debian's par2
//	go run . -memory                the scratch memory for a very wide code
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
		kernels = flag.String("kernels", strings.Join(usable[:max(len(usable)-1, 1)], ","),
			"pyrit's `kernels` to race; avx2 holds the peers to AVX2 too, and generic to SSSE3")
		only   = flag.String("run", "", "race only the workloads that match this `regexp`")
		rounds = flag.Int("rounds", 21, "samples of each coder")
		sample = flag.Duration("sample", 20*time.Millisecond, "the length of a sample")
		chart  = flag.String("chart", "", "draw the results to this SVG `file`")
		figure = flag.String("figure", "",
			"race nothing; draw the CSV of examples/paper, from standard input, to this SVG `file`")
		heatMaps = flag.String("sweep", "", "race a grid of codes instead, and draw it to this SVG `file`")
		draws    = flag.Int("draws", 0, "race `n` workloads that are drawn at random instead")
		seed     = flag.Uint64("seed", 1, "the seed of those draws")
		short    = flag.Bool("short", false, "draw shards of 16 B to 2 KiB, in place of 200 B to 1 MiB")
		files    = flag.Bool("files", false, "race package shardfile instead")
		par2     = flag.Bool("par2", false, "race the command against par2 instead, on a file of 500 MB")
		memory   = flag.Bool("memory", false, "compare scratch memory instead")
	)
	flag.Parse()
	runtime.GOMAXPROCS(1)
	var err error
	switch t := (timing{*rounds, *sample}); {
	case *figure != "":
		err = drawFigure(os.Stdin, *figure)
	case t.rounds < 1:
		err = fmt.Errorf("%d rounds; need at least 1", t.rounds)
	case *heatMaps != "":
		err = sweep(os.Stdout, strings.Split(*kernels, ","), fullGrid, t, *heatMaps)
	case *draws > 0 && *short:
		err = raceDrawn(os.Stdout, strings.Split(*kernels, ","), drawnWorkloads(*seed, *draws, packets), t)
	case *draws > 0:
		err = raceDrawn(os.Stdout, strings.Split(*kernels, ","), drawnWorkloads(*seed, *draws, anySize), t)
	case *files:
		err = raceShardFiles(os.Stdout, []int{4 * mib, 256 * mib}, t)
	case *par2:
		err = racePar2(os.Stdout, 500e6, min(t.rounds, 3))
	case *memory:
		err = compareMemory(os.Stdout, workload{k: 4096, m: 12288, size: 32 * kib})
	default:
		err = compare(os.Stdout, strings.Split(*kernels, ","), *only, t, *chart)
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
	chosen := slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool {
		return !filter.MatchString(w.String())
	})
	if len(chosen) == 0 {
		return fmt.Errorf("no workload matches %q", only)
	}
	fmt.Fprintln(out, environment())
	tables, err := raceAll(chosen, kernels, func(w workload) ([]row, error) { return race(w, kernels, t) })
	if err != nil {
		return err
	}
	for _, results := range tables {
		results.print(out)
	}
	if chart != "" {
		return drawChart(tables, chart)
	}
	return nil
}
