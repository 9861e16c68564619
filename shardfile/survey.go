package shardfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A survey is the sources of one call or Reader, and the object that was chosen among them.
type survey struct {
	*candidate
	sources  []*source
	parallel int // parallel is the most sources that a call waits for at once.

	usualWait atomic.Int64            // usualWait is how long a read takes, as a time.Duration.
	catalog   atomic.Pointer[catalog] // The catalog is replaced as more chunks are found.
	isFaulty  []atomic.Bool           // isFaulty flags the shards in which a read has met damage.

	// lock holds a token while a call looks for more chunks. It is a channel so that the wait can be cancelled.
	lock  chan struct{}
	scans []scan // There is one for each source.
}

// An attitude says whether a survey waits for every source.
type attitude bool

const (
	thorough attitude = false
	hasty    attitude = true // Leave slow and dead sources for later, if the others will do.
)

// newSurvey chooses the object to read. The rule is in choose.go.
func newSurvey(ctx context.Context, sources []Source, parallel int, a attitude) (*survey, error) {
	if ctx == nil || parallel < 0 {
		return nil, fmt.Errorf("%w: context %v and %d parallel reads, need a context and at least 0", pyrit.ErrOutOfRange, ctx, parallel)
	}
	s := &survey{sources: wrap(sources), parallel: parallel, lock: make(chan struct{}, 1), scans: make([]scan, len(sources))}
	candidates, err := s.findObjects(ctx, a)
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
	s.isFaulty = make([]atomic.Bool, s.Shards())
	s.publishCatalog()
	return s, nil
}

func wrap(sources []Source) []*source {
	all, wrapped := make([]source, len(sources)), make([]*source, len(sources))
	for i, reader := range sources {
		wrapped[i] = &all[i]
		all[i].Reader, all[i].Number = reader, i
		if reader != nil {
			all[i].Size = max(reader.Size(), 0)
		}
	}
	return wrapped
}

// findObjects examines the sources, and returns the objects that they hold.
func (s *survey) findObjects(ctx context.Context, a attitude) ([]*candidate, error) {
	if err := s.examine(ctx, a); err != nil {
		return nil, err
	}
	candidates := candidatesIn(s.sources)
	if a == hasty && !s.suffices(candidates) {
		if err := s.examine(ctx, thorough); err != nil {
			return nil, err
		}
		candidates = candidatesIn(s.sources)
	}
	isChanged := false
	for _, source := range s.sources {
		if source.needsAttribution() {
			if err := source.attribute(ctx, candidates); err != nil {
				return nil, err
			}
			isChanged = true
		}
	}
	if isChanged {
		candidates = candidatesIn(s.sources)
	}
	return candidates, ctx.Err()
}

func (s *source) needsAttribution() bool { return !s.isSound && (s.isExamined || s.isSearched) }

// suffices reports whether one object can be read, and has more shards than there are sources that have not answered.
func (s *survey) suffices(candidates []*candidate) bool {
	silent := 0
	for _, source := range s.sources {
		if !source.isExamined {
			silent++
		}
	}
	if len(candidates) == 0 {
		return false
	}
	best, rivals := candidates[0], silent
	if len(candidates) > 1 {
		rivals += candidates[1].present
	}
	return best.present >= best.K && best.hasEnd && !best.isDisputed && best.present > rivals
}

// examine reads the ends of the sources that have not delivered anything yet.
func (s *survey) examine(ctx context.Context, a attitude) error {
	c := fetch.NewCrew(ctx, s.parallel)
	defer c.Dismiss()
	tasks, stopTasks := context.WithCancel(ctx)
	defer stopTasks()
	var lastStart time.Time
	for _, source := range s.sources {
		if source.isExamined || c.Err != nil {
			continue
		}
		wasSearched := source.isSearched
		insist := a == thorough && !wasSearched
		if c.IsInline() { // This spares a small object the cost of tasks and clocks.
			source.findings, c.Err = source.examine(ctx, 1, insist)
			source.isSearched = source.isSearched || wasSearched
			continue
		}
		c.Start(func() fetch.Report {
			start := time.Now()
			f, err := source.examine(tasks, s.parallel, insist)
			wait := time.Since(start)
			return func() error {
				source.findings = f
				source.isSearched = f.isSearched || wasSearched
				if f.isSound {
					s.noteWait(wait)
				}
				return err
			}
		})
		lastStart = time.Now()
	}
	for c.Busy > 0 && c.Err == nil {
		// Only once a source is late is it worth asking whether the others will do.
		var alarm <-chan time.Time
		if a == hasty && s.usualWait.Load() > 0 {
			alarm = time.After(time.Until(lastStart.Add(s.patience())))
		}
		if c.Wait(alarm) {
			continue
		}
		if s.suffices(candidatesIn(s.sources)) {
			break
		}
		c.Wait(nil)
	}
	return c.Err
}

