package main

import (
	"bytes"
	"fmt"
	"go/format"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// unrolledGo returns the pure Go twins of the unrolled encoders.
func unrolledGo() []byte {
	out := bytes.NewBufferString(header + "package pyrit\n\nimport \"encoding/binary\"\n\n")
	fmt.Fprint(out, `// quarters returns the eight bytes at q of each word of a block.
func quarters(block *[128]byte, q int) (a, b, c, d uint64) {
	e := binary.NativeEndian
	return e.Uint64(block[q&24:]), e.Uint64(block[q&24+32:]), e.Uint64(block[q&24+64:]), e.Uint64(block[q&24+96:])
}
`)
	for m := 1; m <= op.MaxUnrolled; m++ {
		g := defaultMatrix(m)
		var sums []string
		for i := range 4 * m {
			sums = append(sums, fmt.Sprint("s", i))
		}
		fmt.Fprintf(out, "\nfunc unrolled%d(regs *registers, in *[16]*[128]byte, k int) {\nfor q := range 4 {\n", m)
		fmt.Fprintf(out, "var %s uint64\n", strings.Join(sums, ", "))
		fmt.Fprint(out, "var a, b, c, d uint64\nswitch k {\n")
		for j := len(g[0]) - 1; j >= 0; j-- {
			var steps []string
			walk(column(g, j), func(m move) {
				steps = append(steps, fmt.Sprintf("%c ^= %c", 'a'+m.to, 'a'+m.from))
			}, func(i, t, r int) {
				steps = append(steps, fmt.Sprintf("%s ^= %c", sums[4*i+t], 'a'+r))
			})
			fmt.Fprintf(out, "case %d:\na, b, c, d = quarters(in[%d], 8*q)\n%s\n", j+1, j, strings.Join(steps, "\n"))
			if j > 0 {
				fmt.Fprint(out, "fallthrough\n")
			}
		}
		fmt.Fprint(out, "}\n")
		for i, s := range sums {
			fmt.Fprintf(out, "regs[%d+q] = %s\n", 4*i, s)
		}
		fmt.Fprint(out, "}\n}\n")
	}
	return must(format.Source(out.Bytes()))
}
