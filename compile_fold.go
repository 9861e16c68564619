package pyrit

import "github.com/pyrit/pyrit/internal/op"

// Folding is an additive FFT over the default matrix of width 8, whose points
// come in pairs p, p+1. With q(z) = z² + z, which is the same for both,
//
//	a/(z+p) + b/(z+p+1) = (u·z + v) / (q(z) + q(p)),  u = a + b,  v = a + p·u
//
// So a Cauchy product is z·U + V, where U and V are the products of the u and
// the v by a Cauchy matrix with half the rows and half the columns. That halves
// the work at the price of one product for each pair, and can be done again.

// foldPays reports whether folding k inputs and m outputs saves more than
// so many products for each of them.
func foldPays(k, m, price int) bool { return k*m >= price*(k+m) }

// refoldPrice is the price of each fold after the first, on every kernel.
const refoldPrice = 4

// folds reports whether to fold the code's whole matrix. A power of two must lie
// between the points of the rows and of the columns, so that no pair has one of each.
func (c *code) folds(price int) bool {
	if !c.standard || c.f.w != 8 || c.transform != Parity || !foldPays(c.k, c.m, price) {
		return false
	}
	first, last := c.cauchy.y[0], c.cauchy.y[c.k-1]
	return first&(first-1) == 0 && last > first
}

// A node is an input of a product, and the number of its point.
type node struct {
	number uint64
	place  int
	shard  int // where it is until it is brought to its place, or inScratch
}

// A level is the matrix scale / (point(x) + point(y)) after some folds. A point
// is linear in its number, and number 1 is the element 1.
type level struct {
	basis []uint8
	scale uint64
}

func (l level) point(number uint64) (p uint64) {
	for i, b := range l.basis {
		p ^= uint64(b) * (number >> i & 1)
	}
	return p
}

// folded returns the level whose point n is q(point 2n) / q(point 2).
func (l level) folded(f Field) level {
	q := func(z uint8) uint64 { return uint64(towerMul(z, z) ^ z) }
	next := level{scale: f.div(l.scale, q(l.basis[1]))}
	for _, b := range l.basis[1:] {
		next.basis = append(next.basis, uint8(f.div(q(b), q(l.basis[1]))))
	}
	return next
}

type folder struct {
	assembler
	f       Field
	stage   stage
	entries []uint8
	used    int   // places of scratch memory
	freed   []int // elements below that
}

func (w *folder) alloc() (place int) {
	if n := len(w.freed) - 1; n >= 0 {
		place, w.freed = w.freed[n], w.freed[:n]
		return place
	}
	w.used += 8
	return w.used - 8
}

// fold emits the whole of g.
func (c *compiler) fold(g *cauchy) {
	w := &folder{assembler: c.assembler, f: g.f}
	var in []node
	for j, y := range g.y {
		in = append(in, node{y, w.alloc(), c.in[j]})
	}
	top, x := level{[]uint8{1, 2, 4, 8, 16, 32, 64, 128}, 1}, g.x
	// The last step takes each row's scale along.
	w.halve(top, x, in, func(i, n, u, v int) {
		parts := []lane{{inScratch, u}, {inScratch, v}}
		if x[i] == infinity {
			parts = parts[:1]
		}
		w.combine(func(row, part int) uint64 {
			if scale := g.row[i+row]; part == 1 || x[i] == infinity {
				return scale
			}
			return g.f.mul(g.row[i+row], x[i+row])
		}, parts, shardLanes(nil, c.out[i:][:n]))
	})
	c.assembler = w.assembler
}

// combine emits the product of g and the elements in.
func (w *folder) combine(g func(i, j int) uint64, in, out []lane) {
	w.entries = w.entries[:0]
	for i := range out {
		for j := range in {
			w.entries = append(w.entries, uint8(g(i, j)))
		}
	}
	w.stage.setTower(w.entries, in, out)
	w.product(&w.stage, Parity)
}

// evaluate returns the places of the product of in by the level's matrix, at the
// points numbered x. It frees in.
func (w *folder) evaluate(l level, x []uint64, in []node) []int {
	out := make([]int, len(x))
	if foldPays(len(in), len(x), refoldPrice) {
		w.halve(l, x, in, func(i, n, u, v int) {
			if out[i] = u; x[i] == infinity {
				return
			}
			out[i] = v
			w.emit(op.Take, w.offset(v))
			w.mulAdd(l.point(x[i]), u)
			if w.emit(op.Leave, w.offset(v)); n == 2 {
				out[i+1] = u
				w.emit(op.Spread, w.offset(u))
			} else {
				w.freed = append(w.freed, u)
			}
		})
		return out
	}
	var lanes []lane
	for i := range out {
		out[i] = w.alloc()
		lanes = append(lanes, lane{inScratch, out[i]})
	}
	for _, y := range in {
		lanes, w.freed = append(lanes, lane{inScratch, y.place}), append(w.freed, y.place)
	}
	w.combine(func(i, j int) uint64 {
		if x[i] == infinity {
			return 1
		}
		return w.f.div(l.scale, l.point(x[i]^in[j].number))
	}, lanes[len(x):], lanes[:len(x)])
	return out
}

// halve folds once. For the n points from x[i] on, a pair or one alone, it calls
// finish with the places of U and V. At infinity the product is U, and there is no V.
func (w *folder) halve(l level, x []uint64, in []node, finish func(i, n, u, v int)) {
	var us, vs []node
	for j := 0; j < len(in); j++ {
		a, p := in[j], l.point(in[j].number)
		u, v := a.place, a.place
		if j+1 < len(in) && in[j+1].number == a.number^1 {
			j++
			if u = in[j].place; a.shard != inScratch {
				w.take(in[j])
				w.emit(op.Leave, w.offset(u))
			}
			w.take(a)
			w.emit(op.Spread, w.offset(u))
		} else {
			v = w.alloc()
			if w.take(a); a.shard != inScratch {
				w.emit(op.Leave, w.offset(u))
			}
		}
		w.mulAdd(p, u)
		w.emit(op.Leave, w.offset(v))
		us, vs = append(us, node{a.number >> 1, u, inScratch}), append(vs, node{a.number >> 1, v, inScratch})
	}
	var firsts []int
	var half []uint64
	for i, number := range x {
		if i == 0 || number != x[i-1]^1 {
			firsts, half = append(firsts, i), append(half, number&infinity|number&^infinity>>1)
		}
	}
	next, infinite := l.folded(w.f), int(x[0]/infinity)
	u := w.evaluate(next, half, us)
	v := append(make([]int, infinite), w.evaluate(next, half[infinite:], vs)...)
	for t, i := range firsts {
		n := 1
		if i+1 < len(x) && x[i+1] == x[i]^1 {
			n = 2
		}
		finish(i, n, u[t], v[t])
	}
}

// take reads n into pair 0.
func (w *folder) take(n node) {
	if n.shard == inScratch {
		w.emit(op.Take, w.offset(n.place))
	} else {
		w.transfer(op.Fetch, 8, n.shard, 0)
	}
}

// mulAdd adds c times the element at place to pair 0.
func (w *folder) mulAdd(c uint64, place int) {
	for half := 0; half < 2 && c != 0; half++ {
		w.addProduct(lane{inScratch, place + 4*half}, uint32(w.f.part(c, 0, half)|w.f.part(c, 1, half)<<4), Parity)
	}
}
