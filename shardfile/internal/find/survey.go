// Package find tells which sources hold which chunks of which object. It trusts no name or order,
// only labels and checksums. A [Survey] reads the labels at both ends of each source, and chooses
// an object. It then keeps a catalog of where each chunk may be, which [Survey.Widen] extends by
// ever costlier searches.
package find

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A Survey is the sources of one call or Reader, and the object that was chosen among them.
type Survey struct {
	*candidate
	Sources []*Source

	Catalog atomic.Pointer[catalog] // The catalog is replaced as more chunks are found.

	attitude  Attitude
	isAssumed bool // isAssumed says that the object was given, and not chosen.

	parallel int // parallel is the most sources that a call waits for at once.
	pace     *fetch.Pace

	// lock holds a token while a call looks for more chunks. It is a channel so that the wait can be cancelled.
	lock chan struct{}
}

// An Attitude says whether a survey waits for every source.
type Attitude bool

// The attitudes.
const (
	Thorough Attitude = false
	Hasty    Attitude = true // Leave slow and dead sources for later, if the others will do.
)

// NewSurvey returns a survey that has read nothing yet.
func NewSurvey[S fetch.Input](sources []S, parallel int) *Survey {
	s := &Survey{parallel: parallel, pace: new(fetch.Pace), lock: make(chan struct{}, 1)}
	s.Sources = make([]*Source, len(sources))
	for i, input := range sources {
		source := new(Source) // Each is an allocation of its own, so that an abandoned read keeps no other alive.
		source.Input, source.Number = input, i
		s.Sources[i], source.isExamined = source, source.Input == nil
	}
	return s
}

// NewCall starts a call on the survey's sources.
func (s *Survey) NewCall(ctx context.Context) *fetch.Call {
	return fetch.NewCall(ctx, s.parallel, s.pace)
}

// Choose chooses the object to read. The rule is in choose.go.
func (s *Survey) Choose(call *fetch.Call, a Attitude) error {
	candidates, err := s.FindObjects(call, a)
	if err != nil {
		return err
	}
	if len(candidates) == 0 {
		return s.noShards(call)
	}
	if s.candidate, err = choose(candidates); err != nil {
		return err
	}
	for _, source := range s.Sources {
		if a == Hasty && source.isSilent() {
			source.Note(nil, true)
		}
	}
	s.attitude = a
	s.publishCatalog()
	return nil
}

// Assume takes an object of the given size for the one to read, and asks no source.
func (s *Survey) Assume(o label.Object, size int64) {
	s.candidate, s.attitude, s.isAssumed = &candidate{Object: o, Size: size, HasEnd: true}, Hasty, true
	s.publishCatalog()
}

// FindObjects examines the sources, and returns the objects that they hold.
func (s *Survey) FindObjects(call *fetch.Call, a Attitude) ([]*candidate, error) {
	willDo := func() bool { return a == Hasty && s.suffices(candidatesIn(s.Sources)) }
	if err := s.examine(call, a == Thorough, willDo); err != nil {
		return nil, err
	}
	candidates := candidatesIn(s.Sources)
	if a == Hasty && !s.suffices(candidates) {
		if err := s.examine(call, true, willDo); err != nil {
			return nil, err
		}
		candidates = candidatesIn(s.Sources)
	}
	if slices.ContainsFunc(s.Sources, (*Source).needsAttribution) {
		if err := attributeAll(call, s.Sources, candidates); err != nil {
			return nil, err
		}
		candidates = candidatesIn(s.Sources)
	}
	return candidates, call.Context.Err()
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

// errUnsound keeps the time that a source took from counting as usual.
var errUnsound = errors.New("it is no sound shard")

// examine reads the ends of the sources that have not delivered anything yet. Once all that
// remain are late, it asks willDo whether it may stop. insist is that of [Source.examine].
func (s *Survey) examine(call *fetch.Call, insist bool, willDo func() bool) error {
	pool := call.NewPool()
	defer pool.Close()
	for _, source := range s.Sources {
		if source.isExamined || pool.Err != nil {
			continue
		}
		if call.IsInline() { // This spares a small object the cost of tasks.
			source.findings, pool.Err = source.examine(call, insist, source.isSearched)
			continue
		}
		found, wasSearched := new(findings), source.isSearched
		pool.Go(fetch.Task{Source: &source.Source, Chunks: 1,
			Work: func(call *fetch.Call) (err error) {
				if *found, err = source.examine(call, insist, wasSearched); err == nil && !found.isSound {
					return errUnsound
				}
				return err
			},
			Done: func(err error) error {
				if source.findings = *found; errors.Is(err, errUnsound) {
					return nil
				}
				return source.note(err)
			},
		})
	}
	for pool.IsBusy() && pool.Err == nil && !(pool.IsOnlyLate() && willDo()) {
		pool.Wait()
	}
	return pool.Err
}
