// Package label is the stored format of shard files: labels, records and their places.
package label

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/pyrit/pyrit"
)

// docs/shardfile.md states the format in words. A shard is a record for
// each stripe and then a closing label. A record is a label, a chunk and the chunk's checksum.

const (
	Magic   = "\x89PYRIT"
	version = 1

	SumSize = 4
	Size    = 40 + SumSize

	// A chunk has from 2^minChunkLog to 2^MaxChunkLog bytes, except in the last stripe. The
	// least is a block at every width, and the most makes labels and checksums 0.07% of a shard.
	minChunkLog, MaxChunkLog = 9, 16

	// MaxStripeMemory bounds the chunks of a stripe together, which a reader holds in memory.
	// With the smallest chunks it has room for MaxShards.
	MaxStripeMemory = 32 << 20
	MaxShards       = 1<<16 - 1

	// MaxObjectSize keeps every offset in a shard, labels included, well within an int64.
	MaxObjectSize = 1 << 62
)

var Castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An Object is what all labels of all its shards have in common.
type Object struct {
	Identity    [16]byte
	K, M, Width int
	ChunkLog    int
}

func (o Object) Shards() int       { return o.K + o.M }
func (o Object) StripeSize() int64 { return int64(o.K) << o.ChunkLog }

// RecordSize returns the size of each record but the last, which may be shorter.
func (o Object) RecordSize() int { return Size + 1<<o.ChunkLog + SumSize }

// RecordOffset returns where the record of a stripe starts in each shard.
func (o Object) RecordOffset(stripe int64) int64 { return stripe * int64(o.RecordSize()) }

// ShardSize returns the size of a whole shard, if the object has size bytes.
func (o Object) ShardSize(size int64) int64 { return Label{o, 0, Closing, size}.Offset() + Size }

// A Kind says where in a shard a label stands.
type Kind byte

const (
	BeforeInnerChunk Kind = iota // More stripes follow this one.
	BeforeLastChunk
	Closing
)

// A Label describes a shard, and one stripe of it.
type Label struct {
	Object
	Index int
	Kind  Kind
	End   int64 // End is the number of the object's bytes up to the end of the stripe.
}

// LabelOf returns the label before a chunk of an object that has the given size.
func (o Object) LabelOf(index int, stripe, size int64) Label {
	if end := (stripe + 1) * o.StripeSize(); end < size {
		return Label{o, index, BeforeInnerChunk, end}
	}
	return Label{o, index, BeforeLastChunk, size}
}

// Stripe returns the number of the label's stripe. An empty object has one stripe too.
func (l Label) Stripe() int64 { return max(l.End-1, 0) / l.StripeSize() }

// Span returns the bytes of the object that the stripe holds.
func (l Label) Span() Range { return Range{l.Stripe() * l.StripeSize(), l.End} }

// ChunkSize returns the least size at which the stripe's data fits k chunks of whole symbols.
func (l Label) ChunkSize() int {
	size, symbol := max(int(l.End-l.Span().Start)-1, 0)/l.K+1, max(l.Width/8, 1)
	return (size + symbol - 1) / symbol * symbol
}

// DataChunks returns how many of the stripe's chunks hold bytes of the object. The rest
// of the first k are padding, which is known to be zeros without being read.
func (l Label) DataChunks() int {
	return (int(l.End-l.Span().Start) + l.ChunkSize() - 1) / l.ChunkSize()
}

// Offset returns where the label stands in its shard.
func (l Label) Offset() int64 {
	if l.Kind == Closing {
		return l.RecordOffset(l.Stripe()) + Size + int64(l.ChunkSize()) + SumSize
	}
	return l.RecordOffset(l.Stripe())
}

// ChunkRange returns the bytes of its shard that the label's chunk takes.
func (l Label) ChunkRange() Range {
	return Range{l.Offset() + Size, l.Offset() + Size + int64(l.ChunkSize())}
}

// appendFields appends the label without its checksum.
func (l Label) appendFields(b []byte) []byte {
	b = append(append(append(b, Magic...), version, byte(l.Kind)), l.Identity[:]...)
	for _, n := range [...]int{l.K, l.M, l.Index} {
		b = binary.LittleEndian.AppendUint16(b, uint16(n))
	}
	return binary.LittleEndian.AppendUint64(append(b, byte(l.Width), byte(l.ChunkLog)), uint64(l.End))
}

