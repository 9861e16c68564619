// Package matrix holds the matrices of codes: it makes them, checks that they
// are MDS, solves them for lost shards, and locates wrong symbols by them.
//
// A code's matrix has m rows and k columns, and row i makes parity shard i.
// Shards are numbered with the k data shards first, so that row i is shard k+i.
// Nothing here checks its arguments; the library does that.
package matrix

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
)

// A Matrix gives its entries one at a time, so that a large Cauchy matrix is never held whole.
type Matrix interface {
	At(i, j int) uint64
}

// Dense is a matrix held as rows.
type Dense [][]uint64

// At returns the entry in row i and column j.
func (d Dense) At(i, j int) uint64 { return d[i][j] }

// Columns is a choice of another matrix's columns, which may repeat.
type Columns struct {
	Of     Matrix
	Chosen []int
}

// At returns the entry in row i and column j.
func (c Columns) At(i, j int) uint64 { return c.Of.At(i, c.Chosen[j]) }

// NewDense returns a matrix of zeros.
func NewDense(rows, cols int) Dense {
	d, entries := make(Dense, rows), make([]uint64, rows*cols)
	for i := range d {
		d[i] = entries[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return d
}

// ToDense returns a copy of the first rows and columns of g.
func ToDense(g Matrix, rows, cols int) Dense {
	d := NewDense(rows, cols)
	for i, row := range d {
		for j := range row {
			row[j] = g.At(i, j)
		}
	}
	return d
}

// Terms counts the monomials of g's entries after the Sparse transform.
func Terms(f gf.Field, g Dense) (n int) {
	r, digits := f.Ring(), f.Digits()
	for _, row := range g {
		for _, c := range row {
			for p := range digits * digits {
				n += bits.OnesCount64(r.Lightest(f.DigitFactor(c, p/digits, p%digits)))
			}
		}
	}
	return n
}

// Sequence returns 0, 1, …, n−1.
func Sequence(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}
