// Package shardfile stores an object as k+m shards that describe and check themselves.
//
// A [Writer] cuts a stream into shards. [Open] takes whatever is left of them, in any
// order and under any names, and reads the object at any offset. [Check] says what state
// they are in, and [Repair] writes damaged and missing ones again. [Salvage] gets what is
// left of an object that is past repair, and [Group] sorts the shards of several objects.
//
// These calls use one source at a time. For shards on several disks, [OpenContext],
// [CheckContext] and [RepairContext] read in parallel, and can be cancelled.
//
// For shards on servers, [Remote] makes a source of a ranged GET, with timeouts, backoff and hedged
// reads. [PutObject] and [Reader.PutShards] write to all servers at once, and succeed with a quorum.
// With the object's [Info], [OpenInfo] reads a range in one request, and [Reader.Section] streams
// the object with one for each data shard. docs/servers.md has advice.
//
// The object is coded in stripes. A shard has one chunk of each stripe, of up to 64 KiB,
// with a CRC-32C. A chunk that is wrong, misplaced or of another object counts as missing,
// and a stripe comes back from any k good chunks. So every shard may be damaged, as long
// as no stripe is damaged in more than m.
//
// The checksums guard against accidents. They are no defence against forgery: whoever can
// change a shard can give it the right checksum.
//
// The format is in docs/shardfile.md. Shards that one release writes, every later one reads.
package shardfile

import (
	"errors"
	"io"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A Source is something that may be a shard. [bytes.Reader] and [io.SectionReader] are
// Sources, and [io.NewSectionReader] makes one of a file. A nil Source is skipped. Errors call a
// Source by its method Name() string if it has one, and otherwise by its position.
//
// If a read fails, other sources stand in for the bytes that it asked for. But an error that
// wraps [context.Canceled] stops the call, which returns it.
type Source interface {
	io.ReaderAt
	Size() int64
}

// Test for these errors with [errors.Is]. No error of the package matches [io.EOF], except at the object's end.
var (
	// ErrNoShards reports that none of the sources is a shard.
	ErrNoShards = find.ErrNoShards

	// ErrUnsupported reports shards of a later version of the format, or past its limits.
	ErrUnsupported = label.ErrUnsupported

	// ErrAmbiguous reports that the sources do not single out one object, or one length for it.
	ErrAmbiguous = find.ErrAmbiguous

	// ErrLost reports that the sources did not give some bytes of the object. The error's text
	// says which, and why. If the error also wraps ErrUnreadable, the bytes may still exist.
	ErrLost = errors.New("shardfile: data is lost")

	// ErrMangled reports a source that looks like shards which were packed, joined or copied as text.
	// It also marks the damaged ones among duplicates.
	ErrMangled = find.ErrMangled

	// ErrUnreadable reports that a read failed, so that trying again may give another outcome.
	// The error also wraps the source's own.
	ErrUnreadable = fetch.ErrUnreadable
)

// A Range is the bytes of an object from Start up to, but not including, End.
// End is −1 if the range runs to the object's end, and no shard says where that is.
type Range struct{ Start, End int64 }

// String gives the first and the last byte, as in "bytes 0 to 99".
func (r Range) String() string { return label.Range(r).String() }

// appendRange appends r to ascending ranges, or joins it to the last one if they touch.
func appendRange(ranges []Range, r Range) []Range {
	if last := len(ranges) - 1; last >= 0 && ranges[last].End == r.Start {
		ranges[last].End = r.End
		return ranges
	}
	return append(ranges, r)
}
