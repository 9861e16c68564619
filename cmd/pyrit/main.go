// Pyrit protects a file with an erasure code. It cuts the file into k data and m parity
// shards that describe and check themselves, and any k of them bring it back.
// Run pyrit -h for its use. The work is done by package [github.com/pyrit/pyrit/shardfile].
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime/debug"
)

const usage = `pyrit %s cuts a file into k data and m parity shards. Any k of them bring it back.

Usage:
  pyrit encode [-k 10] [-m 4] [-o DIR] [-f] FILE    write k+m shards into FILE.shards, or DIR
  pyrit encode [-k 10] [-m 4] [-f] FILE DIR...      deal them out to directories that exist
  pyrit decode [-o FILE] [-f] [-salvage] SHARD...   write the file, to standard output without -o
  pyrit verify [-r] [FILE] SHARD...                 judge each shard, and compare FILE with them
  pyrit repair [-r] [-o DIR] [-f] SHARD...          rewrite damaged shards and missing ones
  pyrit version

  -k N, -m N     the numbers of data and parity shards; m may be lost
  -o, --output   where to write; for repair, the shards that have no place
  -f, --force    replace files that are in the way, and let decode write to a terminal
  -name NAME     what encode calls the shards, in place of FILE or stdin
  -r             enter subdirectories; each named directory is a disk with the same tree
  -problems      have verify and repair print only what is not whole
  -salvage       write zeros for the bytes that are lost, and list them
  -q, --quiet    show no progress and no advice

A FILE of - is standard input. A SHARD may be a directory. Shards of one encoding belong
together, whatever their names. verify and repair judge each such set; decode takes one.

Examples:
  pyrit encode -k 4 -m 2 photos.tar /mnt/disk?     # six disks, of which any two may fail
  pyrit verify photos.tar /mnt/disk?
  pyrit verify -r -problems /mnt/disk?             # silent when all is whole
  pyrit repair -r /mnt/disk?                       # name a new, empty disk too
  pyrit decode /mnt/disk?/photos.tar.* -o photos.tar

The exit status is 0 for success, 1 from verify for damage that can be repaired, and 2 otherwise.
`

// The exit statuses.
const (
	exitRepairable = 1
	exitFailure    = 2
)

func main() {
	removeTemporariesOnSignal()
	err := run(os.Args[1:])
	removeTemporaries()
	if errors.Is(err, flag.ErrHelp) {
		_, err = fmt.Printf(usage, version())
	}
	if fail(err); exitStatus != 0 {
		os.Exit(exitStatus)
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
		return say("pyrit %s", version())
	}
	command := map[string]func(options) error{
		"encode": encode, "decode": decode, "verify": verify, "repair": repair,
	}[args[0]]
	if command == nil {
		return fmt.Errorf("unknown command %q; see pyrit -h", args[0])
	}
	o, err := parseOptions(args[0], args[1:])
	if err != nil {
		return fmt.Errorf("%w; see pyrit -h", err)
	}
	if args[0] != "verify" && o.output != "-" && o.output != "/dev/stdout" {
		// A closed pipe must not end the process while it has files half done.
		ignoreClosedPipes()
	}
	return command(o)
}

// version returns that of the module, as the go command recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
