package fetch

import (
	"context"
	"time"
)

// A Crew runs the tasks of one call, up to a limit at once. A read cannot be interrupted, so a
// call may return while tasks still run. A task therefore touches only memory of its own,
// and hands over its results in a report, which runs on the caller's goroutine.
type Crew struct {
	Ctx         context.Context
	limit, Busy int
	Err         error // Err is the first error of a report or of ctx. It ends the call.

	reports   chan Report // This is nil if tasks run on the caller's goroutine.
	dismissed chan struct{}
}

// A Report applies the results of a task. It may be nil.
type Report func() error

func NewCrew(ctx context.Context, limit int) Crew {
	c := Crew{Ctx: ctx, limit: max(limit, 1)}
	if limit > 1 || ctx.Done() != nil {
		c.reports, c.dismissed = make(chan Report), make(chan struct{})
	}
	return c
}

// IsInline reports whether each task is done by the time that start returns.
func (c *Crew) IsInline() bool { return c.reports == nil }

func (c *Crew) IsFull() bool { return c.Busy >= c.limit }

// Start waits for room, and starts a task. If the task panics, the caller does, unless it has returned.
func (c *Crew) Start(task func() Report) {
	for c.IsFull() && c.Err == nil {
		c.Wait(nil)
	}
	if c.Err != nil {
		return
	}
	if c.IsInline() {
		c.apply(task())
		return
	}
	c.Busy++
	reports, dismissed := c.reports, c.dismissed
	go func() {
		var r Report
		defer func() {
			if v := recover(); v != nil {
				r = func() error { panic(v) }
			}
			select {
			case reports <- r:
			case <-dismissed:
			}
		}()
		r = task()
	}()
}

func (c *Crew) apply(r Report) {
	if r != nil {
		c.Err = r()
	}
}

// Wait applies the next report. It returns false if the alarm, which may be nil, rings first.
func (c *Crew) Wait(alarm <-chan time.Time) bool {
	select {
	case r := <-c.reports:
		c.Busy--
		c.apply(r)
	case <-c.Ctx.Done():
		c.Err = c.Ctx.Err()
	case <-alarm:
		return false
	}
	return true
}

// Finish waits for all tasks, or for the first error.
func (c *Crew) Finish() error {
	for c.Busy > 0 && c.Err == nil {
		c.Wait(nil)
	}
	return c.Err
}

// Dismiss lets the tasks that are still running end without a report.
func (c *Crew) Dismiss() {
	if !c.IsInline() {
		close(c.dismissed)
	}
}

// Patience returns how long a read may take before it counts as late, given how long reads
// usually take. The constant part covers the jitter of the scheduler where sources are quick.
func Patience(usual time.Duration) time.Duration { return 2*usual + 10*time.Millisecond }
