// Pyrit protects a file with an erasure code. It cuts the file into k data and m parity
// shards that describe and check themselves, and any k of them bring it back.
//
//	pyrit encode [-k 10] [-m 4] [-o DIR] [-f] FILE
//	pyrit decode [-o FILE] [-f] SHARD...
//	pyrit verify SHARD...
//	pyrit repair [-f] SHARD...
//
// Run pyrit -h for the details. The work is done by package
// [github.com/pyrit/pyrit/shardfile].
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"syscall"
)

const usage = `pyrit %s cuts a file into k data and m parity shards. Any k of them bring it back.

Usage:
  pyrit encode [-k 10] [-m 4] [-o DIR] [-f] FILE   make DIR, and k+m shards in it
  pyrit decode [-o FILE] [-f] SHARD...             write the file, to standard output without -o
  pyrit verify SHARD...                            print the state of each shard, and a verdict
  pyrit repair [-f] SHARD...                       rewrite damaged shards and missing ones
  pyrit version

  -k N    the number of data shards
  -m N    the number of parity shards, which is how many may be lost
  -o      where to write; for encode the default is FILE.shards
  -f      replace files that are in the way

A FILE of - is standard input. A SHARD may be a directory, which stands for the files in it.
Shards may have any names and come in any order. Flags may stand before or after the files.

Examples:
  pyrit encode photos.tar
  tar c photos | pyrit encode -k 6 -m 3 -o backup -
  pyrit verify backup
  pyrit repair /mnt/disk*/photos.tar.*.pyrit
  pyrit decode photos.tar.shards -o photos.tar

The exit status is 0 for success, 1 from verify for damage that can be repaired, and 2 otherwise.
`

// The exit statuses.
const (
	exitRepairable = 1
	exitFailure    = 2
)

// errRepairable is how verify asks for exitRepairable. It is not printed.
var errRepairable = errors.New("the damage can be repaired")

func main() {
	removeTemporariesOnSignal()
	err := run(os.Args[1:])
	removeTemporaries()
	switch {
	case err == nil:
	case errors.Is(err, flag.ErrHelp):
		fmt.Printf(usage, version())
	case err == errRepairable:
		os.Exit(exitRepairable)
	default:
		if errors.Is(err, syscall.EMFILE) {
			err = fmt.Errorf("more shards than this process may open files; raise the limit (ulimit -n) or use fewer shards: %w", err)
		}
		fmt.Fprintln(os.Stderr, "pyrit:", describe(err))
		os.Exit(exitFailure)
	}
}

// describe returns an error's text without the name of the package that it comes from.
func describe(err error) string {
	return strings.TrimPrefix(strings.TrimPrefix(err.Error(), "pyrit: "), "shardfile: ")
}

func run(args []string) error {
	if len(args) == 0 {
		return errors.New("need a command: encode, decode, verify or repair; see pyrit -h")
	}
	flags := flag.NewFlagSet(args[0], flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var command func(files []string) error
	switch args[0] {
	case "encode":
		k, m, dir, force := flags.Int("k", 10, ""), flags.Int("m", 4, ""), flags.String("o", "", ""), flags.Bool("f", false, "")
		command = func(files []string) error {
			if len(files) > 1 {
				return fmt.Errorf("encode takes one file, not %d", len(files))
			}
			return encode(files[0], *dir, *k, *m, *force)
		}
	case "decode":
		out, force := flags.String("o", "-", ""), flags.Bool("f", false, "")
		command = func(files []string) error { return decode(files, *out, *force) }
	case "verify":
		command = verify
	case "repair":
		force := flags.Bool("f", false, "")
		command = func(files []string) error { return repair(files, *force) }
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	case "version", "-version", "--version":
		_, err := fmt.Println("pyrit", version())
		return err
	default:
		return fmt.Errorf("unknown command %q; see pyrit -h", args[0])
	}
	files, err := parseAnywhere(flags, args[1:])
	if err != nil {
		return fmt.Errorf("%w; see pyrit -h", err)
	}
	if len(files) == 0 {
		return fmt.Errorf("%s needs a file; see pyrit -h", args[0])
	}
	return command(files)
}

// parseAnywhere parses flags that stand before, between or after the files, up to a "--".
func parseAnywhere(flags *flag.FlagSet, args []string) (files []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		if parsed := len(args) - len(rest); len(rest) == 0 || parsed > 0 && args[parsed-1] == "--" {
			return append(files, rest...), nil
		}
		files, args = append(files, rest[0]), rest[1:]
	}
}

// version returns that of the module, as the go command recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
