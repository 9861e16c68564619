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
}

// gather fetches the wanted chunks, and others in place of those that are bad or late, until each
// stripe is settled or nothing is left to ask for. The rest is for [Reader.rescue].
func (w *window) gather(call *fetch.Call) error {
	pool := call.NewPool()
	defer w.abandonRequests(call)
	defer pool.Close()
	isWanted := func(s *stripe, i int) bool { return s.wanted[i] && s.good < s.K }
	isNeeded := func(s *stripe, _ int) bool { return s.lacking > s.wantedComing && s.good+s.coming < s.K }
	for pool.Err == nil && !w.isSettled() {
		w.ask(call, &pool, isWanted, fetch.Good)
		for standing := fetch.Good; standing <= fetch.Failing; standing++ {
			w.ask(call, &pool, isNeeded, standing)
		}
		if pool.Err != nil || !pool.IsBusy() || w.isSettled() {
			break
		}
		pool.Wait()
	}
	for _, source := range w.Sources {
		source.Rest(len(w.stripes))
	}
	call.CloseUnused()
	return pool.Err
}

// ask requests each chunk that has not been tried, if the test says that it is of use and its source
// stands no worse than worst.
func (w *window) ask(call *fetch.Call, pool *fetch.Pool, isOfUse func(s *stripe, index int) bool, worst fetch.Standing) {
	catalog := w.Catalog.Load()
	placeFor := func(n, index int) find.Place {
		s := &w.stripes[n]
		if !isOfUse(s, index) || s.isGood(index) || s.attempts[index].Source != nil {
			return find.Place{}
		}
		return catalog.Likeliest(index, s.Label)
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
				pool.Err = w.stripes[n].fetch(call, index, from, w.until+from.Shift, find.Place{})
				w.noteOutcome(call, &request{Claim: find.Claim{Place: from, Index: index}}, w.stripes[n].attempts[index].err)
			default:
				for end < len(w.stripes) && w.rows[index] != nil && placeFor(end, index) == from && from.HasChunk(w.stripes[n].Label) && from.HasChunk(w.stripes[end].Label) {
					end++
				}
				w.request(call, pool, find.Claim{Place: from, Index: index}, n, end)
			}
			n = end
		}
	}
}

// request starts to fetch a shard's chunks in the window's stripes from first up to end. The pool has room.
func (w *window) request(call *fetch.Call, pool *fetch.Pool, from find.Claim, first, end int) {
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
		Work: func(call *fetch.Call) error { return call.Read(source, b, offset, until) },
		Done: func(err error) error { return w.receive(call, r, err) },
		Late: func(isBehind bool) {
			r.isLate, r.isBehind = true, isBehind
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
func (w *window) receive(call *fetch.Call, r *request, err error) error {
	w.requests = slices.DeleteFunc(w.requests, func(other *request) bool { return other == r })
	if !r.isLate {
		r.count(-1)
	}
	if fetch.Stops(err) {
		return err
	}
	var fault error
	for n := range r.stripes {
		s := &r.stripes[n]
		s.accept(r.Index, r.Place, err)
		s.attempts[r.Index].isInconclusive = err != nil && len(r.stripes) > 1
		fault = cmp.Or(fault, s.attempts[r.Index].err)
	}
	w.noteOutcome(call, r, fault)
	return nil
}

// noteOutcome remembers how a request went.
func (w *window) noteOutcome(call *fetch.Call, r *request, err error) {
	call.NoteFetch(&r.Source.Source, fetch.IsReadError(err) || err == fetch.ErrMissing || r.isBehind)
	if err != nil {
		w.IsFaulty[r.Index].Store(true)
	}
}

// abandonRequests gives up the requests that are still under way. They keep the rows that they read into.
func (w *window) abandonRequests(call *fetch.Call) {
	for _, r := range w.requests {
		w.rows[r.Index] = nil
		if r.isLate {
			call.NoteFetch(&r.Source.Source, true)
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
