package span

import (
	"cmp"

	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// stepsPerCall keeps a call of the kernel on a strip under a millisecond.
func stepsPerCall(strip int) int {
	const (
		maxSteps  = 64      // 64 of the largest steps go over 8 MiB, on the longest usual strip.
		longStrip = 2 << 10 // A strip beyond this takes up to twice as long, so it gets half of the steps.
	)
	if strip > longStrip {
		return maxSteps / 2
	}
	return maxSteps
}

// grain divides every strip. It is a block of width 16, and what AVX-512 takes at a time.
const grain = 2 * blockSize8

// A Runner is a program, with what it takes to run it.
type Runner struct {
	op.SpanProgram
	Routines *Routines
	Tuning   *cpu.Tuning
}

// strip returns the number of bytes of each shard that are coded together, in a piece of the given size.
func (r *Runner) strip(size int, stripeSize int64) int {
	const maxQuadSlots = 128 // 128 strips of 4 KiB fill the L2 of a Zen 3.
	if r.Tuning.QuadStrip > 0 && stripeSize >= r.Tuning.PastL3 && r.Slots <= maxQuadSlots && r.readsManyQuads() {
		return r.Tuning.QuadStrip
	}
	strip := grain
	for _, rule := range r.Tuning.Strips {
		if r.Slots <= rule.MaxSlots {
			strip = rule.Strip
			break
		}
	}
	// Each further strip fetches the program and each shard's page again. So a piece is taken at once if
	// its slots leave a third of L1 to the shards, or if it is two short strips.
	if room := r.Tuning.L1Ways * mem.PageSize * 2 / 3; size > strip && size <= room/r.Slots {
		return mem.RoundUp(size, grain)
	}
	if size < 3*grain {
		return max(strip, 2*grain)
	}
	return strip
}

// readsManyQuads reports whether [op.ReadQuad] reads more shards than a prefetcher follows. Each
// of them then starts slowly in each strip, which costs more than slots that outgrow L1 do.
func (r *Runner) readsManyQuads() bool {
	const manyQuads = 8 // These read 32 shards.
	quads := 0
	for i := 0; i < len(r.Steps) && quads < manyQuads; i++ {
		if r.Steps[i].Routine >= op.ReadQuad { // That family is the last.
			quads++
		}
	}
	return quads == manyQuads
}

// FollowsHints reports whether prefetching pays for a stripe of stripeSize bytes.
func FollowsHints(t *cpu.Tuning, stripeSize int64) bool { return stripeSize >= t.PastL2 }

// Run applies the program to the whole blocks from lo to hi of each shard. stripeSize is the
// size of all the shards that it touches, which tells what cache they are in. It returns
// [op.Same] or, if Check finds a difference, the start of a block that is not after it.
func (r *Runner) Run(shards [][]byte, lo, hi int, mode op.Mode, stripeSize int64) int {
	strip := r.strip(hi-lo, stripeSize)
	scratch := mem.GetScratch(r.Slots * min(strip, mem.RoundUp(hi-lo, grain)))
	var j job
	j.shards, j.scratch = shards, scratch.Words
	r.prepare(&j, mode, strip, stripeSize)
	at, routines := op.Same, r.routinesFor(stripeSize)
	for lo < hi && at == op.Same {
		n := min(strip, hi-lo)
		if routines.narrower != nil && n > grain {
			n -= n % grain
		}
		r.runStrip(&j, routines, lo, n)
		if j.differs {
			at = lo
		}
		lo += n
	}
	scratch.Release()
	return at
}

// routinesFor returns the faster routines for a stripe. Wide quads ask main memory for 32 lines in
// a burst, and narrow ones are then up to half as fast again, unless the FFT itself is the limit.
func (r *Runner) routinesFor(stripeSize int64) *Routines {
	const maxLightSlots = 192
	if r.Routines.narrower != nil && stripeSize >= r.Tuning.PastL3*3/4 &&
		r.Slots <= maxLightSlots && r.readsManyQuads() {
		return r.Routines.narrower
	}
	return r.Routines
}

// prepare sets how a job writes its results, and how it treats the cache.
func (r *Runner) prepare(j *job, mode op.Mode, strip int, stripeSize int64) {
	switch {
	case stripeSize >= r.Tuning.PastL3/2: // From main memory, outputs are worth prefetching too.
		j.hints, j.ahead = op.HintInput|op.HintOutput, cmp.Or(r.Tuning.SpanAhead, strip)
	case FollowsHints(r.Tuning, stripeSize):
		j.hints, j.ahead = op.HintInput, grain
	}
	j.finish = direct
	switch {
	case mode == op.Check:
		j.finish = op.Compare
	case mode == op.Add:
		j.writeShift = op.AddWrite - op.Write
	case r.Tuning.Streams(stripeSize):
		j.finish, j.hints = op.Stream, j.hints&^op.HintOutput
	}
}

func (r *Runner) runStrip(j *job, k *Routines, off, size int) {
	j.off, j.size, j.unit = off, size, blockSize8
	switch {
	case k.narrower == nil:
	case size%grain == 0:
		j.unit = grain
	default:
		k = k.narrower
	}
	j.routines = k.routines
	for steps := r.Steps; len(steps) > 0 && !j.differs; steps = steps[len(j.steps):] {
		j.steps = steps[:min(len(steps), stepsPerCall(size))]
		j.run()
	}
}
