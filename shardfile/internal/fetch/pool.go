package fetch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"
)

// A Task is a read of one source, on a goroutine of its own.
//
// A call may return while Work still runs. So Work touches only memory of its own, and refers to
// no other, which it would keep alive. Done and Late run on the goroutine that has the Pool.
type Task struct {
	Source *Source // Source is what Work reads.
	Chunks int     // Chunks is how much it reads. If this is 0, the task is never late.

	Work func(*Call) error
	Done func(error) error // Done takes the result of Work. An error that it returns ends the Pool's work.

	// Late, unless it is nil, is called if the task takes much longer than is usual. It then no longer counts toward
	// the call's limit. isBehind says that most other tasks are done, so that the fault is its source's own.
	Late func(isBehind bool)
}

// A Pool runs tasks, up to the call's limit at once. It tells which are late, so that the caller can hedge.
type Pool struct {
	Err error // Err is the first error of a Done, or that of the context.

	call       *Call
	started    []*started // These are in the order of their starts, with nil for those that are done.
	oldest     int        // No task before this position can still turn late.
	busy, late int        // These count the tasks that are under way, and the late ones among them.
	ended      chan *run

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
	position int
	cancel   context.CancelFunc
	exited   chan struct{}
	err      error
	panicked any
	took     time.Duration
}

// errExited is the result of Work that ended its goroutine, as [runtime.Goexit] does.
var errExited = failure(errors.New("the goroutine was ended"), ErrUnreadable)

// NewPool returns a Pool, which must be closed.
func (c *Call) NewPool() Pool { return Pool{call: c} }

// IsFull reports whether Go would wait.
func (p *Pool) IsFull() bool { return p.busy-p.late >= p.call.limit }

// IsBusy reports whether tasks are under way, and IsOnlyLate whether all of those are late.
func (p *Pool) IsBusy() bool     { return p.busy > 0 }
func (p *Pool) IsOnlyLate() bool { return p.busy == p.late }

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
	r := &run{position: len(p.started), cancel: cancel, exited: make(chan struct{}), err: errExited}
	p.started, p.busy = append(p.started, &started{Task: t, run: r, at: time.Now()}), p.busy+1
	go r.work(t.Work, &Call{ctx, p.call.shared, true}, p.ended)
}

func (r *run) work(work func(*Call) error, call *Call, ended chan<- *run) {
	start := time.Now()
	defer func() {
		defer close(r.exited)
		r.panicked, r.took = recover(), time.Since(start)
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
	for ; p.oldest < len(p.started); p.oldest++ {
		if s := p.started[p.oldest]; s != nil && !s.isLate && s.Chunks > 0 {
			break
		}
	}
	if p.oldest == len(p.started) || !p.call.IsParallel() {
		return nil, deadline, false
	}
	next, perChunk := p.started[p.oldest], time.Duration(p.call.pace.perChunk.Load())
	if isBehind = p.succeeded >= p.busy; isBehind {
		perChunk = p.slowest
	}
	return next, next.at.Add(p.call.pace.hedgeDelay(next.Chunks, perChunk)), isBehind
}

func (p *Pool) finish(r *run) {
	s := p.started[r.position]
	if p.started[r.position], p.busy = nil, p.busy-1; p.busy == 0 {
		p.started, p.oldest = p.started[:0], 0
	}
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

// closingGrace is how long Close waits for cancelled requests. One that obeys its context ends far sooner.
const closingGrace = 100 * time.Millisecond

// Close cancels the tasks that are still under way, and waits for those of servers. Plain reads are abandoned.
func (p *Pool) Close() {
	all := slices.DeleteFunc(p.started, func(s *started) bool { return s == nil })
	p.started, p.busy, p.late, p.oldest = nil, 0, 0, 0
	for _, s := range all {
		s.cancel()
	}
	var deadline time.Time
	for _, s := range all {
		if s.Source.IsRemote() {
			deadline = cmp.Or(deadline, time.Now().Add(closingGrace))
			select {
			case <-s.exited:
			case <-time.After(time.Until(deadline)):
			}
		}
	}
}
