package shardfile

import (
	"cmp"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
)

// This file fills a window from the likeliest places of its chunks.

// A request is one read, of the chunks that one shard has in some consecutive stripes.
type request struct {
	find.Claim
	stripes          []stripe
	isLate, isBehind bool // See [fetch.Task].
	isDone           bool
}

// gather fetches the wanted chunks, and others in place of those that are bad or late, until each
// stripe is settled or nothing is left to ask for. The rest is for [Reader.rescue].
func (w *window) gather(call *fetch.Call) error {
	pool := call.NewPool()
	defer w.abandonRequests()
	defer pool.Close()
	isWanted := func(s *stripe, i int) bool { return s.wanted[i] && s.good < s.K }
	isNeeded := func(s *stripe, _ int) bool { return s.lacking > s.wantedComing && s.good+s.coming < s.K }
	for w.hasSetback = true; pool.Err == nil && !w.isSettled() && (w.hasSetback || pool.IsBusy()); {
		if !w.hasSetback {
			pool.Wait()
			continue
		}
		w.hasSetback = false
		w.ask(call, &pool, isWanted, fetch.Good)
		for standing := fetch.Good; standing <= fetch.Failing; standing++ {
			w.ask(call, &pool, isNeeded, standing)
		}
	}
	for _, source := range w.Sources {
		source.Rest(len(w.stripes))
	}
	call.EndWindow(w.isSettled())
	return pool.Err
}

// ask requests each chunk that is of use, if its source stands no worse than worst. It asks for one
// again only if a server has failed, and has tries left.
func (w *window) ask(
	call *fetch.Call, pool *fetch.Pool, isOfUse func(s *stripe, index int) bool, worst fetch.Standing,
) {
	placeFor := func(n, index int) find.Place {
		s, a := &w.stripes[n], &w.stripes[n].attempts[index]
		if !isOfUse(s, index) || s.isGood(index) || a.Source != nil && !call.MayRetry(&a.Source.Source, a.err) {
			return find.Place{}
		}
		return w.Catalog.Load().Likeliest(index, s.Label)
	}
	for index := range w.Shards() {
		for n := 0; n < len(w.stripes) && pool.Err == nil; {
			from, end := placeFor(n, index), n+1
			switch {
			case from.Source == nil || call.StandingOf(&from.Source.Source) > worst:
			case pool.IsFull():
				pool.Wait()
				continue // The chunk may now be of no use.
			case call.IsInline():
				pool.Err = w.stripes[n].fetch(call.TryRead, index, from, w.until+from.Shift, find.Place{})
				w.noteOutcome(&request{Claim: find.Claim{Place: from, Index: index}, stripes: w.stripes[n:end]})
			default:
				isLong := w.rows[index] != nil && from.HasChunk(w.stripes[n].Label)
				for isLong && end < len(w.stripes) && placeFor(end, index) == from &&
					from.HasChunk(w.stripes[end].Label) {
					end++
				}
				w.request(pool, find.Claim{Place: from, Index: index}, n, end)
			}
			n = end
		}
	}
}

// request starts to fetch a shard's chunks in the window's stripes from first up to end. The pool has room.
func (w *window) request(pool *fetch.Pool, from find.Claim, first, end int) {
	r := &request{Claim: from, stripes: w.stripes[first:end]}
	w.requests = append(w.requests, r)
	r.count(+1)
	for n := range r.stripes {
		r.stripes[n].attempts[r.Index] = attempt{Place: from.Place}
	}
	b := w.stripes[first].room(r.Index)
	if end > first+1 {
		b = w.rows[r.Index][first*w.RecordSize() : (end-1)*w.RecordSize()+len(w.stripes[end-1].room(r.Index))]
	}
	source, offset, until := &from.Source.Source, from.ChunkAt(w.stripes[first].Label), w.until+from.Shift
	pool.Go(fetch.Task{Source: source, Chunks: end - first,
		Work: func(call *fetch.Call) error { return call.TryRead(source, b, offset, until) },
		Done: func(err error) error { return w.receive(r, err) },
		Late: func(isBehind bool) {
			r.isLate, r.isBehind, w.hasSetback = true, isBehind, true
			r.count(-1)
		},
	})
}

// count adds the request's chunks to those that are coming, or takes them off.
func (r *request) count(sign int) {
	for n := range r.stripes {
		s := &r.stripes[n]
		s.coming += sign
		if s.wanted[r.Index] {
			s.wantedComing += sign
		}
	}
}

// receive takes in the outcome of a request.
func (w *window) receive(r *request, err error) error {
	if r.isDone = true; !r.isLate {
		r.count(-1)
	}
	if fetch.Stops(err) {
		return err
	}
	for n := range r.stripes {
		r.stripes[n].accept(r.Index, r.Place, err)
		r.stripes[n].attempts[r.Index].isInconclusive = err != nil && len(r.stripes) > 1
	}
	w.noteOutcome(r)
	return nil
}

// noteOutcome enters a request in its source's account. If the chunks are those of
// another shard than was guessed, it corrects the guess instead, and forgets the request.
func (w *window) noteOutcome(r *request) {
	var fault error
	for n := range r.stripes {
		s := &r.stripes[n]
		if r.IsGuess && s.isWrong(r.Index) {
			if actual := s.shardOf(r.Index); actual >= 0 {
				w.Catalog.Load().Correct(r.Source, r.Index, actual)
				s.attempts[r.Index], w.hasSetback = attempt{}, true
			}
		}
		fault = cmp.Or(fault, s.attempts[r.Index].err)
	}
	r.Source.Note(fault, r.isBehind || fault != nil && r.IsGuess)
	w.hasSetback = w.hasSetback || fault != nil
}

// abandonRequests gives up the requests that are still under way. They keep the rows that they read into.
func (w *window) abandonRequests() {
	for _, r := range slices.DeleteFunc(w.requests, func(r *request) bool { return r.isDone }) {
		w.rows[r.Index] = nil
		if r.isLate {
			r.Source.Note(nil, true)
		} else {
			r.count(-1)
		}
		for n := range r.stripes {
			s := &r.stripes[n]
			s.chunks[r.Index], s.attempts[r.Index] = make([]byte, 0, cap(s.chunks[r.Index])), attempt{}
		}
	}
	w.requests = nil
}
