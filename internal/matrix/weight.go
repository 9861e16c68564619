package matrix

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
)

// A Weigher gives the weight of each shard of a Cauchy code under one pattern of
// losses. With the weights W, any shard o is this sum over the k inputs i:
//
//	shard[o] = 1/W[o] · Σ W[i]·shard[i] / Distance(point[o], point[i])
//
// The reason is that scaled data symbols are the residues of a rational function,
// and scaled parity symbols are its values. Multiply it by a factor with a zero at
// each lost data shard, and a pole at each parity shard that stands in for one and
// at o. The residues of the product sum to zero, which is the equation above.
//
// So a weight is the shard's own scale, times its distances to the zeros, over its
// distances to the poles. The zero Weigher is ready for [Weigher.Set], and one that
// is used again does not allocate.
type Weigher struct {
	code         *Cauchy
	zeros, poles []int

	// At width 8, these are filled in unless the distances are few.
	quotients Quotients
	hasLogs   bool

	// At width 16, sums has the same by the points' numbers, where there are many distances. Otherwise it is empty.
	sums []int64
}

// Set prepares for the weights of some shards, whose rough number is shards. It keeps the two lists.
func (w *Weigher) Set(code *Cauchy, zeros, poles []int, shards int) {
	w.code, w.zeros, w.poles, w.sums, w.hasLogs = code, zeros, poles, w.sums[:0], false
	switch distances := len(zeros) + len(poles); {
	case distances <= fewDistances:
	case code.Field.Width() == 8:
		w.sumLogs()
	case code.Field.Width() == 16:
		space, highest := gf.Space16(), 0
		for _, points := range [...][]uint64{code.X, code.Y} {
			for _, p := range points {
				highest |= space.Number(uint16(p))
			}
		}
		if layers := bits.Len(uint(highest)); shards*distances > layers<<layers/butterfliesPerDistance {
			w.convolve(layers)
		}
	}
}

// sumLogs fills in the quotients.
func (w *Weigher) sumLogs() {
	var highest uint64
	for _, points := range [...][]uint64{w.code.X, w.code.Y} {
		for _, p := range points {
			highest |= p
		}
	}
	w.quotients.Reset(uint8(highest))
	for _, s := range w.zeros {
		if z := w.code.Point(s); z != Infinity {
			w.quotients.Multiply(uint8(z))
		}
	}
	for _, s := range w.poles {
		if z := w.code.Point(s); z != Infinity {
			w.quotients.Divide(uint8(z))
		}
	}
	w.hasLogs = true
}

// Log8 returns the logarithm of the weight of shard s at width 8.
func (w *Weigher) Log8(s int) int {
	c := w.code
	if !w.hasLogs {
		return gf.Log8(uint8(c.weight(s, w.zeros, w.poles)))
	}
	var p uint64
	var log uint
	if k := len(c.Y); s < k {
		p, log = c.Y[s], uint(gf.Log8(uint8(c.Col[s])))
	} else {
		p, log = c.X[s-k], uint(gf.Order8-gf.Log8(uint8(c.Row[s-k])))
	}
	if p != Infinity {
		log += w.quotients.Log(uint8(p))
	}
	return int(log % gf.Order8)
}

const (
	// fewDistances is the number of zeros and poles up to which a weight costs about
	// as much as looking it up.
	fewDistances = 4

	// butterfliesPerDistance is how many butterflies of a Walsh-Hadamard transform
	// take as long as adding one distance to a weight.
	butterfliesPerDistance = 2
)

// convolve fills sums. The distance of two points depends only on the XOR of their
// numbers, so the sums are an XOR convolution of the logarithms with +1 at the zeros
// and −1 at the poles. Walsh-Hadamard transforms compute that in O(n log n).
func (w *Weigher) convolve(layers int) {
	w.sums = slices.Grow(w.sums, 1<<layers)[:1<<layers]
	clear(w.sums)
	mark := func(shards []int, sign int64) {
		for _, s := range shards {
			if p := w.code.Point(s); p != Infinity {
				w.sums[gf.Space16().Number(uint16(p))] = sign
			}
		}
	}
	mark(w.zeros, 1)
	mark(w.poles, -1)
	walshHadamard(w.sums)
	for i, log := range logSpectrum(layers) {
		w.sums[i] *= log // This may wrap around, but the final values fit, and so are exact.
	}
	walshHadamard(w.sums)
	for i := range w.sums {
		w.sums[i] >>= layers
	}
}