func (l Label) Append(b []byte) []byte {
	start := len(b)
	b = l.appendFields(b)
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b[start:], Castagnoli))
}

// Sum returns the checksum of the chunk that follows the label. It covers the label as it
// should be, not as it is stored, so a chunk stays good when its label is damaged.
func (l Label) Sum(chunk []byte, scratch *[Size]byte) uint32 {
	return l.ExtendSum(crc32.Checksum(chunk, Castagnoli), scratch)
}

// ExtendSum is Sum, given the checksum of the chunk alone.
func (l Label) ExtendSum(chunkSum uint32, scratch *[Size]byte) uint32 {
	return crc32.Update(chunkSum, Castagnoli, l.appendFields(scratch[:0]))
}

var (
	ErrUnsupported = errors.New("shardfile: unsupported shard")
	ErrNone        = errors.New("it has none of the labels that a shard has")
	ErrChecksum    = errors.New("a checksum is wrong")
)

// CheckChunk returns an error unless b is the label's chunk and then its checksum.
func (l Label) CheckChunk(b []byte, scratch *[Size]byte) error {
	size := len(b) - SumSize
	if l.Sum(b[:size], scratch) != binary.LittleEndian.Uint32(b[size:]) {
		return ErrChecksum
	}
	return nil
}

// Parse reads the label that b starts with. It returns ErrNone for bytes that are none.
func Parse(b []byte) (l Label, err error) {
	le := binary.LittleEndian
	if len(b) < Size || string(b[:len(Magic)]) != Magic ||
		crc32.Checksum(b[:Size-SumSize], Castagnoli) != le.Uint32(b[Size-SumSize:]) {
		return l, ErrNone
	}
	if b[6] != version {
		return l, fmt.Errorf("%w: it has version %d of the format, and this release reads version %d",
			ErrUnsupported, b[6], version)
	}
	l.Kind, l.Identity = Kind(b[7]), [16]byte(b[8:])
	l.K, l.M, l.Index = int(le.Uint16(b[24:])), int(le.Uint16(b[26:])), int(le.Uint16(b[28:]))
	l.Width, l.ChunkLog, l.End = int(b[30]), int(b[31]), int64(le.Uint64(b[32:]))
	if !l.isValid() {
		return Label{},
			fmt.Errorf("%w: it claims to be shard %d of %d+%d at width %d, with chunks of 2^%d bytes, up to byte %d",
				ErrUnsupported, l.Index, l.K, l.M, l.Width, l.ChunkLog, uint64(l.End))
	}
	return l, nil
}

// isValid reports whether a label is within the format's limits.
func (l Label) isValid() bool {
	return l.K >= 1 && l.Index < l.Shards() && l.Shards() <= MaxShards && l.FitsWidth() &&
		l.ChunkLog >= minChunkLog && l.ChunkLog <= MaxChunkLog && int64(l.Shards())<<l.ChunkLog <= MaxStripeMemory &&
		l.Kind <= Closing && l.End >= 0 && l.End <= MaxObjectSize &&
		(l.Kind != BeforeInnerChunk || l.End > 0 && l.End%l.StripeSize() == 0)
}

func (o Object) FitsWidth() bool {
	if o.Width != 16 {
		return (o.Width == 4 || o.Width == 8) && o.Shards() <= 1<<o.Width+1
	}
	rounded := 1
	for rounded < min(o.K, o.M) {
		rounded *= 2
	}
	return max(o.K, o.M)+rounded <= 1<<16
}

func (o Object) NewEncoder() (*pyrit.Encoder, error) { return pyrit.NewEncoder(o.K, o.M, o.Width) }

// A Range is the bytes from Start up to, but not including, End. End is −1 if it is not known.
type Range struct{ Start, End int64 }

// String gives the first and the last byte, as in "bytes 0 to 99".
func (r Range) String() string {
	switch {
	case r.End < 0:
		return fmt.Sprintf("bytes %d to the end", r.Start)
	case r.End == r.Start:
		return "all 0 bytes"
	}
	return fmt.Sprintf("bytes %d to %d", r.Start, r.End-1)
}
