package pyrit

import "github.com/pyrit/pyrit/internal/op"

// A machine is the state of the pure Go kernel.
type machine struct {
	*job
	pairs int // of the kernel that the program is for
	at    int // the current block
	regs  registers
	in    [8]word // five, and room to spare a bounds check
}

// interpret is the pure Go kernel, and the twin of every assembly routine.
func interpret(j *job, pairs int) {
	m := machine{job: j, pairs: pairs, at: j.off}
	for code := j.code; ; {
		routine, args := int(code[0]), code[2:]
		used := 0
		switch {
		case routine == op.Next:
			if m.at += j.block; m.at >= j.end {
				return
			}
			args = j.code
		case routine < op.LoadLow:
			used = m.single(routine, args)
		case routine >= op.Fused:
			used = 1
			stub, way := (routine-op.Fused)/op.Ways, (routine-op.Fused)%op.Ways
			if m.load(way%op.TallyLow, args[0]); way >= op.TallyLow {
				m.mul(2, 1)
			}
			m.mul(0, stub&15)
			m.mul(1, stub>>4)
		case routine >= op.Mul:
			stub, pair := (routine-op.Mul)/op.Pairs, (routine-op.Mul)%op.Pairs
			m.mul(2*pair, stub&15)
			m.mul(2*pair+1, stub>>4)
		case routine >= op.Put:
			used = 1 + int(args[0])
			for _, offset := range args[1:used] {
				copy(m.scratch.run(offset)[:], m.regs[:4*(routine-op.Put+1)])
			}
		case routine >= op.Sum:
			used = 1 + int(args[0])
			m.sum(routine-op.Sum+1, args[1:used])
		case routine >= op.Keep:
			used = 1
			copy(m.scratch.run(args[0])[:16], m.regs[16*(routine-op.Keep):])
		case routine >= op.AddProduct:
			used = 2
			clear(m.regs[:16])
			m.mul(0, routine-op.AddProduct)
			m.store(0, m.shard(args[0], args[1]))
		case routine >= op.Accumulate:
			used = 2
			m.store(2*(routine-op.Accumulate), m.shard(args[0], args[1]))
		case routine >= op.Store:
			used = 2
			if m.store(routine-op.Store, m.shard(args[0], args[1])); j.differs {
				return
			}
		case routine >= op.Fetch:
			used = 2
			first, n := accumulator(routine - op.Fetch)
			b := m.shard(args[0], args[1])
			for t := range n {
				m.regs.word(first + t).read(m.word(b, t))
			}
		case routine >= op.Absorb:
			for t := range 4 {
				m.regs.word(8 + t).add(m.regs.word(4*(routine-op.Absorb) + t))
			}
		case routine >= op.LoadEmbedded:
			used = 1
			m.load((routine-op.LoadEmbedded)%2, args[0])
			m.mulEmbedded(0, (routine-op.LoadEmbedded)/2)
		case routine >= op.Lower:
			var parity word
			for t := range 4 {
				parity.add(m.regs.word(4*(routine-op.Lower) + t))
			}
			m.addToAccumulator(routine-op.Lower, &parity)
		case routine >= op.Reduce:
			m.addToAccumulator(routine-op.Reduce, m.fifth(routine-op.Reduce))
		case routine >= op.MulEmbedded:
			m.mulEmbedded((routine-op.MulEmbedded)%4, (routine-op.MulEmbedded)/4)
		case routine >= op.Unrolled:
			used = 1
			m.unrolled(int(args[0]), routine-op.Unrolled+1)
		case routine >= op.Clear:
			clear(m.regs[:32*(routine-op.Clear+1)])
		default:
			used = 1
			m.load((routine-op.LoadLow)/op.Copies, args[0])
		}
		code = args[used:]
	}
}

// accumulator returns the registers of a member of the Fetch or Store family.
func accumulator(member int) (first, n int) { return member / 2 * 4, 4 - member%2*2 }

// shard returns a shard from the given word of the current block on.
func (m *machine) shard(shard, word uint32) []byte {
	return m.shards[shard/op.ShardStride][m.at+int(word)*m.stride:]
}

