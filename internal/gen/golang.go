package main

import (
	"bytes"
	"fmt"
	"go/format"
	"strings"

	"github.com/pyrit/pyrit/internal/op"
)

// unrolledGo returns the pure Go twins of the unrolled encoders. Each does one
// row, because the sums of more would not fit the registers of amd64.
func unrolledGo() []byte {
	out := bytes.NewBufferString(header + "package words\n\n")
	fmt.Fprint(out, "// UnrolledRows is op.Unrolled + row, on a block of each of k shards.\n",
		"func UnrolledRows(row int, regs *Registers, in *[16]*[128]byte, k int) {\nswitch row {\n")
	for row := range 16 {
		fmt.Fprintf(out, "case %d:\n", row)
		for a := range row%op.UnrolledRows + 1 {
			fmt.Fprintf(out, "unrolledRow%d((*[16]uint64)(regs[%d:]), in, k)\n", row-a, 16*a)
		}
	}
	fmt.Fprint(out, "}\n}\n")
	for row := range 16 {
		columns := unrolledColumns(row)
		fmt.Fprintf(out, "\nfunc unrolledRow%d(acc *[16]uint64, in *[16]*[128]byte, k int) {\n", row)
		fmt.Fprint(out, "for q := range 4 {\nvar a, b, c, d, s0, s1, s2, s3 uint64\n")
		for j, column := range columns {
			if j > 0 {
				fmt.Fprintf(out, "if k == %d { goto done }\n", j)
			}
			sums := numbered("s%d", 0, 4)
			for t := range sums {
				sums[t] += "^" + strings.Join(pick(numbered("%c", 'a', 4), members(combination(column[0], t))), "^")
			}
			fmt.Fprintf(out, "a, b, c, d = Quarters(in[%d], 8*q)\ns0, s1, s2, s3 = %s\n", j, strings.Join(sums, ", "))
		}
		fmt.Fprint(out, when(len(columns) > 1, "done:\n"),
			"acc[q], acc[4+q], acc[8+q], acc[12+q] = s0, s1, s2, s3\n}\n}\n")
	}
	return must(format.Source(out.Bytes()))
}

// productsGo returns the pure Go twins of the constants' macros. Each is the in-place
// program written as expressions, whose common parts the compiler computes once.
func productsGo(programs *inPlacePrograms) []byte {
	out := bytes.NewBufferString(header + "package span\n\n")
	function := func(c int) string {
		regs, results := numbered("%c", 'a', 8), make([]string, 8)
		for _, m := range programs[c].moves {
			if from := regs[m.from]; len(from) > 1 {
				regs[m.to] += "^(" + from + ")"
			} else {
				regs[m.to] += "^" + from
			}
		}
		for t, r := range programs[c].output {
			results[t] = regs[r]
			if c == 0 {
				results[t] = "0"
			}
		}
		return "(a, b, c, d, e, f, g, h uint64) (_, _, _, _, _, _, _, _ uint64) {\nreturn " +
			strings.Join(results, ", ") + "\n}"
	}
	fmt.Fprintf(out, "// convertSymbols is the map of op.Convert.\nfunc convertSymbols%s\n\n", function(conversion))
	fmt.Fprint(out, "// timesConstant[c] is the product by the constant c.\nvar timesConstant = [256]columnMap{\n")
	for c := range 256 {
		fmt.Fprintf(out, "%d: func%s,\n", c, function(c))
	}
	fmt.Fprint(out, "}\n")
	return must(format.Source(out.Bytes()))
}
