package main

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
)

// ring is that of width 4, in which the block routines multiply.
var ring = gf.New(4).Ring()

// unrolledColumns returns the coefficients of op.Unrolled + row, for each input and each accumulator.
func unrolledColumns(row int) matrix.Dense {
	k := 16 - row
	g, columns := matrix.Default(gf.New(4), k, row+1), matrix.NewDense(k, row%op.UnrolledRows+1)
	for j, column := range columns {
		for a := range column {
			column[a] = g.At(row-a, j)
		}
	}
	return columns
}

// product returns the words of the input, 0 to 4, whose XOR is word t of c·input.
func product(c uint64, t int) (words []int) {
	p := ring.Lightest(c)
	for j := range ring.Len {
		if ring.Mul(p, 1<<j)>>t&1 == 1 {
			words = append(words, j)
		}
	}
	return words
}

// combination returns the same as a set of the four stored words.
func combination(c uint64, t int) (set int) {
	for _, j := range product(c, t) {
		for stored := range 4 {
			set ^= int(ring.FromField(gf.Parity, 1<<stored)>>j&1) << stored
		}
	}
	return set
}

// A move XORs one register into another.
type move struct{ to, from int }

// walk serves CPUs that are short of registers. It takes four registers that
// hold the stored words through every combination that the products by cs need,
// in the fewest moves. It calls use when register r holds word t of cs[i]·input.
func walk(cs []uint64, step func(move), use func(i, t, r int)) {
	needed := 0
	for _, c := range cs {
		for t := range 4 {
			needed |= 1 << combination(c, t)
		}
	}
	held := [4]int{1, 2, 4, 8}
	var moves []move
	for spare, ok := 0, false; !ok; spare++ {
		moves, ok = search(held, needed&^(1<<0|1<<1|1<<2|1<<4|1<<8), spare)
	}
	offer := func(r int) {
		for i, c := range cs {
			for t := range 4 {
				if needed>>held[r]&1 == 1 && combination(c, t) == held[r] {
					use(i, t, r)
				}
			}
		}
		needed &^= 1 << held[r]
	}
	for r := range held {
		offer(r)
	}
	for _, m := range moves {
		step(m)
		held[m.to] ^= held[m.from]
		offer(m.to)
	}
}

// search finds moves that visit all of needed, with at most spare that visit none.
func search(held [4]int, needed, spare int) ([]move, bool) {
	if needed == 0 {
		return nil, true
	}
	for p := range 16 {
		m, next := move{p / 4, p % 4}, held
		next[m.to] ^= next[m.from]
		left := spare - 1 + needed>>next[m.to]&1
		if m.to == m.from || left < 0 {
			continue
		}
		if rest, ok := search(next, needed&^(1<<next[m.to]), left); ok {
			return slices.Insert(rest, 0, m), true
		}
	}
	return nil, false
}
