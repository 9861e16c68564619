package shardfile

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// A window holds some consecutive stripes in memory, and fetches their chunks. It has several
// stripes only for parallel reads, where one request takes consecutive chunks of a shard.
type window struct {
	*find.Survey
	stripes []stripe

	// memory has a row for each shard, in which the chunks are as far apart as in the shard.
	memory []byte

	// isLent says that a read which was given up may still write to memory, so it cannot be used again.
	// Until the window moves on, some chunks lie outside their rows, and each request takes only one.
	isLent bool

	requests []*request // These are under way.
}

// windowBytes bounds the memory of a window that has more than one stripe. At 10+4
// that is nine stripes, so that the wait for a request is spread over 5.6 MiB of the object.
const windowBytes = 8 << 20

// stripesAtOnce returns the most stripes that a window has.
func stripesAtOnce(s *find.Survey) int64 {
	if s.Parallel <= 1 {
		return 1
	}
	return int64(max(windowBytes/(s.Shards()*s.RecordSize()), 1))
}

var spareWindows = sync.Pool{New: func() any { return new(window) }}

func newWindow(s *find.Survey) *window {
	w := spareWindows.Get().(*window)
	w.Survey, w.stripes = s, w.stripes[:0]
	return w
}

// release gives the window's memory to the next one, with no pointer left to a source.
func (w *window) release() {
	w.forget()
	w.Survey = nil
	spareWindows.Put(w)
}

func (w *window) forget() {
	for i := range w.stripes {
		clear(w.stripes[i].chunks)
		clear(w.stripes[i].attempts)
	}
	w.stripes = w.stripes[:0]
}

// holds reports whether the stripe with the given number is in the window.
func (w *window) holds(number int64) bool {
	return len(w.stripes) > 0 && w.stripes[0].Stripe() <= number && number <= w.stripes[len(w.stripes)-1].Stripe()
}

// moveTo forgets all chunks, and takes the stripes from first on that fit, but not the stripe end.
func (w *window) moveTo(first, end int64) {
	w.forget()
	count := int(min(end-first, stripesAtOnce(w.Survey)))
	row := (count-1)*w.RecordSize() + chunkStep(w.LabelOf(0, 0, w.Size).ChunkSize())
	if w.isLent {
		w.memory, w.isLent = nil, false
	}
	w.memory = resized(w.memory, w.Shards()*row)
	w.stripes = slices.Grow(w.stripes, count)[:count]
	for n := range w.stripes {
		w.stripes[n].reset(w.LabelOf(0, first+int64(n), w.Size), func(i int) []byte { return w.memory[i*row+n*w.RecordSize():] })
	}
}

// A request is one read, of the chunks that one shard has in some consecutive stripes.
type request struct {
	find.Claim
	stripes []stripe
	start   time.Time
	isLate  bool
}

// gather fetches the wanted chunks from their likeliest places, and others in place of those
// that are bad or late, until each stripe is settled. What is left is for [survey.rescue].
func (w *window) gather(ctx context.Context) error {
	c := fetch.NewCrew(ctx, w.Parallel)
	defer c.Dismiss()
	defer w.abandonRequests()
	isWanted := func(s *stripe, i int) bool { return s.wanted[i] && s.good < s.K }
	isNeeded := func(s *stripe, _ int) bool { return s.lacking > s.wantedComing && s.good+s.coming < s.K }
	for c.Err == nil && !w.isSettled() {
		w.ask(&c, isWanted, false)
		w.ask(&c, isNeeded, false)
		w.ask(&c, isNeeded, true)
		if c.Err != nil || c.Busy == 0 || w.isSettled() {
			break
		}
		w.await(&c)
	}
	for _, source := range w.Sources {
		if source.IsResting() {
			source.NoteRest(len(w.stripes))
		}
	}
	return c.Err
}

func (w *window) isSettled() bool {
	for i := range w.stripes {
		if !w.stripes[i].isSettled() {
			return false
		}
	}
	return true
}

