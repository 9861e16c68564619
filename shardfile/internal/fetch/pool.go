package fetch

import (
	"context"
	"errors"
	"slices"
	"time"
)

// A Task is work for a goroutine of its own.
//
// A call may return while Work still runs. So Work touches only memory of its own, and refers to
// no other, which it would keep alive. Done and Late run on the goroutine that has the Pool.
type Task struct {
	Source *Source // Source is what Work reads, or nil.
	Chunks int     // Chunks is how much it reads. If this is 0, the task is never late.

	Work func(*Call) error
	Done func(error) error // Done takes the result of Work. An error that it returns ends the Pool's work.

	// Late, unless it is nil, is called if the task takes much longer than is usual. It then no longer counts toward
	// the call's limit. isBehind says that most other tasks are done, so that the fault is its source's own.
	Late func(isBehind bool)
}

// A Pool runs tasks, up to the call's limit at once. All of package shardfile's goroutines are a Pool's.
type Pool struct {
	Err error // Err is the first error of a Done, or that of the context.

	call    *Call
	started []*started // These are under way, the oldest first.
	late    int        // late counts those among them that are.
	ended   chan *run

	succeeded int           // succeeded counts the tasks with Chunks that have,
	slowest   time.Duration // and this is the longest that one of them took for a chunk.
}

// A started task is the Pool's side of one that is under way.
type started struct {
	Task
	*run
	at     time.Time
	isLate bool
}

// A run is the goroutine's side. It does not lead back to the Pool.
type run struct {
	cancel   context.CancelFunc
	exited   chan struct{}
	err      error
	panicked any
	took     time.Duration

	hasEnded, isAbandoned bool // The source's mutex guards these.
}

// ErrExited is the result of Work that ended its goroutine, as [runtime.Goexit] does.
var ErrExited = errors.New("the goroutine was ended")

// NewPool returns a Pool, which must be closed.
func (c *Call) NewPool() Pool { return Pool{call: c} }

// IsFull reports whether Go would wait.
func (p *Pool) IsFull() bool { return len(p.started)-p.late >= p.call.limit }

// IsBusy reports whether tasks are under way, and IsOnlyLate whether all of those are late.
func (p *Pool) IsBusy() bool     { return len(p.started) > 0 }
func (p *Pool) IsOnlyLate() bool { return len(p.started) == p.late }

// Go waits for room, and starts a task. In an inline call it runs it to its end.
func (p *Pool) Go(t Task) {
	for p.IsFull() && p.Err == nil {
		p.Wait()
	}
	if p.Err != nil {
		return
	}
	if p.call.IsInline() {
		p.Err = t.Done(t.Work(p.call))
		return
	}
	if p.ended == nil {
		p.ended = make(chan *run)
	}
	ctx, cancel := context.WithCancel(p.call.Context)
	r := &run{cancel: cancel, exited: make(chan struct{}), err: ReadError{ErrExited}}
	p.started = append(p.started, &started{Task: t, run: r, at: time.Now()})
	go r.work(t.Work, &Call{ctx, p.call.shared, true}, t.Source, p.ended)
}

func (r *run) work(work func(*Call) error, call *Call, source *Source, ended chan<- *run) {
	start := time.Now()
	defer func() {
		defer close(r.exited)
		r.panicked, r.took = recover(), time.Since(start)
		if source != nil {
			source.end(r)
		}
		select {
		case ended <- r:
		case <-call.Context.Done():
		}
	}()
	r.err = work(call)
}

// Wait waits until a task is done or turns late. If the task has panicked, Wait does.
func (p *Pool) Wait() {
	var alarm <-chan time.Time
	next, deadline, isBehind := p.nextToBeLate()
	if next != nil {
		alarm = time.After(time.Until(deadline))
	}
	select {
	case r := <-p.ended:
		p.finish(r)
	case <-p.call.Context.Done():
		p.Err = p.call.Context.Err()
	case <-alarm:
		next.isLate = true
		p.late++
		if next.Late != nil {
			next.Late(isBehind)
		}
	}
}

// nextToBeLate returns the oldest task that can still turn late, and when it does. Once most of the
// Pool's tasks are done, their times are the measure. Until then, those of earlier reads are.
func (p *Pool) nextToBeLate() (next *started, deadline time.Time, isBehind bool) {
	i := slices.IndexFunc(p.started, func(s *started) bool { return !s.isLate && s.Chunks > 0 })
	if i < 0 || !p.call.IsParallel() {
		return nil, deadline, false
	}
	next, perChunk := p.started[i], time.Duration(p.call.pace.perChunk.Load())
	if isBehind = p.succeeded >= len(p.started); isBehind {
		perChunk = p.slowest
	}
	return next, next.at.Add(p.call.pace.patience(next.Chunks, perChunk)), isBehind
}

func (p *Pool) finish(r *run) {
	i := slices.IndexFunc(p.started, func(s *started) bool { return s.run == r })
	s := p.started[i]
	p.started = slices.Delete(p.started, i, i+1)
	r.cancel()
	if s.isLate {
		p.late--
	}
	if r.panicked != nil {
		panic(r.panicked)
	}
	if r.err == nil && s.Chunks > 0 {
		p.succeeded, p.slowest = p.succeeded+1, max(p.slowest, p.call.pace.noteRead(s.Source, s.Chunks, r.took))
	}
	p.Err = s.Done(r.err)
}

// Finish waits for all tasks, or for the first error.
func (p *Pool) Finish() error {
	for p.IsBusy() && p.Err == nil {
		p.Wait()
	}
	return p.Err
}

// closingGrace is how long Close waits for requests to servers to end, once they are cancelled.
// Any that obeys its context has then closed its body.
const closingGrace = 10 * time.Millisecond

// Close cancels the tasks that are still under way. It waits for those without a source, which must end
// when they are cancelled, and panics if one of them has. Reads of plain sources are abandoned.
func (p *Pool) Close() {
	if !p.IsBusy() {
		return
	}
	all := p.started
	p.started, p.late = nil, 0
	for _, s := range all {
		s.cancel()
	}
	var panicked any
	for deadline := time.Now().Add(closingGrace); len(all) > 0; all = all[1:] {
		switch s := all[0]; {
		case s.Source == nil:
			if <-s.exited; panicked == nil {
				panicked = s.panicked
			}
		case s.Source.IsRemote():
			select {
			case <-s.exited:
			case <-time.After(time.Until(deadline)):
			}
		default:
			s.Source.abandon(s.run)
		}
	}
	if panicked != nil {
		panic(panicked)
	}
}
