package pyrit

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pyrit/pyrit/internal/op"
)

// streamBytes is the size of a stream's buffers, over all shards. It keeps a
// round in L2. With concurrency they are four times that, to be worth sharing out.
const streamBytes = 1 << 20

// EncodeStream reads k data shards to their end and writes the m parity shards
// that Encode gives. Its memory does not grow with their length.
//
// In all stream methods, a stream that fails or ends before the others is a
// [*ShardError], and what was written until then is incomplete. Streams that are
// all empty are no error. No two streams are used at the same time.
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
	if e.m == 0 { // nothing to write, but the lengths must still agree
		_, err := e.VerifyStream(data)
		return err
	}
	return e.ReconstructStream(append(slices.Clip(data), make([]io.Reader, e.m)...), append(make([]io.Writer, e.k), parity...))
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
	err := e.rounds(shards, sequence(len(shards)), nil, func(buffers [][]byte, n int) error {
		if e.m > 0 && e.run(e.encodingPlan(), buffers, 0, n, op.Check) != same {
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
// k that have a reader in have. Both have k+m entries, nil for the rest. Like
// Reconstruct, it trusts what it reads.
func (e *Encoder) ReconstructStream(have []io.Reader, fill []io.Writer) error {
	n := e.k + e.m
	if err := e.checkCount("readers", len(have), n, n); err != nil {
		return err
	}
	if err := e.checkCount("writers", len(fill), n, n); err != nil {
		return err
	}
	var in, out, wanted []int
	roles := make([]byte, n)
	for s := range roles {
		if have[s] != nil && len(in) < e.k {
			roles[s], in = input, append(in, s)
		} else if fill[s] != nil {
			roles[s], out = output, append(out, s)
		}
		if fill[s] != nil {
			wanted = append(wanted, s)
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	var p *plan
	if len(out) > 0 {
		if len(in) < e.k {
			return e.tooFew(len(in))
		}
		p = e.plan(roles)
	}
	return e.rounds(have, in, out, func(buffers [][]byte, n int) error {
		if p != nil {
			e.run(p, buffers, 0, n, op.Set)
		}
		for _, s := range wanted {
			if err := writeAll(fill[s], buffers[s][:n]); err != nil {
				return &ShardError{s, err}
			}
		}
		return nil
	})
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
	if e.concurrency > 1 {
		budget *= 4
	}
	piece := roundUp(budget/(len(in)+len(out)), 2*e.BlockSize())
	ws := getWorkspace(e.k + e.m)
	defer ws.release()
	ws.buffers(piece, in, out)
	got, ended := make([]int, len(in)), make([]bool, len(in))
	for done := int64(0); ; done += int64(piece) {
		for i, s := range in {
			var err error
			if got[i] = 0; !ended[i] {
				got[i], err = readFull(readers[s], ws.shards[s])
			}
			if ended[i] = ended[i] || err == io.EOF; err != nil && err != io.EOF {
				return &ShardError{s, err}
			}
		}
		n, longest := slices.Min(got), slices.Max(got)
		if n < longest {
			return &ShardError{in[slices.Index(got, n)], fmt.Errorf("%w: it ends after %d bytes, and shard %d goes on",
				ErrShardSize, done+int64(n), in[slices.Index(got, longest)])}
		}
		if err := e.checkMultiple(done + int64(n)); err != nil || n == 0 {
			return err
		}
		if err := use(ws.shards, n); err != nil || n < piece {
			return err
		}
	}
}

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
			if idle++; idle == 100 {
				err = io.ErrNoProgress
			}
		}
	}
	return n, err
}