// ask requests each chunk that has not been tried, for as long as the test says that it is of use.
func (w *window) ask(c *fetch.Crew, isOfUse func(s *stripe, index int) bool, evenIfResting bool) {
	catalog := w.Catalog.Load()
	placeFor := func(n, index int) find.Place {
		s := &w.stripes[n]
		if !isOfUse(s, index) || s.isGood(index) || s.attempts[index].Source != nil {
			return find.Place{}
		}
		return catalog.Likeliest(index, s.Stripe())
	}
	for index := range w.Shards() {
		for n := 0; n < len(w.stripes) && c.Err == nil; {
			from := placeFor(n, index)
			switch {
			case from.Source == nil || from.Source.IsResting() && !evenIfResting:
				n++
			case c.IsFull():
				w.await(c)
			default:
				end := n + 1
				for end < len(w.stripes) && !w.isLent && placeFor(end, index) == from && w.stripes[end].liesIn(from) {
					end++
				}
				w.request(c, find.Claim{Place: from, Index: index}, w.stripes[n:end])
				n = end
			}
		}
	}
}

// liesIn reports whether the source of a place is long enough to have the stripe's chunk.
func (s *stripe) liesIn(p find.Place) bool {
	return p.Source.Has(s.offsetIn(p), s.ChunkSize()+label.SumSize)
}

// request starts to fetch a shard's chunks in some consecutive stripes. The crew has room.
func (w *window) request(c *fetch.Crew, from find.Claim, stripes []stripe) {
	if c.IsInline() {
		c.Err = stripes[0].fetch(c.Ctx, from.Index, from.Place)
		w.noteOutcome(from, stripes[0].attempts[from.Index].err)
		return
	}
	r := &request{Claim: from, stripes: stripes, start: time.Now()}
	w.requests = append(w.requests, r)
	r.count(+1)
	for n := range stripes {
		stripes[n].attempts[r.Index] = attempt{Place: from.Place}
	}
	first, last := &stripes[0], &stripes[len(stripes)-1]
	b := first.room(r.Index)
	if len(stripes) > 1 {
		b = w.row(r.Index, first)[:(len(stripes)-1)*w.RecordSize()+last.ChunkSize()+label.SumSize]
	}
	ctx, offset := c.Ctx, first.offsetIn(from.Place)
	c.Start(func() fetch.Report {
		err := from.Source.Read(ctx, b, offset)
		return func() error { return w.receive(r, err) }
	})
}

// row returns the memory of a shard from its chunk in a stripe on.
func (w *window) row(index int, s *stripe) []byte {
	return w.memory[index*(len(w.memory)/w.Shards())+int(s.Stripe()-w.stripes[0].Stripe())*w.RecordSize():]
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
	w.requests = slices.DeleteFunc(w.requests, func(other *request) bool { return other == r })
	if !r.isLate {
		r.count(-1)
	}
	if fetch.Stops(err) {
		return err
	}
	if err == nil {
		w.NoteWait(time.Since(r.start))
	}
	var fault error
	for n := range r.stripes {
		s := &r.stripes[n]
		s.accept(r.Index, r.Place, err)
		if s.attempts[r.Index].err != nil {
			fault = s.attempts[r.Index].err
		}
		if err != nil && len(r.stripes) > 1 {
			// One bad sector fails the whole request. A rescue must not take the place as tried.
			s.attempts[r.Index].Shift = untriedShift
		}
	}
	w.noteOutcome(r.Claim, fault)
	return nil
}

// untriedShift is the shift of no real place.
const untriedShift = -label.MaxObjectSize - 1

// noteOutcome remembers how a fetch went.
func (w *window) noteOutcome(from find.Claim, err error) {
	if fetch.IsReadError(err) {
		from.Source.NoteFailure()
	} else {
		from.Source.NoteSuccess()
	}
	if err != nil {
		w.IsFaulty[from.Index].Store(true)
	}
}

// await waits until a request is done, or until the oldest that was on time is late.
func (w *window) await(c *fetch.Crew) {
	i := slices.IndexFunc(w.requests, func(r *request) bool { return !r.isLate })
	if i < 0 || w.Parallel <= 1 {
		c.Wait(nil)
		return
	}
	r := w.requests[i]
	if !c.Wait(time.After(time.Until(r.start.Add(w.Patience())))) {
		r.isLate = true
		r.count(-1)
	}
}

// abandonRequests gives up the requests that are still under way. They keep the memory that they read into.
func (w *window) abandonRequests() {
	for _, r := range w.requests {
		w.isLent = true
		if r.isLate {
			r.Source.NoteFailure()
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
