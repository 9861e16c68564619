package find

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// This file says what is wrong with a source, in words.

// These are the errors of package shardfile with the same names.
var (
	ErrNoShards  = errors.New("shardfile: no shards")
	ErrAmbiguous = errors.New("shardfile: shards of several objects")
	ErrMangled   = errors.New("shardfile: it is not as it was written")
)

// ErrEmpty is why an empty source is no shard.
var ErrEmpty = errors.New("it is empty")

// ErrShared says that a source has more in it than its shard, so that replacing it would destroy something.
var ErrShared = fmt.Errorf("it also holds a part of another object%.0w", ErrAmbiguous)

// These are the mishaps that LikelyCause knows.
var (
	ErrTar  = fmt.Errorf("it looks like a tar archive; unpack the shards first%.0w", ErrMangled)
	ErrCRLF = fmt.Errorf("its line ends look converted to CRLF; copy the shards again, in binary mode%.0w",
		ErrMangled)
	ErrJoined = fmt.Errorf("it looks like shards that were joined or packed; each must be a file of its own%.0w",
		ErrMangled)
)

// LikelyCause returns a common mishap that would explain why the source is no sound shard, or nil.
func (s *Source) LikelyCause(call *fetch.Call) error {
	const (
		tarMagic, tarMagicAt = "ustar", 257
		sampleSize           = 4096 // Random bytes of this length have 16 line feeds on average.
	)
	head := make([]byte, min(s.Size(), sampleSize))
	if s.isSound || !s.isExamined || s.Size() < label.Size || call.Read(&s.Source, head, 0, 0) != nil {
		return nil
	}
	isShard, lineFeeds := bytes.HasPrefix(head, []byte(label.Magic)), bytes.Count(head, []byte("\n"))
	switch {
	case s.hasMisplaced && !isShard && bytes.HasPrefix(head[min(len(head), tarMagicAt):], []byte(tarMagic)):
		return ErrTar
	case isShard && lineFeeds > 0 && lineFeeds == bytes.Count(head, []byte("\r\n")):
		return ErrCRLF
	case s.hasMisplaced && len(s.Labels) == 0,
		slices.ContainsFunc(s.Labels, func(l sighting) bool { return !l.inPlace() && l.Index != s.Labels[0].Index }):
		return ErrJoined
	}
	return nil
}

// WhyNoShard returns the reason why the source holds no shard of any object.
func (s *Source) WhyNoShard(call *fetch.Call) error {
	switch {
	case s.IsMissing():
		return fetch.ErrMissing
	case s.Unsupported != nil:
		return s.Unsupported
	case s.Failure != nil:
		return s.Failure
	case s.Size() == 0:
		return ErrEmpty
	case len(s.Labels) > 0:
		return cmp.Or(s.LikelyCause(call), ErrJoined)
	}
	return cmp.Or(s.LikelyCause(call), label.ErrNone)
}

// OtherContent searches the source for more than one shard of o. It returns ErrShared for a label of another
// object, ErrJoined for one of another shard, or nil. A label that stands between the two around a
// chunk of o does not count, since o's own bytes may be shards.
func (s *Source) OtherContent(call *fetch.Call, o label.Object, index int) (other error) {
	var latest sighting // latest is the label of o that came last.
	hasOther := false

	// What cannot be read counts as having no label.
	s.search(call, forward, func(l sighting) (goOn bool) {
		if l.Object != o {
			hasOther = true
			return latest.Object == o
		}
		if l.Index != index {
			other = ErrJoined
		}
		if hasOther && (l.shift != latest.shift || l.at-latest.at > int64(o.RecordSize())) {
			return false
		}
		latest, hasOther = l, false
		return true
	})
	if hasOther {
		return ErrShared
	}
	return other
}

// maxNamedCauses keeps an error about many sources or shards readable. It wraps the others too.
const maxNamedCauses = 16

// WithCauses returns err followed by the causes.
func WithCauses(err error, causes []error) error {
	for _, cause := range causes[:min(len(causes), maxNamedCauses)] {
		err = fmt.Errorf("%w; %w", err, cause)
	}
	if len(causes) > maxNamedCauses {
		err = fmt.Errorf("%w; and more%.0w", err, errors.Join(causes[maxNamedCauses:]...))
	}
	return err
}

// Explain adds to an error the sources that failed, and a mishap that would explain the state of the others.
func (s *Survey) Explain(call *fetch.Call, err error) error {
	var causes []error
	var mishap error
	for _, source := range s.Sources {
		cause := source.Failure
		if cause == nil && mishap == nil {
			mishap = source.LikelyCause(call)
			cause = mishap
		}
		if cause != nil {
			causes = append(causes, fmt.Errorf("%v: %w", source, cause))
		}
	}
	return WithCauses(err, causes)
}

// noShards returns the error for sources of which none has a label that this release can use.
func (s *Survey) noShards(call *fetch.Call) error {
	err := fmt.Errorf("%w among the %d sources", ErrNoShards, len(s.Sources))
	if i := slices.IndexFunc(s.Sources, func(s *Source) bool { return s.Unsupported != nil }); i >= 0 {
		err = s.Sources[i].Unsupported
	}
	return s.Explain(call, err)
}

// WhyNotOpen returns an error if the object has too few shards, or no end.
func (s *Survey) WhyNotOpen() error {
	switch {
	case s.Present < s.K:
		return fmt.Errorf("shardfile: too few shards for %v: %d of the %d shards are present, need %d; find %d more",
			s.From(0), s.Present, s.Shards(), s.K, s.K-s.Present)
	case !s.HasEnd:
		return fmt.Errorf("shardfile: no label covers %v: every shard has lost its end", s.From(s.Size-1))
	}
	return nil
}
