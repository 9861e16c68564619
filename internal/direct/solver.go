package direct

import (
	"math/bits"
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// A Solver rebuilds shards of a Cauchy code of up to MaxShards shards, with no plan and no cache.
// It finds the matrix in closed form, by the weights that [matrix.Weigher] explains.
type Solver struct {
	// These have a byte for each shard. A scale is the shard's weight while nothing is lost. For the
	// method Affine, points and scales are in the field of AES, in which GFNI multiplies and inverts.
	points, scales [MaxShards]uint8
	isFinite       [MaxShards]uint8 // This is 0xff, or 0 for the point at infinity.

	Setting
	k, words int // words is the number of those in a Set that have shards.
	data     Set
	finite   Set    // finite has all shards but that at infinity.
	highest  uint8  // No point is above highest.
	fromAES  uint64 // fromAES is the bit matrix from the field of AES to ours.

	factors *factorTable
	shapes  *affineShapes
}

// NewSolver returns the Solver of the code with the matrix c.
func NewSolver(setting Setting, c *matrix.Cauchy) *Solver {
	n := len(c.X) + len(c.Y)
	s := &Solver{Setting: setting, k: len(c.Y), words: (n + 63) / 64}
	for i := range n {
		if point := c.Point(i); point != matrix.Infinity {
			s.points[i], s.isFinite[i], s.highest = uint8(point), 0xff, s.highest|uint8(point)
			s.finite[i/64] |= 1 << (i % 64)
		}
		if i < s.k {
			s.scales[i] = uint8(c.Col[i])
			s.data[i/64] |= 1 << (i % 64)
		} else {
			s.scales[i] = gf.Div8(1, uint8(c.Row[i-s.k]))
		}
	}
	if s.Method.IsAffine() {
		s.factors, s.shapes = factorTableOf(&s.Setting), affineShapesOf(s.Width)
	}
	if s.Method == Affine {
		aes := isomorphismToAES()
		for i := range n {
			s.points[i], s.scales[i] = aes.to[s.points[i]], aes.to[s.scales[i]]
		}
		s.fromAES = aes.back
	}
	return s
}

type isomorphism struct {
	to   [256]uint8
	back uint64 // back is a bit matrix.
}

// isomorphismToAES finds a root in our field of x^8 + x^4 + x^3 + x + 1, which defines that of AES.
// Bit t of an element there stands for that root to the power t.
var isomorphismToAES = sync.OnceValue(func() *isomorphism {
	var powers [9]uint8
	for root := uint8(2); powers[0] == 0 || powers[8]^powers[4]^powers[3]^powers[1] != 1; root++ {
		powers[0] = 1
		for t := range 8 {
			powers[t+1] = gf.Mul8(powers[t], root)
		}
	}
	back := func(a uint8) (ours uint8) {
		for t := range 8 {
			ours ^= a >> t & 1 * powers[t]
		}
		return ours
	}
	aes := &isomorphism{back: bitMatrix(back)}
	for a := range 256 {
		aes.to[back(uint8(a))] = uint8(a)
	}
	return aes
})

// A pattern is what the matrix of a rebuild depends on.
type pattern struct {
	in, out []int
	inputs  Set // inputs has the same shards as in.

	// zeros are the lost data shards, and poles the parity shards that stand in for
	// them. Neither has the one at infinity.
	zeros, poles Set
}

// A workspace is the memory in which a rebuild is planned.
type workspace struct {
	list    [MaxShards]int
	entries []uint8
	factors []uint64
	lookups lookupMatrix
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// A code of width 4 has at most these shards and entries. Such a matrix is kept on
// the stack, since the garbage collector may have emptied the pool.
const fewShards, fewEntries = 17, 9 * 8

// Rebuild makes the wanted shards from the first k that are present. At least one must be wanted,
// and k present. isPlain says that the one output is the XOR of the inputs.
func (s *Solver) Rebuild(shards [][]byte, l *Losses, isPlain bool) {
	n := s.k * l.Outputs
	if s.Method.IsAffine() && s.k+l.Outputs <= fewShards {
		var list [fewShards]int
		if isPlain {
			s.rebuildAffine(shards, l, list[:], nil, nil)
			return
		}
		var entries [fewEntries + registerSize]uint8
		var factors [fewEntries]uint64
		s.rebuildAffine(shards, l, list[:], entries[:n], factors[:n])
		return
	}
	d := workspaces.Get().(*workspace)
	if cap(d.entries) < n+registerSize {
		d.entries = make([]uint8, 2*n+registerSize)
	}
	switch {
	case !s.Method.IsAffine():
		var p pattern
		p.in, p.out = s.choose(&p, shards, l, d.list[:])
		s.solve(&p, d.entries[:n])
		d.lookups.reset(&s.Setting, d.list[:s.k], d.list[s.k:][:l.Outputs], d.entries[:n])
		d.lookups.run(shards, 0, l.Size, op.Set, false)
	case isPlain:
		s.rebuildAffine(shards, l, d.list[:], nil, nil)
	default:
		if cap(d.factors) < n+factorsPerStore {
			d.factors = make([]uint64, 2*n+factorsPerStore)
		}
		s.rebuildAffine(shards, l, d.list[:], d.entries[:n], d.factors[:n])
	}
	workspaces.Put(d)
}

// rebuildAffine is Rebuild in the given memory. With no entries, the output is a plain XOR.
func (s *Solver) rebuildAffine(shards [][]byte, l *Losses, list []int, entries []uint8, factors []uint64) {
	var m affineMatrix // Literals would be built apart and copied, which shows in so short a call.
	var p pattern
	p.in, p.out = s.choose(&p, shards, l, list)
	m.in, m.out, m.factors, m.shapes, m.tuning, m.isPlain = p.in, p.out, factors, s.shapes, s.Tuning, entries == nil
	m.setNumbers(&s.Setting)
	if !m.isPlain {
		s.solve(&p, entries)
		s.factors.expand(factors, entries, m.isInGo)
	}
	m.run(shards, 0, l.Size, op.Set)
}

// choose fills in the sets of p, lists the inputs and the outputs, and gives the latter their size.
func (s *Solver) choose(p *pattern, shards [][]byte, l *Losses, list []int) (in, out []int) {
	inputs, outputs := 0, s.k
	for word := range s.words {
		word &= 3
		data, have := s.data[word], l.inputs[word]
		p.inputs[word], p.zeros[word], p.poles[word] = have, data&^have&s.finite[word], have&^data&s.finite[word]
		inputs, outputs = appendMembers(list, inputs, word, have), appendMembers(list, outputs, word, l.wanted[word])
	}
	in, out = list[:inputs], list[inputs:outputs]
	mem.Resize(shards, out, l.Size)
	mem.RaceShards(shards, in, out, 0, l.Size, true)
	return in, out
}

// A term is a shard's point, or atInfinity, and the logarithm of its weight.
type term struct{ point, log uint16 }

const atInfinity = 256

// solveInGo is the twin of solveAffine, and serves lookups too. It works on logarithms.
func (s *Solver) solveInGo(p *pattern, entries []uint8) {
	var quotients matrix.Quotients
	quotients.Reset(s.highest)
	for word := range s.words {
		for rest := p.zeros[word&3]; rest != 0; rest &= rest - 1 {
			quotients.Multiply(s.points[uint8(64*word+bits.TrailingZeros64(rest))])
		}
		for rest := p.poles[word&3]; rest != 0; rest &= rest - 1 {
			quotients.Divide(s.points[uint8(64*word+bits.TrailingZeros64(rest))])
		}
	}
	termOf := func(shard uint8) term {
		log := uint(gf.Log8(s.scales[shard]))
		if s.isFinite[shard] == 0 {
			return term{atInfinity, uint16(log)}
		}
		return term{uint16(s.points[shard]), uint16((log + quotients.Log(s.points[shard])) % gf.Order8)}
	}
	var terms [MaxShards]term
	for j, shard := range p.in {
		terms[uint8(j)] = termOf(uint8(shard))
	}
	for i, shard := range p.out {
		out := termOf(uint8(shard))
		setRow(entries[i*s.k:], terms[:s.k], out.point, (*[2 * 256]uint8)(logTables.powers[gf.Order8-out.log:]))
	}
}

// setRow is a call of its own, so that its loop keeps everything in registers.
//
//go:noinline
func setRow(row []uint8, in []term, point uint16, powers *[2 * 256]uint8) {
	row = row[:len(in)]
	for j, t := range in {
		row[j] = powers[uint(uint8(t.log))+uint(logTables.inverses[(t.point^point)%(2*atInfinity)])]
	}
}

// logTables has the logarithm of the inverse of each distance, which is 0 for one to infinity,
// and the element for each sum of three logarithms.
var logTables = func() (t struct {
	inverses [2 * atInfinity]uint8
	powers   [3 * 256]uint8
}) {
	for distance := 1; distance < atInfinity; distance++ {
		t.inverses[distance] = uint8(gf.Order8 - gf.Log8(uint8(distance)))
	}
	for log := range t.powers {
		t.powers[log] = gf.Exp8(log % gf.Order8)
	}
	return t
}()
