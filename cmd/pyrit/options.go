package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// options are what the command line says after the command's name.
type options struct {
	files          []string
	k, m           int
	output, name   string
	force, salvage bool

	isRecursive, onlyProblems bool
}

func parseOptions(command string, args []string) (o options, err error) {
	flags := flag.NewFlagSet(command, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&isQuiet, "q", false, "")
	flags.BoolVar(&isQuiet, "quiet", false, "")
	if command != "verify" {
		flags.StringVar(&o.output, "o", "", "")
		flags.StringVar(&o.output, "output", "", "")
		flags.BoolVar(&o.force, "f", false, "")
		flags.BoolVar(&o.force, "force", false, "")
	}
	switch command {
	case "encode":
		o.k, o.m = 10, 4
		flags.Func("k", "", numberInto(&o.k))
		flags.Func("m", "", numberInto(&o.m))
		flags.Func("name", "", func(name string) error {
			if o.name = name; name == "" || strings.ContainsFunc(name, isSeparator) {
				return errors.New("need a name without a directory")
			}
			return nil
		})
	case "verify", "repair":
		flags.BoolVar(&o.isRecursive, "r", false, "")
		flags.BoolVar(&o.onlyProblems, "problems", false, "")
	case "decode":
		o.output = "-"
		flags.BoolVar(&o.salvage, "salvage", false, "")
	}
	o.files, err = parseAnywhere(flags, args)
	if err == nil && len(o.files) == 0 {
		err = fmt.Errorf("%s needs a file", command)
	}
	if runtime.GOOS == "windows" { // Its shells leave wildcards to the program.
		o.files = expandWildcards(o.files)
	}
	return o, err
}

// numberInto parses a flag's number. Unlike package flag, it does not take a leading zero for octal.
func numberInto(n *int) func(string) error {
	return func(text string) error {
		value, err := strconv.ParseInt(text, 10, 0)
		if err != nil {
			value, err = strconv.ParseInt(text, 0, 0)
		}
		*n = int(value)
		return errors.Unwrap(err)
	}
}

// parseAnywhere parses flags that stand before, between or after the files, up to a "--".
func parseAnywhere(flags *flag.FlagSet, args []string) (files []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		parsed := len(args) - len(rest)
		if len(rest) == 0 || parsed > 0 && args[parsed-1] == "--" {
			return append(files, rest...), nil
		}
		files, args = append(files, rest[0]), rest[1:]
	}
}

// expandWildcards replaces each argument that is not itself a file by the files that it matches, if there are any.
func expandWildcards(args []string) (paths []string) {
	for _, arg := range args {
		matches, _ := filepath.Glob(arg) // A bad pattern matches nothing.
		if _, err := os.Lstat(arg); err == nil || len(matches) == 0 {
			matches = []string{arg}
		}
		paths = append(paths, matches...)
	}
	return paths
}
