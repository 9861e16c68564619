package pyrit

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/op"
)

// onePair emits s for a kernel with one pair of accumulators, as a few passes
// that each read the shards themselves.
//
// A load waits for an earlier store to the same offset in another page, and long
// shards all start on a page. So results wait in scratch until the last pass has
// read its inputs. That pass makes the first outputs, to keep the order of stores.
func (a *assembler) onePair(s *stage, t Transform) {
	waiting := func(output int) uint32 {
		if len(s.out) <= 4 && a.kernel.routines != nil {
			return 0 // one pair waits, and fits job.spill
		}
		return a.offset(s.free + 4*output)
	}
	var accs [3]int // those of the latest pass's n outputs
	var n int
	for first, backward := len(s.out), false; first > 0; backward = !backward {
		if rows := s.plainSum(first, t); rows != 0 {
			first, n, accs = first-3, 3, a.tallyPass(s, first-3, rows, backward)
			for i := 0; i < 3 && first > 0; i++ {
				a.emit(op.Keep+accs[i], waiting(first+i))
			}
			continue
		}
		n, accs = min(first, 2), [3]int{0, 1}
		first -= n
		if a.pass(s, first, n, backward, t, nil); first > 0 {
			a.emit(op.Leave, waiting(first))
		}
	}
	for i, acc := range accs[:n] {
		a.store(acc, s.out[i])
	}
	for i, l := range s.out[n:] {
		if i%2 == 0 {
			a.emit(op.Take, waiting(n+i))
		}
		a.store(i%2, l)
	}
}

// passesWithTallies returns the number of passes that onePair would make.
func (s *stage) passesWithTallies(t Transform) (passes int) {
	for end := len(s.out); end > 0; end, passes = end-2, passes+1 {
		if s.plainSum(end, t) != 0 {
			end--
		}
	}
	return passes
}

// plainSum returns a set of the three rows before end whose sum has only zeros and
// ones, or 0. The row of ones is such a set, and so are the rows that rebuild data
// with its help. Four rows take two passes anyway, and get none.
func (s *stage) plainSum(end int, t Transform) (rows int) {
	if end < 3 || end == 4 || t != Parity {
		return 0
	}
	for rows = 1; rows < 8; rows++ {
		j := 0
		for j < len(s.in) && sumOfNibbles(s.column(j, end-3, 3), rows) <= 1 {
			j++
		}
		if j == len(s.in) {
			return rows
		}
	}
	return 0
}

// sumOfNibbles returns the sum of a set of the first three.
func sumOfNibbles(coefs uint32, set int) uint32 {
	coefs &= [8]uint32{0, 0xf, 0xf0, 0xff, 0xf00, 0xf0f, 0xff0, 0xfff}[set]
	return (coefs ^ coefs>>4 ^ coefs>>8) & 15
}

// tallyPass makes three outputs in one pass: two by stubs, and the third from
// those and the plain sum of rows. It returns the accumulator of each.
func (a *assembler) tallyPass(s *stage, first, rows int, backward bool) (accs [3]int) {
	third := bits.TrailingZeros(uint(rows))
	pair := [2]int{(third + 1) % 3, (third + 2) % 3}
	a.emit(op.Clear + 1)
	for j := range s.in {
		if backward {
			j = len(s.in) - 1 - j
		}
		coefs, l := s.column(j, first, 3), s.in[j]
		stub := coefs>>(4*pair[0])&15 | coefs>>(4*pair[1])&15<<4
		if sumOfNibbles(coefs, rows) == 1 {
			a.emit(op.Fused+op.Ways*int(stub)+op.TallyLow+l.word/4, uint32(l.shard*op.ShardStride))
		} else if stub != 0 {
			a.addProduct(l, stub, Parity)
		}
	}
	accs[third] = 2
	for acc, row := range pair {
		if accs[row] = acc; rows>>row&1 == 1 {
			a.emit(op.Absorb + acc)
		}
	}
	return accs
}