// noteWait moves the usual wait toward that of a read which succeeded. One slow read moves it little.
func (s *survey) noteWait(wait time.Duration) {
	const inertia = 8
	next := max(int64(wait), 1)
	if usual := s.usualWait.Load(); usual > 0 {
		next = usual + (min(next, int64(s.patience()))-usual)/inertia
	}
	s.usualWait.Store(next)
}

func (s *survey) patience() time.Duration { return fetch.Patience(time.Duration(s.usualWait.Load())) }

// maxNamedCauses keeps an error about many sources or shards readable. It wraps the others too.
const maxNamedCauses = 16

// withCauses returns err followed by the causes.
func withCauses(err error, causes []error) error {
	for _, cause := range causes[:min(len(causes), maxNamedCauses)] {
		err = fmt.Errorf("%w; %w", err, cause)
	}
	if len(causes) > maxNamedCauses {
		err = fmt.Errorf("%w; and more%.0w", err, errors.Join(causes[maxNamedCauses:]...))
	}
	return err
}

// explain adds to an error the sources that failed, and a mishap that would explain the state of the others.
func (s *survey) explain(ctx context.Context, err error) error {
	var causes []error
	var mishap error
	for _, source := range s.sources {
		cause := source.failure
		if cause == nil && mishap == nil {
			mishap = source.likelyCause(ctx)
			cause = mishap
		}
		if cause != nil {
			causes = append(causes, fmt.Errorf("%v: %w", source, cause))
		}
	}
	return withCauses(err, causes)
}

// noShards returns the error for sources of which none has a label that this release can use.
func (s *survey) noShards(ctx context.Context) error {
	err := fmt.Errorf("%w among the %d sources", ErrNoShards, len(s.sources))
	if i := slices.IndexFunc(s.sources, func(s *source) bool { return s.unsupported != nil }); i >= 0 {
		err = s.sources[i].unsupported
	}
	return s.explain(ctx, err)
}

var errEmpty = errors.New("it is empty")

// whyNoShard returns the state of a source that holds no shard of any object, and the reason.
func (s *source) whyNoShard(ctx context.Context) (State, error) {
	switch {
	case s.Size == 0:
		return NotAShard, errEmpty
	case s.unsupported != nil:
		return Foreign, s.unsupported
	case s.failure != nil:
		return Unreadable, s.failure
	}
	if len(s.labels) > 0 {
		return NotAShard, cmp.Or(s.likelyCause(ctx), errJoined)
	}
	return NotAShard, cmp.Or(s.likelyCause(ctx), label.ErrNone)
}

// Group sorts sources by the objects that they hold shards of, as [Open] would see them. For
// each object it lists the positions of its sources, and objects with more shards come first.
// A source that was partly overwritten by a shard of another object is listed under both.
//
// reasons has an entry for each source. It is nil if the source is listed, and otherwise says why not.
func Group(sources []Source) (objects [][]int, reasons []error) {
	ctx, s := context.Background(), &survey{sources: wrap(sources)}
	candidates, err := s.findObjects(ctx, thorough)
	if err != nil {
		return nil, slices.Repeat([]error{err}, len(sources))
	}
	isListed := make([]bool, len(sources))
	for _, c := range candidates {
		var members []int
		for _, claim := range c.claims {
			if !c.isArchive(claim) {
				members, isListed[claim.source.Number] = append(members, claim.source.Number), true
			}
		}
		if len(members) > 0 {
			objects = append(objects, slices.Compact(members))
		}
	}
	reasons = make([]error, len(sources))
	for i, source := range s.sources {
		if !isListed[i] {
			_, reasons[i] = source.whyNoShard(ctx)
		}
	}
	return objects, reasons
}
