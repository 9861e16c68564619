package main

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// A bitMatrix is a linear map on the eight words of a block of width 8. Its byte t
// is the set of input words whose XOR is output word t.
type bitMatrix uint64

func (m bitMatrix) row(t int) uint8 { return uint8(m >> (8 * t)) }

// addRow returns m with one row added to another.
func (m bitMatrix) addRow(to, from int) bitMatrix { return m ^ bitMatrix(m.row(from))<<(8*to) }

func (m bitMatrix) transposed() (t bitMatrix) {
	for bit := range 64 {
		t |= m >> bit & 1 << (bit%8*8 + bit/8)
	}
	return t
}

// conversion stands beside the 256 constants, for the map of op.Convert.
const conversion = 256

// constantMatrix returns the map of the product by a constant under Parity, or that of conversion.
func constantMatrix(c int) (m bitMatrix) {
	f := gf.New(8)
	for word := range 8 {
		image := f.Element(gf.Parity, 1<<word)
		if c != conversion {
			image = f.StoredProduct(gf.Parity, uint64(c), 1<<word)
		}
		m |= bitMatrix(image) << (8 * word)
	}
	return m.transposed()
}

// An inPlaceProgram applies a map to eight registers, and needs no ninth.
type inPlaceProgram struct {
	moves  []move
	output [8]int // output[t] is the register that holds word t in the end.
}

// inPlacePrograms has a program for each constant but zero, and one for conversion.
type inPlacePrograms [conversion + 1]inPlaceProgram

func searchInPlacePrograms() *inPlacePrograms {
	programs := new(inPlacePrograms)
	for c := 1; c < conversion; c++ {
		programs[c] = searchInPlace(constantMatrix(c), constantMatrix(int(gf.Div8(1, uint8(c)))))
	}
	programs[conversion] = searchInPlace(constantMatrix(conversion), constantMatrix(conversion))
	return programs
}

// beamWidth is how many partial programs the search keeps. Ten times as many save a tenth of an XOR.
const beamWidth = 300

// searchInPlace finds a short program for a map, given its inverse. It adds rows to
// each other until a permutation remains, and those steps backward are the program.
// It is a beam search that favors few ones, in the map and in its inverse alike.
func searchInPlace(m, inverse bitMatrix) (p inPlaceProgram) {
	type state struct {
		m, dual bitMatrix // dual is the transposed inverse of m.
		ones    int
		last    move
		before  *state
	}
	beam := []state{{m: m, dual: inverse.transposed()}}
	for seen := map[bitMatrix]bool{m: true}; bits.OnesCount64(uint64(beam[0].m)) > 8; {
		var next []state
		for i, s := range beam {
			for pair := range 64 {
				if to, from := pair/8, pair%8; to != from {
					m, dual := s.m.addRow(to, from), s.dual.addRow(from, to)
					next = append(next, state{m, dual,
						bits.OnesCount64(uint64(m)) + bits.OnesCount64(uint64(dual)), move{to, from}, &beam[i]})
				}
			}
		}
		slices.SortStableFunc(next, func(a, b state) int { return cmp.Compare(a.ones, b.ones) })
		beam = nil
		for _, s := range next {
			if len(beam) < beamWidth && !seen[s.m] {
				seen[s.m], beam = true, append(beam, s)
			}
		}
	}
	for t := range p.output {
		p.output[t] = bits.TrailingZeros8(beam[0].m.row(t))
	}
	for s := &beam[0]; s.before != nil; s = s.before {
		p.moves = append(p.moves, move{p.output[s.last.to], p.output[s.last.from]})
	}
	return p
}
