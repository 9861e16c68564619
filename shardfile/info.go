package shardfile

import (
	"fmt"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// Info says which object some shards hold, and how it is cut. It is comparable. A store keeps the one
// from [PutObject] or [Reader.Info] in its database, and reads by [OpenInfo]. Shards also open without it.
type Info struct {
	object label.Object
	size   int64
}

var errZeroInfo = fmt.Errorf("%w: the Info is a zero value; get one from PutObject or a Reader", pyrit.ErrInvalidCode)

// DataShards returns k.
func (i Info) DataShards() int { return i.object.K }

// ParityShards returns m.
func (i Info) ParityShards() int { return i.object.M }

// Size returns the number of bytes in the object.
func (i Info) Size() int64 { return i.size }

// MarshalText returns one word of 54 characters, which is safe in JSON, a URL and a header. It has
// a version and a checksum, and every later release reads it. The zero Info has no text.
func (i Info) MarshalText() ([]byte, error) {
	if i == (Info{}) {
		return nil, errZeroInfo
	}
	return i.object.Text(i.size), nil
}

// UnmarshalText reads what MarshalText wrote. Its error wraps [pyrit.ErrOutOfRange] if the text is
// damaged or cut, and [ErrUnsupported] if it is of a later version. i then stays as it is.
func (i *Info) UnmarshalText(text []byte) error {
	if i == nil {
		return fmt.Errorf("%w: the Info is nil", pyrit.ErrOutOfRange)
	}
	l, err := label.ParseText(text)
	if err == nil {
		*i = Info{l.Object, l.End}
	}
	return err
}

// Info returns the Info of the Reader's object.
func (r *Reader) Info() Info {
	if r.survey == nil {
		return Info{}
	}
	return Info{r.survey.Object, r.survey.Size}
}

// OpenInfo is [OpenContext] for an object that is known, and does no I/O. It takes source i for shard i, so
// a range within a chunk takes one request. A chunk's checksum shows a wrong guess at once. If too few
// chunks are good, the Reader searches the sources as [Open] does, and accepts only the object of info.
func OpenInfo(info Info, sources []Source, parallel int) (*Reader, error) {
	if info == (Info{}) {
		return nil, errZeroInfo
	} else if parallel < 0 {
		return nil, fmt.Errorf("%w: %d parallel reads, need at least 0", pyrit.ErrOutOfRange, parallel)
	}
	s := find.NewSurvey(sources, parallel)
	s.Assume(info.object, info.size)
	return newReader(s)
}
