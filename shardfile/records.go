package shardfile

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A recordWriter writes the records of some shards.
type recordWriter struct {
	shards []io.Writer // A shard that is not wanted has nil.

	// sums holds the checksum of each shard's latest chunk. It goes out with the next label, which saves a write.
	sums    []uint32
	between [label.SumSize + label.Size]byte
	scratch [label.Size]byte
}

func newRecordWriter(shards []io.Writer) recordWriter {
	return recordWriter{shards: slices.Clone(shards), sums: make([]uint32, len(shards))}
}

// write adds a stripe to each shard, and ends them after the last. It ignores the index in l.
func (r *recordWriter) write(l label.Label, chunks [][]byte) error {
	for i, shard := range r.shards {
		if shard == nil {
			continue
		}
		l.Index = i
		err := r.writeLabel(l)
		if err == nil {
			r.sums[i] = l.Sum(chunks[i], &r.scratch)
			err = writeAll(shard, chunks[i])
		}
		if err == nil && l.Kind == label.BeforeLastChunk {
			err = r.writeLabel(label.Label{Object: l.Object, Index: i, Kind: label.Closing, End: l.End})
		}
		if err != nil {
			return &pyrit.ShardError{Index: i, Err: err}
		}
	}
	return nil
}

// writeLabel writes a label, and before it the checksum of the chunk before, if there is one.
func (r *recordWriter) writeLabel(l label.Label) error {
	b := r.between[:0]
	if l.Offset() > 0 {
		b = binary.LittleEndian.AppendUint32(b, r.sums[l.Index])
	}
	return writeAll(r.shards[l.Index], l.Append(b))
}

// writeAll catches a writer that takes less than it was given and reports no error.
func writeAll(w io.Writer, b []byte) error {
	if n, err := w.Write(b); err != nil || n == len(b) {
		return err
	}
	return io.ErrShortWrite
}
