package shardfile

import (
	"context"
	"time"
)

// A crew runs the tasks of one call, up to a limit at once. A read cannot be interrupted, so a
// call may return while tasks still run. A task therefore touches only memory of its own,
// and hands over its results in a report, which runs on the caller's goroutine.
type crew struct {
	ctx         context.Context
	limit, busy int
	err         error // err is the first error of a report or of ctx. It ends the call.

	reports   chan report // This is nil if tasks run on the caller's goroutine.
	dismissed chan struct{}
}

// A report applies the results of a task. It may be nil.
type report func() error

func newCrew(ctx context.Context, limit int) crew {
	c := crew{ctx: ctx, limit: max(limit, 1)}
	if limit > 1 || ctx.Done() != nil {
		c.reports, c.dismissed = make(chan report), make(chan struct{})
	}
	return c
}

// isInline reports whether each task is done by the time that start returns.
func (c *crew) isInline() bool { return c.reports == nil }

func (c *crew) isFull() bool { return c.busy >= c.limit }

// start waits for room, and starts a task. If the task panics, the caller does, unless it has returned.
func (c *crew) start(task func() report) {
	for c.isFull() && c.err == nil {
		c.wait(nil)
	}
	if c.err != nil {
		return
	}
	if c.isInline() {
		c.apply(task())
		return
	}
	c.busy++
	reports, dismissed := c.reports, c.dismissed
	go func() {
		var r report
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

func (c *crew) apply(r report) {
	if r != nil {
		c.err = r()
	}
}

// wait applies the next report. It returns false if the alarm, which may be nil, rings first.
func (c *crew) wait(alarm <-chan time.Time) bool {
	select {
	case r := <-c.reports:
		c.busy--
		c.apply(r)
	case <-c.ctx.Done():
		c.err = c.ctx.Err()
	case <-alarm:
		return false
	}
	return true
}

// finish waits for all tasks, or for the first error.
func (c *crew) finish() error {
	for c.busy > 0 && c.err == nil {
		c.wait(nil)
	}
	return c.err
}

// dismiss lets the tasks that are still running end without a report.
func (c *crew) dismiss() {
	if !c.isInline() {
		close(c.dismissed)
	}
}

// patience returns how long a read may take before it counts as late, given how long reads
// usually take. The constant part covers the jitter of the scheduler where sources are quick.
func patience(usual time.Duration) time.Duration { return 2*usual + 10*time.Millisecond }
