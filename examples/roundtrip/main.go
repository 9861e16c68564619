// Roundtrip cuts a file into 10+4 shards, a stripe at a time, destroys four of
// each stripe, rebuilds them, and checks that the bytes are the same.
//
//	go run ./examples/roundtrip [FILE]
//
// With no file it uses 256 MiB of generated data.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"time"

	"github.com/pyrit/pyrit"
)

const (
	dataShards   = 10
	parityShards = 4
	shardSize    = 64 << 10
)

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "roundtrip:", err)
		os.Exit(1)
	}
}

func run(args []string, out io.Writer) error {
	input := io.LimitReader(rand.NewChaCha8([32]byte{}), 256<<20)
	if len(args) > 1 {
		return errors.New("usage: roundtrip [FILE]")
	} else if len(args) == 1 {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		input = file
	}
	enc, err := pyrit.NewEncoder(dataShards, parityShards, pyrit.Auto)
	if err != nil {
		return err
	}
	t := trip{enc: enc, random: rand.New(rand.NewPCG(1, 1))}
	buffer := make([]byte, dataShards*shardSize)
	for n := len(buffer); n == len(buffer); {
		n, err = io.ReadFull(input, buffer)
		if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
			return err
		}
		if n > 0 || t.stripes == 0 { // an empty file is one stripe of padding
			if err := t.stripe(buffer[:n]); err != nil {
				return err
			}
		}
	}
	fmt.Fprintf(out, "kernel:      %s\n", enc.Kernel())
	fmt.Fprintf(out, "data:        %d bytes, stripes of %d+%d shards: %d\n",
		t.bytes, dataShards, parityShards, t.stripes)
	fmt.Fprintf(out, "encode:      %.0f MB/s\n", t.speed(t.encoding))
	fmt.Fprintf(out, "reconstruct: %.0f MB/s\n", t.speed(t.rebuilding))
	fmt.Fprintf(out, "ok: %d shards of each stripe were destroyed, and every byte came back\n", parityShards)
	return nil
}

type trip struct {
	enc                  *pyrit.Encoder
	random               *rand.Rand
	before, joined       bytes.Buffer
	stripes, bytes       int64
	encoding, rebuilding time.Duration
}

func (t *trip) speed(took time.Duration) float64 {
	return float64(t.bytes) / 1e6 / max(took, time.Nanosecond).Seconds()
}

func (t *trip) stripe(data []byte) error {
	// The data shards share data's memory, so keep what it should be.
	t.before.Reset()
	t.before.Write(data)
	shards, err := t.enc.Split(data)
	if err != nil {
		return err
	}
	start := time.Now()
	if err := t.enc.Encode(shards); err != nil {
		return err
	}
	t.encoding += time.Since(start)

	for _, i := range t.random.Perm(len(shards))[:parityShards] {
		clear(shards[i])
		shards[i] = shards[i][:0] // missing, with room to be rebuilt in
	}
	start = time.Now()
	if err := t.enc.Reconstruct(shards); err != nil {
		return err
	}
	t.rebuilding += time.Since(start)

	t.joined.Reset()
	if err := t.enc.Join(&t.joined, shards, len(data)); err != nil {
		return err
	}
	sound, err := t.enc.Verify(shards)
	if err != nil {
		return err
	}
	if !sound || !bytes.Equal(t.before.Bytes(), t.joined.Bytes()) {
		return fmt.Errorf("stripe %d came back wrong", t.stripes)
	}
	t.stripes++
	t.bytes += int64(len(data))
	return nil
}
