package find

import (
	"bytes"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// This file finds labels in one source. Nothing here depends on what other sources hold.

// A sighting is a label, and the offset in its source at which it stands.
type sighting struct {
	label.Label
	at    int64
	shift int64 // shift is how far that is from the offset that the label's own fields give.
}

func newSighting(l label.Label, at int64) sighting { return sighting{l, at, at - l.Offset()} }

func (s sighting) inPlace() bool { return s.shift == 0 }

type direction bool

const forward, backward direction = false, true

const (
	// searchBytes is how much of a source is searched at a time. It is enough to hold
	// a label wherever it starts in a shard, so that one read mostly does.
	searchBytes = 1<<label.MaxChunkLog + 4*label.Size

	// sectorSize is the least that a disk loses. Past a failed read, a search feels its way in such steps.
	sectorSize = 512

	// The steps double while reads fail, up to this fraction of the source. So a dead source
	// costs some dozens of reads, and a readable stretch of that fraction is never missed.
	longestStepFraction = 32
)

// search calls visit with each label of the source, from one end on, until it returns false.
// It reads each byte about once. It goes on past reads that fail, and then returns the last failure.
func (s *Source) search(call *fetch.Call, d direction, visit func(sighting) (goOn bool)) (failure error) {
	const overlap = label.Size - 1
	buffer := make([]byte, min(s.Size(), searchBytes))
	var found []sighting
	kept := 0 // kept is the length of the piece before, if that could be read.
	length, step := int64(len(buffer)), int64(sectorSize)
	for done := int64(0); s.Size()-done >= label.Size; {
		piece, start := buffer[:min(length, s.Size()-done)], done
		if d == backward {
			start = s.Size() - done - int64(len(piece))
		}
		var err error
		if d == forward && kept > 0 {
			// The overlap is not read again, so that one request to a server serves all pieces.
			copy(piece, buffer[kept-overlap:kept])
			err = call.Read(&s.Source, piece[overlap:], start+overlap, s.Size())
		} else {
			err = call.Read(&s.Source, piece, start, 0)
		}
		kept = 0
		switch {
		case fetch.Stops(err):
			return err
		case err != nil && len(piece) > sectorSize:
			failure, length = err, sectorSize
			continue
		case err != nil:
			failure, length = err, sectorSize
			done += min(step, s.Size()-done)
			step = min(2*step, max(s.Size()/longestStepFraction, sectorSize))
			continue
		}
		found = appendLabels(found[:0], piece, start)
		if d == backward {
			slices.Reverse(found)
		}
		for _, l := range found {
			if !visit(l) {
				return failure
			}
		}
		done, kept = done+int64(len(piece))-overlap, len(piece)
		length, step = min(2*length, int64(len(buffer))), sectorSize
	}
	return failure
}

// appendLabels appends the labels in b, which stands at an offset of its source.
func appendLabels(found []sighting, b []byte, offset int64) []sighting {
	for at := 0; ; at++ {
		next := bytes.Index(b[at:], []byte(label.Magic))
		if next < 0 {
			return found
		}
		at += next
		if l, err := label.Parse(b[at:]); err == nil {
			found = append(found, newSighting(l, offset+int64(at)))
		}
	}
}
