package pyrit

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
)

// streamBytes is the size of a stream's buffers, over all shards, so that the piece being coded
// stays in L2. With concurrency they are four times that, so that each goroutine has enough to do.
const streamBytes = 1 << 20

// EncodeStream reads k data shards to their end and writes the m parity shards
// that Encode gives. Its memory does not grow with their length.
//
// In all stream methods, a stream that fails, or whose length differs from most, is
// a [*ShardError], and what was written until then is incomplete. Streams that are
// all empty are no error. No two streams are used at the same time: each is read in
// turn, for its share of 1 MiB, so one goroutine cannot feed them all through pipes.
func (e *Encoder) EncodeStream(data []io.Reader, parity []io.Writer) error {
	if err := e.checkCount("readers", len(data), e.k, e.k); err != nil {
		return err
	}
	if err := e.checkCount("writers", len(parity), e.m, e.m); err != nil {
		return err
	}
	if err := checkReaders(data); err != nil {
		return err
	}
	if i := slices.Index(parity, nil); i >= 0 {
		return &ShardError{e.k + i, fmt.Errorf("%w: the writer is nil", ErrOutOfRange)}
	}
	if e.m == 0 { // There is nothing to write, but the lengths must still agree.
		_, err := e.VerifyStream(data)
		return err
	}
	return e.ReconstructStream(append(slices.Clip(data), make([]io.Reader, e.m)...),
		append(make([]io.Writer, e.k), parity...))
}

// VerifyStream reports whether k+m shards are what Verify accepts. It stops
// reading soon after the first difference.
func (e *Encoder) VerifyStream(shards []io.Reader) (bool, error) {
	if err := e.checkCount("readers", len(shards), e.k+e.m, e.k+e.m); err != nil {
		return false, err
	}
	if err := checkReaders(shards); err != nil {
		return false, err
	}
	err := e.rounds(shards, matrix.Sequence(len(shards)), nil, func(buffers [][]byte, n int) error {
		if e.m > 0 && e.coder.Run(e.coder.Encoding(plan.Shape{Size: n}), buffers, 0, n, op.Check) != op.Same {
			return errDiffers
		}
		return nil
	})
	if err == errDiffers {
		return false, nil
	}
	return err == nil, err
}

var errDiffers = errors.New("the parity differs")

