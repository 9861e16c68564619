// Pyrit protects a file with an erasure code. It cuts the file into k data and m parity
// shards that describe and check themselves, and any k of them bring it back.
//
//	pyrit encode [-k 10] [-m 4] [-o DIR] [-f] FILE
//	pyrit decode [-o FILE] [-f] [-salvage] SHARD...
//	pyrit verify SHARD...
//	pyrit repair [-o DIR] [-f] SHARD...
//
// Run pyrit -h for the details. The work is done by package
// [github.com/pyrit/pyrit/shardfile].
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"syscall"
)

const usage = `pyrit %s cuts a file into k data and m parity shards. Any k of them bring it back.

Usage:
  pyrit encode [-k 10] [-m 4] [-o DIR] [-f] FILE    make DIR, and k+m shards in it
  pyrit decode [-o FILE] [-f] [-salvage] SHARD...   write the file, to standard output without -o
  pyrit verify SHARD...                             print the state of each shard, and a verdict
  pyrit repair [-o DIR] [-f] SHARD...               rewrite damaged shards and missing ones
  pyrit version

  -k N           the number of data shards
  -m N           the number of parity shards, which is how many may be lost
  -o, --output   where to write. For encode the default is FILE.shards. For repair it is
                 where missing shards go, in place of the named directory that has the fewest.
  -f, --force    replace files that are in the way, and let decode write to a terminal
  -salvage       write zeros for the bytes that are lost, and list them
  -q, --quiet    show no progress and no advice

A FILE of - is standard input. A SHARD may be a directory, which stands for the files in it.
Shards may have any names and come in any order. Flags may stand before or after the files.
verify and repair take the shards of several files at once. If the file itself is named
too, verify compares it with its shards.

Examples:
  pyrit encode photos.tar
  pyrit verify photos.tar photos.tar.shards
  pyrit decode photos.tar.shards -o photos.tar
  tar c photos | pyrit encode -k 6 -m 3 -o backup -

One shard on each of six disks, of which any two may fail:
  pyrit encode -k 4 -m 2 photos.tar
  for i in 0 1 2 3 4 5; do mv photos.tar.shards/*.0$i.pyrit /mnt/disk$i; done
  pyrit repair /mnt/disk?      # after a disk is replaced: name the empty one too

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
		for line := range strings.SplitSeq(describe(err), "\n") {
			fmt.Fprintln(os.Stderr, "pyrit:", line)
		}
		os.Exit(exitFailure)
	}
}

func run(args []string) error {
	if len(args) == 0 {
		return errors.New("need a command: encode, decode, verify or repair; see pyrit -h")
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	case "version", "-version", "--version":
		_, err := fmt.Println("pyrit", version())
		return err
	}
	command := map[string]func(options) error{"encode": encode, "decode": decode, "verify": verify, "repair": repair}[args[0]]
	if command == nil {
		return fmt.Errorf("unknown command %q; see pyrit -h", args[0])
	}
	o, err := parseOptions(args[0], args[1:])
	if err != nil {
		return fmt.Errorf("%w; see pyrit -h", err)
	}
	isQuiet = o.quiet
	return command(o)
}

// version returns that of the module, as the go command recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
