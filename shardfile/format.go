package shardfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/pyrit/pyrit"
)

// This file is the stored format, which docs/shardfile.md states in words. A shard is a record for
// each stripe and then a closing label. A record is a label, a chunk and the chunk's checksum.

const (
	magic   = "\x89PYRIT"
	version = 1

	sumSize   = 4
	labelSize = 40 + sumSize

	// A chunk has from 2^minChunkLog to 2^maxChunkLog bytes, except in the last stripe. The
	// least is a block at every width, and the most makes labels and checksums 0.07% of a shard.
	minChunkLog, maxChunkLog = 9, 16

	// maxStripeMemory bounds the chunks of a stripe together, which a reader holds in memory.
	// With the smallest chunks it has room for maxShards.
	maxStripeMemory = 32 << 20
	maxShards       = 1<<16 - 1

	// maxObjectSize keeps every offset in a shard, labels included, well within an int64.
	maxObjectSize = 1 << 62
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An object is what all labels of all its shards have in common.
type object struct {
	identity    [16]byte
	k, m, width int
	chunkLog    int
}

func (o object) shards() int       { return o.k + o.m }
func (o object) stripeSize() int64 { return int64(o.k) << o.chunkLog }

// recordSize returns the size of each record but the last, which may be shorter.
func (o object) recordSize() int { return labelSize + 1<<o.chunkLog + sumSize }

// recordOffset returns where the record of a stripe starts in each shard.
func (o object) recordOffset(stripe int64) int64 { return stripe * int64(o.recordSize()) }

// A kind says where in a shard a label stands.
type kind byte

const (
	beforeInnerChunk kind = iota // More stripes follow this one.
	beforeLastChunk
	closing
)

// A label describes a shard, and one stripe of it.
type label struct {
	object
	index int
	kind  kind
	end   int64 // end is the number of the object's bytes up to the end of the stripe.
}

// labelOf returns the label before a chunk of an object that has the given size.
func (o object) labelOf(index int, stripe, size int64) label {
	if end := (stripe + 1) * o.stripeSize(); end < size {
		return label{o, index, beforeInnerChunk, end}
	}
	return label{o, index, beforeLastChunk, size}
}

// stripe returns the number of the label's stripe. An empty object has one stripe too.
func (l label) stripe() int64 { return max(l.end-1, 0) / l.stripeSize() }

// span returns the bytes of the object that the stripe holds.
func (l label) span() Range { return Range{l.stripe() * l.stripeSize(), l.end} }

// chunkSize returns the least size at which the stripe's data fits k chunks of whole symbols.
func (l label) chunkSize() int {
	size, symbol := max(int(l.end-l.span().Start)-1, 0)/l.k+1, max(l.width/8, 1)
	return (size + symbol - 1) / symbol * symbol
}

// dataChunks returns how many of the stripe's chunks hold bytes of the object. The rest
// of the first k are padding, which is known to be zeros without being read.
func (l label) dataChunks() int {
	return (int(l.end-l.span().Start) + l.chunkSize() - 1) / l.chunkSize()
}

// offset returns where the label stands in its shard.
func (l label) offset() int64 {
	if l.kind == closing {
		return l.recordOffset(l.stripe()) + labelSize + int64(l.chunkSize()) + sumSize
	}
	return l.recordOffset(l.stripe())
}

// appendFields appends the label without its checksum.
func (l label) appendFields(b []byte) []byte {
	b = append(append(append(b, magic...), version, byte(l.kind)), l.identity[:]...)
	for _, n := range [...]int{l.k, l.m, l.index} {
		b = binary.LittleEndian.AppendUint16(b, uint16(n))
	}
	return binary.LittleEndian.AppendUint64(append(b, byte(l.width), byte(l.chunkLog)), uint64(l.end))
}

func (l label) append(b []byte) []byte {
	start := len(b)
	b = l.appendFields(b)
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

// sum returns the checksum of the chunk that follows the label. It covers the label as it
// should be, not as it is stored, so a chunk stays good when its label is damaged.
func (l label) sum(chunk []byte, scratch *[labelSize]byte) uint32 {
	return l.extendSum(crc32.Checksum(chunk, castagnoli), scratch)
}

// extendSum is sum, given the checksum of the chunk alone.
func (l label) extendSum(chunkSum uint32, scratch *[labelSize]byte) uint32 {
	return crc32.Update(chunkSum, castagnoli, l.appendFields(scratch[:0]))
}

var (
	errNoLabel  = errors.New("it has none of the labels that a shard has")
	errChecksum = errors.New("a checksum is wrong")
)

// checkChunk returns an error unless b is the label's chunk and then its checksum.
func (l label) checkChunk(b []byte, scratch *[labelSize]byte) error {
	size := len(b) - sumSize
	if l.sum(b[:size], scratch) != binary.LittleEndian.Uint32(b[size:]) {
		return errChecksum
	}
	return nil
}

// parseLabel reads the label that b starts with. It returns errNoLabel for bytes that are none.
func parseLabel(b []byte) (l label, err error) {
	le := binary.LittleEndian
	if len(b) < labelSize || string(b[:len(magic)]) != magic || crc32.Checksum(b[:labelSize-sumSize], castagnoli) != le.Uint32(b[labelSize-sumSize:]) {
		return l, errNoLabel
	}
	if b[6] != version {
		return l, fmt.Errorf("%w: it has version %d of the format, and this release reads version %d", ErrUnsupported, b[6], version)
	}
	l.kind, l.identity = kind(b[7]), [16]byte(b[8:])
	l.k, l.m, l.index = int(le.Uint16(b[24:])), int(le.Uint16(b[26:])), int(le.Uint16(b[28:]))
	l.width, l.chunkLog, l.end = int(b[30]), int(b[31]), int64(le.Uint64(b[32:]))
	if !l.isValid() {
		return label{}, fmt.Errorf("%w: it claims to be shard %d of %d+%d at width %d, with chunks of 2^%d bytes, up to byte %d",
			ErrUnsupported, l.index, l.k, l.m, l.width, l.chunkLog, uint64(l.end))
	}
	return l, nil
}

// isValid reports whether a label is within the format's limits.
func (l label) isValid() bool {
	return l.k >= 1 && l.index < l.shards() && l.shards() <= maxShards && l.fitsWidth() &&
		l.chunkLog >= minChunkLog && l.chunkLog <= maxChunkLog && int64(l.shards())<<l.chunkLog <= maxStripeMemory &&
		l.kind <= closing && l.end >= 0 && l.end <= maxObjectSize &&
		(l.kind != beforeInnerChunk || l.end > 0 && l.end%l.stripeSize() == 0)
}

func (o object) fitsWidth() bool {
	if o.width != 16 {
		return (o.width == 4 || o.width == 8) && o.shards() <= 1<<o.width+1
	}
	rounded := 1
	for rounded < min(o.k, o.m) {
		rounded *= 2
	}
	return max(o.k, o.m)+rounded <= 1<<16
}

func (o object) newEncoder() (*pyrit.Encoder, error) { return pyrit.NewEncoder(o.k, o.m, o.width) }
