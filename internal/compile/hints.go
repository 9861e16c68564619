package compile

import "github.com/pyrit/pyrit/internal/op"

// An access is a step that reads or writes a shard.
type access struct {
	hint op.Hint
	time int // time is the work that the program has done before it.
}

// hintLead is how many accesses ahead a hint comes at the least, to cover the latency of memory.
const hintLead = 2

// work returns how long a step takes, in passes over one slot.
func work(s op.Step) int {
	switch {
	case s.Routine >= op.ForwardQuad:
		return 4 * int(s.Count)
	case s.Routine >= op.Forward:
		return 2 * int(s.Count)
	}
	return int(s.Count)
}

// AddHints adds a prefetch hint to the latest program for each access to a shard.
//
// The accesses come in bursts, between which an FFT would leave memory idle. So the hints
// are spread evenly over the program's work, and all are moved as far forward as the one
// that needs it most. Those that fall before the start are given in the strip before.
func (p *Planner) AddHints() {
	p.accesses = p.accesses[:0]
	total, latest := 0, op.SpareSlot
	for _, s := range p.Steps {
		// ReadQuad prefetches for itself, and steps in a row that read one shard need one hint.
		if s.Src.IsShard() && s.Routine < op.ReadQuad && s.Src != latest {
			p.accesses, latest = append(p.accesses,
				access{op.Hint(s.Src.Index())<<op.HintFlags | op.HintInput, total}), s.Src
		} else if s.Dst.IsShard() {
			p.accesses = append(p.accesses, access{op.Hint(s.Dst.Index())<<op.HintFlags | op.HintOutput, total})
		}
		total += work(s)
	}
	n, lead := len(p.accesses), 0
	// due returns how many hints an even spread has given by a time.
	due := func(time int) int { return int(int64(time) * int64(n) / int64(total)) }
	for i, a := range p.accesses {
		lead = max(lead, i-due(a.time))
	}

	lead, given, time := min(lead+hintLead, n), 0, 0
	for i := range p.Steps {
		s := &p.Steps[i]
		time += work(*s)
		if given < n && (given < due(time) || n-given >= len(p.Steps)-i) {
			if next := given + lead; next < n {
				s.Ahead = p.accesses[next].hint
			} else {
				s.Ahead = p.accesses[next-n].hint | op.HintNextStrip
			}
			given++
		}
	}
}