func (m *machine) word(b []byte, t int) *[wordSize]byte { return (*[wordSize]byte)(b[t*m.stride:]) }

// single runs a routine that belongs to no family, and returns its number of operands.
func (m *machine) single(routine int, args []uint32) int {
	in := &m.in
	switch routine {
	case op.LoadMore:
		before := *in
		m.load(0, args[0])
		for t := range 5 {
			in[t].add(&before[t])
		}
	case op.Xor:
		used := 2 + int(args[1])
		clear(m.regs[:16])
		for _, shard := range args[2:used] {
			b := m.shard(shard, args[0])
			for t := range 4 {
				in[t].read(m.word(b, t))
				m.regs.word(t).add(&in[t])
			}
		}
		return used
	case op.Stash:
		s := m.scratch.run(args[0])
		*(*word)(s[0:]), *(*word)(s[4:]), *(*word)(s[8:]), *(*word)(s[12:]) = in[0], in[1], in[2], in[3]
	case op.Cycle, op.Cycles:
		m.cycles(m.scratch.run(args[0]), routine == op.Cycles)
	case op.Gather:
		used := 1 + 3*int(args[0])
		for lanes := args[1:used]; len(lanes) >= 3; lanes = lanes[3:] {
			m.gather(m.scratch.run(lanes[2]), m.shard(lanes[0], lanes[1]))
		}
		return used
	case op.Horner:
		used := 1 + int(args[0])
		r := &m.regs
		r[0], r[1], r[4], r[5], r[8], r[9], r[12], r[13] = horner((*runs)(m.scratch[0:]), args[1:used])
		r[2], r[3], r[6], r[7], r[10], r[11], r[14], r[15] = horner((*runs)(m.scratch[2:]), args[1:used])
		return used
	case op.Take:
		copy(m.regs[:32], m.scratch.run(args[0])[:])
	case op.Leave:
		copy(m.scratch.run(args[0])[:], m.regs[:32])
	case op.Spread:
		s := m.scratch.run(args[0])
		for i, v := range m.regs[:32] {
			s[i] ^= v
		}
	case op.Lift:
		for t := range 4 {
			in[t].add(&in[4])
		}
		return 0
	}
	return 1
}

// load is LoadLow, LoadHigh or Recall, for a source of 0, 1 or 2.
func (m *machine) load(source int, operand uint32) {
	in := &m.in
	if source == 2 {
		s := m.scratch.run(operand)
		in[0], in[1], in[2], in[3] = word(s[0:]), word(s[4:]), word(s[8:]), word(s[12:])
	} else {
		b := m.shard(operand, 4*uint32(source))
		if m.stride == wordSize {
			for q := range 4 {
				a, b, c, d := quarters((*[4 * wordSize]byte)(b), 8*q)
				in[0][q], in[1][q], in[2][q], in[3][q], in[4][q] = a, b, c, d, a^b^c^d
			}
			return
		}
		in[0].read(m.word(b, 0))
		in[1].read(m.word(b, 1))
		in[2].read(m.word(b, 2))
		in[3].read(m.word(b, 3))
	}
	for q := range in[4] {
		in[4][q] = in[0][q] ^ in[1][q] ^ in[2][q] ^ in[3][q]
	}
}

func (m *machine) cycles(s *[24 * 4]uint64, all bool) {
	for q := range 4 {
		a, b, c, d, e := m.in[0][q], m.in[1][q], m.in[2][q], m.in[3][q], m.in[4][q]
		cycle((*[29]uint64)(s[q:]), a, b, c, d, e)
		if all {
			cycle((*[29]uint64)(s[q+32:]), a^e, b^a, c^b, d^c, e^d)
			cycle((*[29]uint64)(s[q+64:]), a^d, b^e, c^a, d^b, e^c)
		}
	}
}

func cycle(s *[29]uint64, a, b, c, d, e uint64) {
	s[0], s[4], s[8], s[12], s[16], s[20], s[24], s[28] = a, b, c, d, e, a, b, c
}

