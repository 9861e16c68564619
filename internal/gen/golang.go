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
		fmt.Fprintf(out, "\nfunc unrolled%d(regs *registers, in *[16]*[128]byte, k int) {\n", m)
		// A row at a time is fastest: more would not fit the registers of amd64.
		for row := range m {
			fmt.Fprint(out, "for q := range 4 {\nvar a, b, c, d, s0, s1, s2, s3 uint64\n")
			for j := range g[0] {
				if j > 0 {
					fmt.Fprintf(out, "if k == %d { goto done%d }\n", j, row)
				}
				fmt.Fprintf(out, "a, b, c, d = quarters(in[%d], 8*q)\n", j)
				held := [4]string{"a", "b", "c", "d"}
				var sums [4]string
				for t := range sums {
					sums[t] = fmt.Sprint("s", t)
					for i, name := range held {
						if combination(column(g, j)[row], t)>>i&1 == 1 {
							sums[t] += "^" + name
						}
					}
				}
				fmt.Fprintf(out, "s0, s1, s2, s3 = %s\n", strings.Join(sums[:], ", "))
			}
			fmt.Fprintf(out, "done%d:\nregs[%d+q], regs[%d+q], regs[%d+q], regs[%d+q] = s0, s1, s2, s3\n}\n", row, 16*row, 16*row+4, 16*row+8, 16*row+12)
		}
		fmt.Fprint(out, "}\n")
	}
	return must(format.Source(out.Bytes()))
}
