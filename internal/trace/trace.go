// Package trace plans repairs with low bandwidth, in which each helper sends fewer than w words of
// each block.
//
// The idea is that of Guruswami and Wootters, "Repairing Reed-Solomon Codes" (2016). A parity check
// of a code, which is a word of its dual code, has a factor c[i] for each shard, such that the
// symbols a[i] at any position satisfy
//
//	Σ c[i] ⊗ a[i] = 0.
//
// Bit 0 of c ⊗ a is the XOR of some bits of a, and those bits are the mask of c. The mask is linear
// in c, and is empty only for 0. So a check also says that the XOR of certain words of a block is
// zero. Take w checks whose factors for the lost shard are independent over GF(2). They give all
// its w words. Shard i has to send only a basis of its w masks: as many words as its factors have
// rank over GF(2). The art is to find checks of low rank everywhere else. closed.go and search.go
// each do that.
package trace

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/gf"
)

// maxShards is the most that a Cauchy matrix has at width 8.
const maxShards = 257

// A check has a factor or a mask for each shard.
type check []uint8

// A Planner finds schemes for one code, and remembers them. It is safe for concurrent use.
type Planner struct {
	mu      sync.Mutex
	schemes map[request]*Scheme
	weight  int
}

// A request is all that a scheme depends on.
type request struct {
	lost       int
	candidates [maxShards/64 + 1]uint64 // These are flags for the shards that may help.
}

// A Planner forgets all schemes once they weigh more than maxWeight. A scheme weighs its terms and
// schemeWeight, and a unit is about eight bytes. So that is about a mebibyte, or some 500 schemes at 10+4.
const maxWeight, schemeWeight = 1 << 17, 200

// Plan returns a scheme to rebuild a shard of the code from some of those in have,
// the earlier the better. It returns nil unless that moves fewer words than k whole
// shards. have lists at least k different shards, and not the lost one.
func (p *Planner) Plan(code *compile.Code, lost int, have []int) *Scheme {
	w := code.Field.Width()
	if w != 4 && w != 8 || code.K+code.M > maxShards || len(have) <= code.K {
		return nil
	}
	s, r := bestSubspace(code.K, w, len(have)), request{lost: lost}
	count := code.K + 1<<s - 1
	if w == 4 {
		count = max(count, min(len(have), code.K+maxFreeChecks))
	}
	for _, shard := range have[:count] {
		r.candidates[shard/64] |= 1 << (shard % 64)
	}
	p.mu.Lock()
	scheme, isKnown := p.schemes[r]
	p.mu.Unlock()
	if !isKnown {
		scheme = bestScheme(code, lost, slices.Sorted(slices.Values(have[:count])), s)
		p.remember(r, scheme)
	}
	return scheme
}

func (p *Planner) remember(r request, scheme *Scheme) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.schemes == nil || p.weight > maxWeight {
		p.schemes, p.weight = map[request]*Scheme{}, 0
	}
	p.schemes[r], p.weight = scheme, p.weight+schemeWeight
	if scheme != nil {
		p.weight += len(scheme.terms) + 8*len(scheme.Helpers)
	}
}

// bestScheme tries the closed form for a subspace of dimension s, and the search.
func bestScheme(code *compile.Code, lost int, candidates []int, s int) (best *Scheme) {
	w := code.Field.Width()
	fewest := code.K * w
	try := func(checks []check) {
		if checks == nil {
			return
		}
		if scheme := newScheme(masksOf(code.Field, code.Transform, checks), lost); scheme.words < fewest {
			best, fewest = scheme, scheme.words
		}
	}
	if code.General == nil {
		try(closedForm(&code.Cauchy, lost, candidates[:code.K+1<<s-1], s))
	}
	if w == 4 {
		try(search(code, lost, candidates[:min(len(candidates), code.K+maxFreeChecks)]))
	}
	return best
}

// masksOf replaces each factor of some checks by its mask.
func masksOf(f gf.Field, transform gf.Transform, checks []check) []check {
	var masks [256]uint8
	for c := uint64(1); c <= f.Max(); c++ {
		if low := c & -c; low != c {
			masks[c] = masks[low] ^ masks[c^low]
			continue
		}
		for t := range f.Width() {
			masks[c] |= uint8(f.StoredProduct(transform, c, 1<<t)&1) << t
		}
	}
	for _, c := range checks {
		for i, factor := range c {
			c[i] = masks[factor]
		}
	}
	return checks
}

func parity(b uint8) uint8 { return uint8(bits.OnesCount8(b) & 1) }