// mul adds c·input to accumulator a.
func (m *machine) mul(a, c int) {
	acc, e := (*[16]uint64)(m.regs[16*a:]), &lookups[c]
	for _, start := range e.starts[:e.terms] {
		at := &shifts[start&7]
		(*word)(acc[0:]).add(&m.in[at[0]&7])
		(*word)(acc[4:]).add(&m.in[at[1]&7])
		(*word)(acc[8:]).add(&m.in[at[2]&7])
		(*word)(acc[12:]).add(&m.in[at[3]&7])
	}
}

// shifts[s] is the four words of the input from word s on.
var shifts = [8][4]uint8{{0, 1, 2, 3}, {1, 2, 3, 4}, {2, 3, 4, 0}, {3, 4, 0, 1}, {4, 0, 1, 2}}

func (m *machine) fifth(a int) *word { return m.regs.word(4*op.Embedded(m.pairs) + a) }

func (m *machine) mulEmbedded(a, c int) {
	for _, start := range lookups[c].starts[:lookups[c].terms] {
		for j := range 4 {
			acc := m.fifth(a)
			if t := (j + 5 - int(start)) % 5; t < 4 {
				acc = m.regs.word(4*a + t)
			}
			acc.add(&m.in[j])
		}
	}
}

func (m *machine) addToAccumulator(a int, w *word) {
	for t := range 4 {
		m.regs.word(4*a + t).add(w)
	}
}

// sum sets the first n registers to the XOR of the runs at the offsets.
func (m *machine) sum(n int, offsets []uint32) {
	for t := 0; t < n; t += 2 { // the routine may spoil the register after its last
		sum2((*[8]uint64)(m.regs[4*t:]), (*runs)(m.scratch[4*t:]), offsets)
	}
}

func (m *machine) gather(s *[24 * 4]uint64, b []byte) {
	stride := m.stride
	(*word)(s[0:]).read((*[wordSize]byte)(b))
	(*word)(s[4:]).read((*[wordSize]byte)(b[stride:][:wordSize]))
	(*word)(s[8:]).read((*[wordSize]byte)(b[2*stride:][:wordSize]))
	(*word)(s[12:]).read((*[wordSize]byte)(b[3*stride:][:wordSize]))
}

// store writes the last word first, since the words of a short block overlap.
func (m *machine) store(member int, b []byte) {
	first, n := accumulator(member)
	if m.mode == op.Set {
		acc := (*[16]uint64)(m.regs[4*first:])
		if n == 4 {
			(*word)(acc[12:]).write(m.word(b, 3))
			(*word)(acc[8:]).write(m.word(b, 2))
		}
		(*word)(acc[4:]).write(m.word(b, 1))
		(*word)(acc[0:]).write(m.word(b, 0))
		return
	}
	var mask, old word
	mask.read(m.mask)
	for t := range n {
		w := m.regs.word(first + t)
		old.read(m.word(b, t))
		if m.mode == op.Check {
			m.differs = m.differs || (w[0]^old[0])&mask[0]|(w[1]^old[1])&mask[1]|(w[2]^old[2])&mask[2]|(w[3]^old[3])&mask[3] != 0
			continue
		}
		old.add(&word{w[0] & mask[0], w[1] & mask[1], w[2] & mask[2], w[3] & mask[3]})
		old.write(m.word(b, t))
	}
}

func (m *machine) unrolled(k, parity int) {
	var in [16]*[4 * wordSize]byte
	if m.stride == wordSize {
		for j := range k {
			in[j] = (*[4 * wordSize]byte)(m.shards[j][m.at:])
		}
	} else {
		var blocks [len(in)][4 * wordSize]byte
		for j := range k {
			in[j] = &blocks[j]
			for t := range 4 {
				copy(blocks[j][t*wordSize:], m.word(m.shards[j][m.at:], t)[:])
			}
		}
	}
	switch parity {
	case 1:
		unrolled1(&m.regs, &in, k)
	case 2:
		unrolled2(&m.regs, &in, k)
	case 3:
		unrolled3(&m.regs, &in, k)
	case 4:
		unrolled4(&m.regs, &in, k)
	}
}
