package fetch

import (
	"sync/atomic"
	"time"
)

// A Pace is how long the sources of one object usually take. It is safe for concurrent use.
type Pace struct {
	// roundTrip is the wait for a short read, as a time.Duration. It is 0 while that is not known.
	roundTrip atomic.Int64
	perChunk  atomic.Int64 // perChunk is what each chunk adds to that.
}

const (
	// firstHedgeDelay is how long a read may take before any has been timed.
	firstHedgeDelay = 250 * time.Millisecond

	// jitter covers the delays of the scheduler, where sources are quick.
	jitter = 10 * time.Millisecond
)

// hedgeDelay returns how long a read of some chunks may take before it is late, if a chunk usually takes perChunk.
func (p *Pace) hedgeDelay(chunks int, perChunk time.Duration) time.Duration {
	roundTrip := time.Duration(p.roundTrip.Load())
	if roundTrip == 0 {
		return firstHedgeDelay
	}
	return 2*(roundTrip+time.Duration(chunks)*perChunk) + jitter
}

func (p *Pace) noteRoundTrip(took time.Duration) {
	if took = max(took, 1); p.roundTrip.CompareAndSwap(0, int64(took)) {
		p.perChunk.Store(int64(took)) // This is a cautious guess, until chunks have been timed.
	}
	moveToward(&p.roundTrip, took)
}

// noteRead learns from a read that succeeded, and returns the time that each of its chunks took.
func (p *Pace) noteRead(s *Source, chunks int, took time.Duration) (perChunk time.Duration) {
	// An open request to a Remote needs no round trip, so only its first request tells of that.
	if roundTrip := time.Duration(p.roundTrip.Load()); roundTrip == 0 || !s.IsRemote() && took < roundTrip {
		p.noteRoundTrip(took)
	}
	perChunk = max(took-time.Duration(p.roundTrip.Load()), 0) / time.Duration(chunks)
	moveToward(&p.perChunk, perChunk)
	return perChunk
}

// moveToward moves an average toward a sample. One slow read moves it little.
func moveToward(average *atomic.Int64, sample time.Duration) {
	const inertia = 8
	usual := average.Load()
	average.Store(usual + (min(int64(sample), 2*usual+int64(jitter))-usual)/inertia)
}