// Weight returns the weight of shard s.
func (w *Weigher) Weight(s int) uint64 {
	c := w.code
	switch {
	case w.hasLogs:
		return uint64(gf.Exp8(w.Log8(s)))
	case len(w.sums) == 0:
		return c.weight(s, w.zeros, w.poles)
	}
	quotient := uint16(1)
	if p := c.Point(s); p != Infinity {
		quotient = gf.Logarithms16().Exp(int(w.sums[gf.Space16().Number(uint16(p))]%gf.Order16+gf.Order16) % gf.Order16)
	}
	if s < len(c.Y) {
		return uint64(gf.TowerMul(quotient, uint16(c.Col[s])))
	}
	return uint64(gf.TowerMul(quotient, gf.TowerInv(uint16(c.Row[s-len(c.Y)]))))
}

// weight computes a weight from its definition. It skips s itself in both lists.
func (c *Cauchy) weight(s int, zeros, poles []int) uint64 {
	f, p := c.Field, c.Point(s)
	above, below := uint64(1), uint64(1)
	if s < len(c.Y) {
		above = c.Col[s]
	} else {
		below = c.Row[s-len(c.Y)]
	}
	if f.IsTower() && f.Width() <= 8 { // Logarithms add with no chain of table look-ups.
		sum := gf.Order8 * len(poles)
		for _, z := range zeros {
			sum += c.logDistance(p, z)
		}
		for _, z := range poles {
			sum -= c.logDistance(p, z)
		}
		return uint64(gf.Div8(gf.Mul8(uint8(above), gf.Exp8(sum%gf.Order8)), uint8(below)))
	}
	for _, z := range zeros {
		if z != s {
			above = f.Mul(above, Distance(p, c.Point(z)))
		}
	}
	for _, z := range poles {
		if z != s {
			below = f.Mul(below, Distance(p, c.Point(z)))
		}
	}
	return f.Div(above, below)
}

// logDistance returns the logarithm of the distance from p to shard s, or 0 if p is that shard's point.
func (c *Cauchy) logDistance(p uint64, s int) int {
	return gf.Log8(max(uint8(Distance(p, c.Point(s))), 1))
}

// logSpectra holds what logSpectrum has computed, for each size.
var logSpectra [17]struct {
	once   sync.Once
	values []int64
}

// logSpectrum returns the Walsh-Hadamard transform of the logarithms of the first
// 2^layers points of width 16. Point 0 counts as 1, which leaves a shard out of its own weight.
func logSpectrum(layers int) []int64 {
	spectrum := &logSpectra[layers]
	spectrum.once.Do(func() {
		values, space := make([]int64, 1<<layers), gf.Space16()
		for n := 1; n < len(values); n++ {
			values[n] = int64(gf.Logarithms16().Log(space.Point(n)))
		}
		walshHadamard(values)
		spectrum.values = values
	})
	return spectrum.values
}

// walshHadamard transforms v, whose length is a power of two, two layers at a time.
// Doing it twice multiplies v by its length.
func walshHadamard(v []int64) {
	h := 1
	for ; 4*h <= len(v); h *= 4 {
		for start := 0; start < len(v); start += 4 * h {
			q0, q1, q2, q3 := v[start:][:h], v[start+h:][:h], v[start+2*h:][:h], v[start+3*h:][:h]
			for i := range q0 {
				a, b, c, d := q0[i]+q1[i], q0[i]-q1[i], q2[i]+q3[i], q2[i]-q3[i]
				q0[i], q1[i], q2[i], q3[i] = a+c, b+d, a-c, b-d
			}
		}
	}
	for i := range len(v) - h {
		v[i], v[i+h] = v[i]+v[i+h], v[i]-v[i+h]
	}
}
