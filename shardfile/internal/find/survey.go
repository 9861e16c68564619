// Package find tells which sources hold which chunks of which object.
package find

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
)

// A Survey is the sources of one call or Reader, and the object that was chosen among them.
type Survey struct {
	*candidate
	Sources  []*Source
	Parallel int // Parallel is the most sources that a call waits for at once.

	usualWait atomic.Int64            // usualWait is how long a read takes, as a time.Duration.
	Catalog   atomic.Pointer[catalog] // The catalog is replaced as more chunks are found.
	IsFaulty  []atomic.Bool           // IsFaulty flags the shards in which a read has met damage.

	// lock holds a token while a call looks for more chunks. It is a channel so that the wait can be cancelled.
	lock  chan struct{}
	Scans []scan // There is one for each source.
}

// An input is a shardfile.Source.
type input interface {
	io.ReaderAt
	Size() int64
}

// An attitude says whether a survey waits for every source.
type attitude bool

const (
	Thorough attitude = false
	Hasty    attitude = true // Leave slow and dead sources for later, if the others will do.
)

// NewSurvey chooses the object to read. The rule is in choose.go.
func NewSurvey[S input](ctx context.Context, sources []S, parallel int, a attitude) (*Survey, error) {
	if ctx == nil || parallel < 0 {
		return nil, fmt.Errorf("%w: context %v and %d parallel reads, need a context and at least 0", pyrit.ErrOutOfRange, ctx, parallel)
	}
	s := &Survey{Sources: Wrap(sources), Parallel: parallel, lock: make(chan struct{}, 1), Scans: make([]scan, len(sources))}
	candidates, err := s.FindObjects(ctx, a)
	if err != nil {
		return nil, err
	}
	if len(candidates) == 0 {
		return nil, s.noShards(ctx)
	}
	s.candidate, err = choose(candidates)
	if err != nil {
		return nil, err
	}
	s.IsFaulty = make([]atomic.Bool, s.Shards())
	s.publishCatalog()
	return s, nil
}

func Wrap[S input](sources []S) []*Source {
	all, wrapped := make([]Source, len(sources)), make([]*Source, len(sources))
	for i, reader := range sources {
		wrapped[i] = &all[i]
		all[i].Reader, all[i].Number = reader, i
		if input(reader) != nil {
			all[i].Size = max(reader.Size(), 0)
		}
	}
	return wrapped
}

// FindObjects examines the sources, and returns the objects that they hold.
func (s *Survey) FindObjects(ctx context.Context, a attitude) ([]*candidate, error) {
	if err := s.examine(ctx, a); err != nil {
		return nil, err
	}
	candidates := candidatesIn(s.Sources)
	if a == Hasty && !s.suffices(candidates) {
		if err := s.examine(ctx, Thorough); err != nil {
			return nil, err
		}
		candidates = candidatesIn(s.Sources)
	}
	isChanged := false
	for _, source := range s.Sources {
		if source.needsAttribution() {
			if err := source.attribute(ctx, candidates); err != nil {
				return nil, err
			}
			isChanged = true
		}
	}
	if isChanged {
		candidates = candidatesIn(s.Sources)
	}
	return candidates, ctx.Err()
}

func (s *Source) needsAttribution() bool { return !s.isSound && (s.isExamined || s.isSearched) }

// suffices reports whether one object can be read, and has more shards than there are sources that have not answered.
func (s *Survey) suffices(candidates []*candidate) bool {
	silent := 0
	for _, source := range s.Sources {
		if !source.isExamined {
			silent++
		}
	}
	if len(candidates) == 0 {
		return false
	}
	best, rivals := candidates[0], silent
	if len(candidates) > 1 {
		rivals += candidates[1].Present
	}
	return best.Present >= best.K && best.HasEnd && !best.isDisputed && best.Present > rivals
}

// examine reads the ends of the sources that have not delivered anything yet.
func (s *Survey) examine(ctx context.Context, a attitude) error {
	c := fetch.NewCrew(ctx, s.Parallel)
	defer c.Dismiss()
	tasks, stopTasks := context.WithCancel(ctx)
	defer stopTasks()
	var lastStart time.Time
	for _, source := range s.Sources {
		if source.isExamined || c.Err != nil {
			continue
		}
		wasSearched := source.isSearched
		insist := a == Thorough && !wasSearched
		if c.IsInline() { // This spares a small object the cost of tasks and clocks.
			source.findings, c.Err = source.examine(ctx, 1, insist)
			source.isSearched = source.isSearched || wasSearched
			continue
		}
		c.Start(func() fetch.Report {
			start := time.Now()
			f, err := source.examine(tasks, s.Parallel, insist)
			wait := time.Since(start)
			return func() error {
				source.findings = f
				source.isSearched = f.isSearched || wasSearched
				if f.isSound {
					s.NoteWait(wait)
				}
				return err
			}
		})
		lastStart = time.Now()
	}
	for c.Busy > 0 && c.Err == nil {
		// Only once a source is late is it worth asking whether the others will do.
		var alarm <-chan time.Time
		if a == Hasty && s.usualWait.Load() > 0 {
			alarm = time.After(time.Until(lastStart.Add(s.Patience())))
		}
		if c.Wait(alarm) {
			continue
		}
		if s.suffices(candidatesIn(s.Sources)) {
			break
		}
		c.Wait(nil)
	}
	return c.Err
}

// NoteWait moves the usual wait toward that of a read which succeeded. One slow read moves it little.
func (s *Survey) NoteWait(wait time.Duration) {
	const inertia = 8
	next := max(int64(wait), 1)
	if usual := s.usualWait.Load(); usual > 0 {
		next = usual + (min(next, int64(s.Patience()))-usual)/inertia
	}
	s.usualWait.Store(next)
}

func (s *Survey) Patience() time.Duration { return fetch.Patience(time.Duration(s.usualWait.Load())) }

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
func (s *Survey) Explain(ctx context.Context, err error) error {
	var causes []error
	var mishap error
	for _, source := range s.Sources {
		cause := source.Failure
		if cause == nil && mishap == nil {
			mishap = source.LikelyCause(ctx)
			cause = mishap
		}
		if cause != nil {
			causes = append(causes, fmt.Errorf("%v: %w", source, cause))
		}
	}
	return WithCauses(err, causes)
}

// noShards returns the error for sources of which none has a label that this release can use.
func (s *Survey) noShards(ctx context.Context) error {
	err := fmt.Errorf("%w among the %d sources", ErrNoShards, len(s.Sources))
	if i := slices.IndexFunc(s.Sources, func(s *Source) bool { return s.Unsupported != nil }); i >= 0 {
		err = s.Sources[i].Unsupported
	}
	return s.Explain(ctx, err)
}

var ErrNoShards = errors.New("shardfile: no shards")

var ErrAmbiguous = errors.New("shardfile: shards of several objects")

var ErrMangled = errors.New("shardfile: it is not as it was written")
