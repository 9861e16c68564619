// Store is a small object store to start from. It runs a server for each shard on loopback, with
// a delay on every request. It repairs a whole shard in three ways, and then reads ranges of an object
// while servers stop. It compares every byte, and prints the costs for a plain code and for one with local groups.
//
//	go run ./examples/store [-delay 5ms]
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"text/tabwriter"
	"time"

	"github.com/pyrit/pyrit"
)

const (
	objectSize = 12 << 20
	rangeSize  = 100_000
)

// stopOrder lists the servers that are stopped, one after another. The first two are in different
// groups. The third is in the first one's, and the fourth makes three there.
var stopOrder = []int{0, 6, 1, 2}

func main() {
	delay := flag.Duration("delay", 5*time.Millisecond, "how long a server takes for each request")
	flag.Parse()
	if err := run(os.Stdout, *delay); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, delay time.Duration) error {
	object := make([]byte, objectSize)
	rand.NewChaCha8([32]byte{}).Read(object)
	plain, err := newStore(object, delay)
	if err != nil {
		return err
	}
	defer plain.close()
	grouped, err := newStore(object, delay, pyrit.WithLocalGroups([][]int{{0, 1, 2, 3, 4, 5}, {6, 7, 8, 9, 10, 11}}))
	if err != nil {
		return err
	}
	defer grouped.close()

	if err := showRepairs(out, plain, grouped, object[:plain.shardSize]); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nA read of %d bytes of shard 0, with %v for a request:\n\n", rangeSize, delay)
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "stopped\t12+4 fetches\tin\t12+2+2 fetches\tin")
	for stopped := range len(stopOrder) + 1 {
		fmt.Fprint(table, stopOrder[:stopped])
		for _, s := range []*store{plain, grouped} {
			if stopped > 0 {
				s.servers[stopOrder[stopped-1]].stop()
			}
			fetched, took, err := measure(s, object)
			if err != nil {
				return err
			}
			fmt.Fprintf(table, "\t%d B\t%v", fetched, took.Round(100*time.Microsecond))
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

// showRepairs rebuilds shard 0, which must come out as want.
func showRepairs(out io.Writer, plain, grouped *store, want []byte) error {
	fmt.Fprintf(out, "A repair of shard 0, which has %d bytes:\n\n", len(want))
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "way\tover the network\tfrom storage")
	for _, way := range []struct {
		name   string
		store  *store
		repair func(*store, context.Context, int) ([]byte, error)
	}{
		{"12+4 by whole shards", plain, (*store).repairFromShards},
		{"12+4 by traces", plain, (*store).repairFromTraces},
		{"12+2+2 by its group", grouped, (*store).repairFromShards},
	} {
		movedBefore, readBefore := way.store.traffic()
		got, err := way.repair(way.store, context.Background(), 0)
		if err != nil || !bytes.Equal(got, want) {
			return errors.Join(fmt.Errorf("%s did not give the shard", way.name), err)
		}
		way.store.isDown[0].Store(false) // A real store would now write the shard to a new server.
		moved, read := way.store.traffic()
		fmt.Fprintf(table, "%s\t%d B\t%d B\n", way.name, moved-movedBefore, read-readBefore)
	}
	return table.Flush()
}

// measure reads the whole object, by which the store learns who is down. Then it times a read of one range.
func measure(s *store, object []byte) (fetched int64, took time.Duration, err error) {
	const off = 12345
	if err := readAndCompare(s, object, 0, len(object)); err != nil {
		return 0, 0, err
	}
	before, start := s.fetched.Load(), time.Now()
	err = readAndCompare(s, object, off, rangeSize)
	return s.fetched.Load() - before, time.Since(start), err
}

func readAndCompare(s *store, object []byte, off, n int) error {
	got := make([]byte, n)
	if err := s.readAt(context.Background(), got, int64(off)); err != nil {
		return err
	}
	if !bytes.Equal(got, object[off:off+n]) {
		return errors.New("the store returned wrong bytes")
	}
	return nil
}