// ReconstructStream writes each shard that has a writer in fill, from the first
// k that have a reader in have. Both have k+m entries, nil for the rest. With local groups it
// reads what [Encoder.Needs] gives. Like Reconstruct, it trusts what it reads.
func (e *Encoder) ReconstructStream(have []io.Reader, fill []io.Writer) error {
	n := e.k + e.m
	if err := e.checkCount("readers", len(have), n, n); err != nil {
		return err
	}
	if err := e.checkCount("writers", len(fill), n, n); err != nil {
		return err
	}
	var wanted, present []int
	for s := range n {
		if have[s] != nil {
			present = append(present, s)
		}
		if fill[s] != nil {
			wanted = append(wanted, s)
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	in := present[:min(e.k, len(present))]
	if e.coder.Code.Groups != nil {
		var err error
		in, err = e.Needs(wanted, present)
		if err != nil {
			return err
		}
	}
	roles := make([]byte, n)
	for _, s := range in {
		roles[s] = plan.Input
	}
	out := slices.DeleteFunc(slices.Clone(wanted), func(s int) bool { return roles[s] == plan.Input })
	for _, s := range out {
		roles[s] = plan.Output
	}
	var p *plan.Plan
	if len(out) > 0 {
		if !e.coder.Choose(roles, plan.Preference{}) {
			return e.tooFew(len(in))
		}
		p = e.coder.For(roles, plan.Shape{Size: streamBytes / (len(in) + len(out))})
	}
	err := e.rounds(have, in, out, func(buffers [][]byte, n int) error {
		if p != nil {
			e.coder.Run(p, buffers, 0, n, op.Set)
		}
		for _, s := range wanted {
			if err := writeAll(fill[s], buffers[s][:n]); err != nil {
				return &ShardError{s, err}
			}
		}
		return nil
	})
	if p != nil {
		p.Release()
	}
	return err
}

func checkReaders(readers []io.Reader) error {
	if i := slices.Index(readers, nil); i >= 0 {
		return &ShardError{i, fmt.Errorf("%w: the reader is nil; all %d are needed", ErrShardSize, len(readers))}
	}
	return nil
}

// rounds reads the shards in, an aligned piece at a time, and calls use with the
// pieces, buffers for the shards out, and the length of a piece.
func (e *Encoder) rounds(readers []io.Reader, in, out []int, use func(buffers [][]byte, n int) error) error {
	budget := streamBytes
	if e.coder.Concurrency > 1 {
		budget *= 4
	}
	piece := mem.RoundUp(budget/(len(in)+len(out)), 2*e.BlockSize())
	ws := mem.GetWorkspace(e.k + e.m)
	ws.Buffers(piece, in, out)
	err := e.readRounds(readers, in, ws.Shards, use)
	ws.Release()
	return err
}

func (e *Encoder) readRounds(
	readers []io.Reader, in []int, buffers [][]byte, use func(buffers [][]byte, n int) error,
) error {
	piece, got, ended := len(buffers[in[0]]), make([]int, len(in)), make([]bool, len(in))
	for done := int64(0); ; done += int64(piece) {
		for i, s := range in {
			var err error
			got[i] = 0
			if !ended[i] {
				got[i], err = readFull(readers[s], buffers[s])
			}
			ended[i] = ended[i] || err == io.EOF
			if err != nil && err != io.EOF {
				return &ShardError{s, err}
			}
		}
		n := slices.Min(got)
		if n < slices.Max(got) {
			return blameLength(in, got, done)
		}
		if err := e.checkMultiple(done + int64(n)); err != nil || n == 0 {
			return err
		}
		if err := use(buffers, n); err != nil || n < piece {
			return err
		}
	}
}

// blameLength returns the error for streams that gave different numbers of bytes in a round.
// It names one that differs from most. Streams are more often cut short than extended, so in
// a tie the longer ones count as right.
func blameLength(in, got []int, done int64) error {
	votes, usual := map[int]int{}, got[0]
	for _, n := range got {
		votes[n]++
		if votes[n] > votes[usual] || votes[n] == votes[usual] && n > usual {
			usual = n
		}
	}
	witness := in[slices.Index(got, usual)]
	if n := slices.Min(got); n < usual {
		return &ShardError{in[slices.Index(got, n)],
			fmt.Errorf("%w: it ends after %d bytes, and shard %d goes on", ErrShardSize, done+int64(n), witness)}
	}
	return &ShardError{in[slices.Index(got, slices.Max(got))],
		fmt.Errorf("%w: it goes on after %d bytes, where shard %d ends", ErrShardSize, done+int64(usual), witness)}
}

// maxIdleReads is how often in a row a reader may return no bytes and no error, as in package bufio.
const maxIdleReads = 100

// readFull fills b, or returns why not. Unlike io.ReadFull it keeps an error
// that comes with the last bytes, does not take a reader's own
// io.ErrUnexpectedEOF for the end, and gives up on a reader that is stuck.
func readFull(r io.Reader, b []byte) (n int, err error) {
	for idle := 0; n < len(b) && err == nil; {
		var more int
		more, err = r.Read(b[n:])
		switch {
		case more < 0 || more > len(b)-n:
			return n, fmt.Errorf("%w: the reader claims %d bytes for a buffer of %d", ErrOutOfRange, more, len(b)-n)
		case more > 0:
			n, idle = n+more, 0
		case err == nil:
			idle++
			if idle == maxIdleReads {
				err = io.ErrNoProgress
			}
		}
	}
	return n, err
}
