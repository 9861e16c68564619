package shardfile

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A framer puts the labels and checksums around the chunks of one shard. Every shard is written by one.
type framer struct {
	// sum is the checksum of the latest chunk. It goes out with the next label, which saves a write.
	sum           uint32
	before, after [label.SumSize + label.Size]byte
	scratch       [label.Size]byte
}

// frame returns the bytes of the shard for the chunk with the label l. Only the last chunk has any after it.
func (f *framer) frame(l label.Label, chunk []byte) (parts [3][]byte) {
	if parts[0] = f.before[:0]; l.Stripe() > 0 {
		parts[0] = binary.LittleEndian.AppendUint32(parts[0], f.sum)
	}
	parts[0], parts[1], f.sum = l.Append(parts[0]), chunk, l.Sum(chunk, &f.scratch)
	if l.Kind == label.BeforeLastChunk {
		l.Kind = label.Closing
		parts[2] = l.Append(binary.LittleEndian.AppendUint32(f.after[:0], f.sum))
	}
	return parts
}

// An emitFunc takes the stripes of an object in order. The index in l has no meaning.
type emitFunc func(l label.Label, chunks [][]byte) error

// emitTo returns an emitFunc that writes the shards whose writers are not nil.
func emitTo(shards []io.Writer) emitFunc {
	shards, framers := slices.Clone(shards), make([]framer, len(shards))
	return func(l label.Label, chunks [][]byte) error {
		for i, shard := range shards {
			if l.Index = i; shard == nil {
				continue
			}
			for _, part := range framers[i].frame(l, chunks[i]) {
				if err := writeAll(shard, part); err != nil {
					return &pyrit.ShardError{Index: i, Err: err}
				}
			}
		}
		return nil
	}
}

// writeAll catches a writer that takes less than it was given and reports no error.
func writeAll(w io.Writer, b []byte) error {
	if len(b) == 0 {
		return nil
	} else if n, err := w.Write(b); err != nil || n == len(b) {
		return fetch.HideEOF(err)
	}
	return io.ErrShortWrite
}
