package trace

import (
	"crypto/subtle"
	"slices"

	"github.com/pyrit/pyrit/internal/stride"
)

// A Scheme says what each helper sends, and how the lost shard follows from that. It never changes.
type Scheme struct {
	Helpers []Helper // These ascend.

	width int
	words int           // words is how many the helpers send for a block.
	terms []stride.Term // The sources of these are the helpers' traces.
}

// A Helper is a shard that sends something.
type Helper struct {
	Shard int
	Masks []byte // This is nil if it sends the whole shard.

	shares [8]uint8 // shares[t] is the mask of its words that go into word t of the lost shard.
}

// newScheme takes w checks as masks.
func newScheme(checks []check, lost int) *Scheme {
	w := len(checks)
	for t := range w { // Afterward check t has word t of the lost shard, and no other.
		hasWord := func(c check) bool { return c[lost]>>t&1 == 1 }
		pivot := t + slices.IndexFunc(checks[t:], hasWord)
		checks[t], checks[pivot] = checks[pivot], checks[t]
		for other, c := range checks {
			if other != t && hasWord(c) {
				subtle.XORBytes(c, c, checks[t])
			}
		}
	}
	s, sums := &Scheme{width: w}, make([][]stride.Term, w)
	for shard := range checks[0] {
		h := Helper{Shard: shard}
		for t, c := range checks {
			h.shares[t] = c[shard]
		}
		basis, combinations := basisOf(h.shares)
		if shard == lost || len(basis) == 0 {
			continue
		}
		if h.Masks = basis; len(basis) == w {
			h.Masks, combinations = nil, h.shares
		}
		for t := range sums {
			sums[t] = appendTerms(sums[t], len(s.Helpers), len(basis), combinations[t])
		}
		s.Helpers, s.words = append(s.Helpers, h), s.words+len(basis)
	}
	for _, sum := range sums {
		if len(sum) == 0 { // The shard is always zero, which whole shards handle.
			s.words = w * maxShards
			break
		}
		s.terms = endSum(append(s.terms, sum...))
	}
	return s
}

// basisOf returns the masks that are no sums of earlier ones. For each mask it also
// returns the set of those that it is the sum of.
func basisOf(masks [8]uint8) (basis []byte, combinations [8]uint8) {
	span := append(make([]uint8, 0, 256), 0) // span[c] is the sum of the set c.
	for t, mask := range masks {
		if !slices.Contains(span, mask) {
			for _, sum := range span {
				span = append(span, sum^mask)
			}
			basis = append(basis, mask)
		}
		combinations[t] = uint8(slices.Index(span, mask))
	}
	return basis, combinations
}

// appendTerms appends a term for each word of a source that a mask has.
func appendTerms(terms []stride.Term, source, words int, mask uint8) []stride.Term {
	for t := range words {
		if mask>>t&1 == 1 {
			terms = append(terms, stride.Term{Source: uint16(source), Word: uint8(t), Words: uint8(words)})
		}
	}
	return terms
}

func endSum(terms []stride.Term) []stride.Term {
	terms[len(terms)-1].IsLast = true
	return terms
}

// Size returns the length of the trace of a shard of the given size, for a number of masks.
func Size(shardSize, w, masks int) int {
	if masks == 0 {
		return shardSize
	}
	return shardSize/w*masks + shardSize%w
}

// Make fills dst with the trace of a shard, for 1 to w masks other than 0.
func Make(summer stride.Summer, dst, shard, masks []byte, w int) {
	terms := make([]stride.Term, 0, 8*8)
	for _, mask := range masks {
		terms = endSum(appendTerms(terms, 0, w, mask))
	}
	wordBytes := len(shard) / w
	summer.Sum(dst, len(masks), [][]byte{shard}, terms, wordBytes)
	copy(dst[len(masks)*wordBytes:], shard[w*wordBytes:])
}

// Rebuild fills dst with the lost shard, from a trace of the right length for each helper.
func (s *Scheme) Rebuild(summer stride.Summer, dst []byte, traces [][]byte) {
	w := s.width
	summer.Sum(dst, w, traces, s.terms, len(dst)/w)
	packed := dst[len(dst)/w*w:]
	clear(packed)
	for i := range s.Helpers {
		for at, symbols := range traces[i][len(traces[i])-len(packed):] {
			for bit := range 8 {
				// The byte has one symbol or two, and bit t of each is the XOR of the bits in shares[t].
				packed[at] ^= parity(symbols>>(bit-bit%w)&s.Helpers[i].shares[bit%w]) << bit
			}
		}
	}
}
