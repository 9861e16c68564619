package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/pyrit/pyrit/shardfile"
)

// isQuiet turns off progress and advice.
var isQuiet bool

// advise prints a line on standard error about something that does not change the exit status.
func advise(format string, args ...any) {
	if !isQuiet {
		fmt.Fprintf(os.Stderr, "pyrit: "+format+"\n", args...)
	}
}

// describe returns an error's text without the name of the package that it comes from.
func describe(err error) string {
	return strings.ReplaceAll(strings.TrimPrefix(err.Error(), "pyrit: "), "shardfile: ", "")
}

// printable quotes a name that could break a line or steer a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}

// errorAt returns an error of the file system under the name that the user knows.
func errorAt(path string, err error) error {
	var pathErr *fs.PathError
	var linkErr *os.LinkError
	switch {
	case errors.As(err, &pathErr):
		return &fs.PathError{Op: pathErr.Op, Path: printable(path), Err: pathErr.Err}
	case errors.As(err, &linkErr):
		return &fs.PathError{Op: linkErr.Op, Path: printable(path), Err: linkErr.Err}
	}
	return err
}

// maxListed keeps a message about many files or ranges readable.
const maxListed = 20

func list(items []string) string {
	if more := len(items) - maxListed; more > 0 {
		return fmt.Sprintf("%s, and %d more", strings.Join(items[:maxListed], ", "), more)
	}
	return strings.Join(items, ", ")
}

func listRanges(ranges []shardfile.Range) string {
	var items []string
	for _, r := range ranges {
		items = append(items, r.String())
	}
	return list(items)
}
