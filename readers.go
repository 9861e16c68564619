package pyrit

import (
	"fmt"
	"io"
	"runtime/debug"
	"slices"
)

// A readState says where the reading of one shard's current piece stands.
type readState byte

const (
	idle      readState = iota // It has not been asked for.
	busy                       // A read is under way.
	delivered                  // The bytes are there.
	failed                     // The shard is missing, or its reader has failed in this call.
)

// A readPool runs the reads of one call of ReconstructRange, up to a limit at once and one for each shard.
type readPool struct {
	have     []io.ReaderAt
	states   []readState
	failures []error // These are the errors of the readers that failed.

	limit, underWay int
	outcomes        chan outcome // This is nil if the caller's goroutine does the reads.
}

// An outcome is the end of a read.
type outcome struct {
	shard    int
	err      error
	panicked any
}

func (r *readPool) reset(have []io.ReaderAt, limit int) {
	r.have, r.limit, r.failures, r.outcomes = have, max(limit, 1), nil, nil
	r.states = slices.Grow(r.states[:0], len(have))[:len(have)]
	for s, reader := range have {
		r.states[s] = idle
		if reader == nil {
			r.states[s] = failed
		}
	}
	if limit > 1 {
		r.outcomes = make(chan outcome, min(limit, len(have)))
	}
}

func (r *readPool) hasRoom() bool { return r.underWay < r.limit }

// start starts to fill b from a shard. There must be room. Without parallel reads, the read is done when it returns.
func (r *readPool) start(shard int, b []byte, off int64) {
	reader, outcomes := r.have[shard], r.outcomes
	if outcomes == nil {
		r.note(shard, readAt(reader, b, off))
		return
	}
	r.states[shard] = busy
	r.underWay++
	panicOnFault := debug.SetPanicOnFault(false)
	debug.SetPanicOnFault(panicOnFault)
	go func() {
		o := outcome{shard: shard, err: io.ErrNoProgress} // That error stands if the reader ends the goroutine.
		defer func() {
			o.panicked = recover()
			outcomes <- o
		}()
		debug.SetPanicOnFault(panicOnFault)
		o.err = readAt(reader, b, off)
	}()
}

func readAt(reader io.ReaderAt, b []byte, off int64) error {
	n, err := reader.ReadAt(b, off)
	switch {
	case err != nil && err != io.EOF:
		return err
	case n != len(b):
		return fmt.Errorf("%w: it has %d of the %d bytes at %d%.0w", ErrShardSize, n, len(b), off, io.ErrUnexpectedEOF)
	}
	return nil
}

func (r *readPool) note(shard int, err error) {
	r.states[shard] = delivered
	if err != nil {
		r.states[shard], r.failures = failed, append(r.failures, &ShardError{shard, err})
	}
}

// wait waits for a read that is under way. If its reader panicked, it waits for the others too, and panics.
func (r *readPool) wait() {
	o := <-r.outcomes
	r.underWay--
	if o.panicked != nil {
		for ; r.underWay > 0; r.underWay-- {
			<-r.outcomes
		}
		panic(o.panicked)
	}
	r.note(o.shard, o.err)
}

func (r *readPool) waitForAll() {
	for r.underWay > 0 {
		r.wait()
	}
}
