package find

import (
	"errors"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A Depth says how far to look for more chunks. Each costs more than the one before.
type Depth int

// The depths.
const (
	UseCatalog     Depth = iota // Read nothing but the places that are known.
	AskSilent                   // Examine the sources that were dead or slow so far.
	ScanUnsound                 // Scan the sources that are not sound shards.
	ScanEverything              // Scan the others too.
)

// MaxExtents bounds the memory of a scan to 160 KiB. Each cut or insertion in a shard takes one extent.
const MaxExtents = 4096

// Widen looks for more chunks, and publishes a new catalog if it has learned anything. At the depth
// AskSilent it returns once one source has answered and the others are late. It then reports that it has more to do.
func (s *Survey) Widen(call *fetch.Call, depth Depth) (hasMore bool, err error) {
	if depth == UseCatalog {
		return false, nil
	}
	select {
	case s.lock <- struct{}{}:
		defer func() { <-s.lock }()
	case <-call.Context.Done():
		return false, call.Context.Err()
	}
	var pending []*Source
	for _, source := range s.Sources {
		mayHide := !source.isSound || depth == ScanEverything && (!s.isAssumed || source.Holds(s.Object))
		isScannable := source.isExamined && !source.isScanned && source.scannedIn != call && mayHide
		if depth == AskSilent && !source.isExamined || depth > AskSilent && isScannable {
			pending = append(pending, source)
		}
	}
	if len(pending) == 0 {
		return false, nil
	}
	defer s.publishCatalog()
	if depth > AskSilent {
		return false, scanAll(call, pending, s.Object)
	}
	err = s.examine(call, true, func() bool {
		hasMore = slices.ContainsFunc(pending, func(source *Source) bool { return source.isExamined })
		return hasMore
	})
	if err == nil {
		err = attributeAll(call, pending, []*candidate{s.candidate})
	}
	for _, source := range pending {
		source.isExamined = source.isExamined || len(source.Labels) > 0
	}
	return hasMore, err
}

func scanAll(call *fetch.Call, sources []*Source, o label.Object) error {
	pool := call.NewPool()
	defer pool.Close()
	for _, source := range sources {
		var extents []extent
		pool.Go(fetch.Task{Source: &source.Source,
			Work: func(call *fetch.Call) (err error) {
				extents, err = source.scan(call, o)
				return err
			},
			Done: func(err error) error {
				if fetch.Stops(err) {
					return err
				}
				// A disk gets one more chance. More would read all of it in each call that meets a lost stripe.
				isFinal := source.scanFailure != nil && !errors.Is(err, fetch.ErrTransient)
				source.isScanned, source.scannedIn, source.scanFailure = true, call, nil
				if fetch.IsReadError(err) {
					source.isScanned, source.scanFailure = isFinal, err
				}
				if err == nil || len(extents) >= len(source.Extents) {
					source.Extents = extents
				}
				return nil
			},
		})
	}
	return pool.Finish()
}

// scan returns the records of an object that have their labels, anywhere in the source.
func (s *Source) scan(call *fetch.Call, o label.Object) (extents []extent, err error) {
	err = s.search(call, forward, func(l sighting) (goOn bool) {
		if l.Object != o {
			return true
		}
		found, last := Claim{Place{Source: s, Shift: l.shift}, l.Index}, len(extents)-1
		if last >= 0 && extents[last].Claim == found {
			extents[last].last = l.Stripe()
		} else {
			extents = append(extents, extent{found, l.Stripe(), l.Stripe()})
		}
		return len(extents) < MaxExtents
	})
	return extents, err
}
