package main

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// fileHeader starts each of the library's assembly files.
const fileHeader = header + `//go:build !purego

#include "funcdata.h"
#include "go_asm.h"
#include "textflag.h"
`

// assemblyHeader starts those that have a table of routines.
const assemblyHeader = fileHeader + `
// A routine has no frame. It is reached through a table, never by its name.
#define ROUTINE(name) TEXT name<>(SB), NOSPLIT|NOFRAME, $0-0
#define ENTRY(table, n, name) DATA table+((n)*8)(SB)/8, $name<>(SB)
#define ENTRIES(table, n, a, b, c, d, e, f, g, h) ENTRY(table, n, a); ENTRY(table, n+1, b); \
	ENTRY(table, n+2, c); ENTRY(table, n+3, d); ENTRY(table, n+4, e); ENTRY(table, n+5, f); \
	ENTRY(table, n+6, g); ENTRY(table, n+7, h)

// A table points here for the routines that its kernel does not have.
ROUTINE(none)
	UNDEF
`

// A section is the routines of one kernel in an assembly file, with their macros and their table.
type section struct {
	out *bytes.Buffer

	// prefix starts the symbols. It is short because thousands of them end up in a program, even a stripped one.
	prefix string

	table  []string // table holds the symbol of each routine.
	macros []string
}

func newSection(out *bytes.Buffer, kernel, prefix string, routines int) *section {
	s := &section{out: out, prefix: prefix, table: make([]string, routines)}
	s.printf("\n// The %s kernel. Package internal/op says what each routine does.\n\n", kernel)
	return s
}

func (s *section) printf(format string, args ...any) { fmt.Fprintf(s.out, format, args...) }

// define writes a macro that lasts to the end of the section.
func (s *section) define(name, parameters, body string) {
	s.macros = append(s.macros, name)
	body = strings.ReplaceAll(cmp.Or(body, "NOP"), "\n", "; \\\n\t")
	s.printf("#define %s%s %s\n", name, parameters, strings.ReplaceAll(body, ":;", ":"))
}

// symbol enters a routine in the table, and returns its symbol.
func (s *section) symbol(number int, name string) string {
	s.table[number] = s.prefix + name
	return s.table[number]
}

// routine writes a routine out in full.
func (s *section) routine(number int, name string, body ...string) {
	s.printf("\nROUTINE(%s)\n%s", s.symbol(number, name), indent(lines(body...)))
}

// writeTable writes a table of addresses.
func (s *section) writeTable(symbol string, entries []string) {
	s.printf("\nGLOBL %s(SB), RODATA|NOPTR, $%d\n", symbol, 8*len(entries))
	for n := range entries {
		entries[n] = cmp.Or(entries[n], "none")
	}
	n := 0
	for ; n+8 <= len(entries); n += 8 {
		s.printf("ENTRIES(%s, %d, %s)\n", symbol, n, strings.Join(entries[n:n+8], ", "))
	}
	for ; n < len(entries); n++ {
		s.printf("ENTRY(%s, %d, %s)\n", symbol, n, entries[n])
	}
}

// end writes the table of routines, as the Go variable with the given name.
func (s *section) end(variable string) {
	s.writeTable("·"+variable, s.table)
	s.printf("\n")
	for _, name := range s.macros {
		s.printf("#undef %s\n", name)
	}
}

// seq puts instructions on one line, and lines puts them on one each.
func seq(parts ...string) string   { return join(parts, "; ") }
func lines(parts ...string) string { return join(parts, "\n") }

func join(parts []string, separator string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(s string) bool { return s == "" }), separator)
}

func when(condition bool, text ...string) string {
	if condition {
		return lines(text...)
	}
	return ""
}

// each returns one instruction for each register, four to a line.
func each(regs []string, instruction func(t int, reg string) string) string {
	var all, rows []string
	for t, reg := range regs {
		all = append(all, instruction(t, reg))
	}
	for row := range slices.Chunk(all, 4) {
		rows = append(rows, seq(row...))
	}
	return lines(rows...)
}

// indent puts a tab before each line that is no label.
func indent(body string) (text string) {
	for line := range strings.SplitSeq(body, "\n") {
		if !strings.HasSuffix(line, ":") {
			text += "\t"
		}
		text += line + "\n"
	}
	return text
}

func call(macro string, args ...string) string { return macro + "(" + strings.Join(args, ", ") + ")" }

// numbered returns n names from a format and consecutive numbers.
func numbered(format string, first, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprintf(format, first+i))
	}
	return names
}

func pick(regs []string, indexes []int) (picked []string) {
	for _, i := range indexes {
		picked = append(picked, regs[i])
	}
	return picked
}

// members returns the positions of the bits that are set.
func members(set int) (indexes []int) {
	for i := 0; set>>i != 0; i++ {
		if set>>i&1 == 1 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// A constant is 32 bytes of data, with their symbol.
type constant struct {
	name   string
	values [4]uint64
}

func constants(all ...constant) (text string) {
	for _, c := range all {
		text += fmt.Sprintf("\nGLOBL %s<>(SB), RODATA|NOPTR, $32\n", c.name)
		for i, v := range c.values {
			text += fmt.Sprintf("DATA %s<>+%d(SB)/8, $%#x\n", c.name, 8*i, v)
		}
	}
	return text
}

// stoppableFunction returns a function that Go calls by name, and whose parameters take argumentSize bytes.
func stoppableFunction(name, parameters string, argumentSize int, body string) string {
	return fmt.Sprintf("\n// The frame is only there to have a stack check, "+
		"at which the goroutine can be stopped.\n//\n"+
		"// func %s(%s)\nTEXT ·%[1]s(SB), 0, $256-%[3]d\n%s", name, parameters, argumentSize, indent(body))
}
