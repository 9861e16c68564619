package pyrit

import (
	"math/bits"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/words"
)

// A machine is the state of the pure Go kernel while it runs a block program.
type machine struct {
	*op.Job
	scratch   *words.Scratch
	pairs     int    // pairs is that of the kernel that the program was compiled for.
	at        int    // at is the offset of the current block.
	scratchAt uint32 // scratchAt is the offset of the current block's scratch memory.
	regs      words.Registers
	in        [8]words.Word // The input has five words. Room for eight spares a bounds check.
}

// interpretBlocks runs a block program in pure Go. It has the twin of every block
// routine in assembly, and finds a routine's family by comparing numbers from the top.
func interpretBlocks(j *op.Job, pairs int) {
	m := machine{Job: j, scratch: (*words.Scratch)(j.Scratch), pairs: pairs, at: j.Off}
	for program := j.Program; ; {
		routine, args := int(program[0]), program[2:]
		used := 0
		switch {
		case routine == op.NextBlock:
			m.at += j.Block
			if m.at >= j.End {
				return
			}
			args, m.scratchAt = j.Program, m.scratchAt+uint32(j.ScratchStep)
		case routine < op.LowToInput:
			used = m.single(routine, args)
		case routine >= op.WholeStub:
			used = 1
			factors := op.LaneFactors(uint8(routine - op.WholeStub))
			for half, pair := range factors {
				m.load(half, args[0])
				m.mul(0, int(pair[1]))
				m.mul(1, int(pair[0]))
			}
		case routine >= op.LoadingStub:
			used = 1
			stub, source := (routine-op.LoadingStub)/op.Sources, (routine-op.LoadingStub)%op.Sources
			m.load([op.Sources]int{op.FromScratch: scratchLane, op.FromHighAndTally: highLane}[source], args[0])
			if source >= op.FromLowAndTally {
				m.mul(2, 1)
			}
			m.mul(0, stub&15)
			m.mul(1, stub>>4)
		case routine >= op.Stub:
			stub, pair := (routine-op.Stub)/op.MaxPairs, (routine-op.Stub)%op.MaxPairs
			m.mul(2*pair, stub&15)
			m.mul(2*pair+1, stub>>4)
		case routine >= op.RegistersToVectors:
			used = 1 + int(args[0])
			for _, offset := range args[1:used] {
				copy(m.vector(offset)[:], m.regs[:4*(routine-op.RegistersToVectors+1)])
			}
		case routine >= op.SumVectors:
			used = 1 + int(args[0])
			m.sum(routine-op.SumVectors+1, args[1:used])
		case routine >= op.AddProductToShard:
			used = 2
			clear(m.regs[:16])
			m.mul(0, routine-op.AddProductToShard)
			m.store(0, m.shard(args[0], args[1]))
		case routine >= op.AddAccToShard:
			used = 2
			m.store(2*(routine-op.AddAccToShard), m.shard(args[0], args[1]))
		case routine >= op.AccToShard:
			used = 2
			m.store(routine-op.AccToShard, m.shard(args[0], args[1]))
			if j.Differs {
				return
			}
		case routine >= op.ShardToAcc:
			used = 2
			first, n := accumulator(routine - op.ShardToAcc)
			b := m.shard(args[0], args[1])
			for t := range n {
				m.regs.Word(first + t).Read(m.word(b, t))
			}
		case routine >= op.StartPass:
			used = m.betweenPasses(routine, args)
		case routine >= op.LoadingEmbeddedStub:
			used = 1
			m.load((routine-op.LoadingEmbeddedStub)%2, args[0])
			m.mulEmbedded(0, (routine-op.LoadingEmbeddedStub)/2)
		case routine >= op.ReduceAcc:
			m.addToAccumulator(routine-op.ReduceAcc, m.fifth(routine-op.ReduceAcc))
		case routine >= op.EmbeddedStub:
			m.mulEmbedded((routine-op.EmbeddedStub)%4, (routine-op.EmbeddedStub)/4)
		case routine >= op.Unrolled:
			used = 1
			m.unrolled(args[0], routine-op.Unrolled)
		case routine >= op.ClearPairs:
			clear(m.regs[:32*(routine-op.ClearPairs+1)])
		default:
			used = 1
			m.load((routine-op.LowToInput)/op.LoadCopies, args[0])
		}
		program = args[used:]
	}
}

// accumulator returns the registers of a member of the family ShardToAcc or AccToShard.
func accumulator(member int) (first, n int) { return member / 2 * 4, 4 - member%2*2 }

// shard returns a shard from the given word of the current block on.
func (m *machine) shard(shard, word uint32) []byte {
	return m.Shards[shard/op.ShardStride][m.at+int(word)*m.Stride:]
}

// vector returns the current block's scratch memory from an offset on.
func (m *machine) vector(offset uint32) *[24 * 4]uint64 {
	return m.scratch.Vector(m.scratchAt + offset)
}

func (m *machine) word(b []byte, t int) *[layout.WordSize]byte {
	return (*[layout.WordSize]byte)(b[t*m.Stride:])
}

// single runs a routine that belongs to no family, and returns its number of operands.
func (m *machine) single(routine int, args []uint32) int {
	in := &m.in
	switch routine {
	case op.AddShardToInput:
		before := *in
		m.load(lowLane, args[0])
		for t := range 5 {
			in[t].Add(&before[t])
		}
	case op.SumShards:
		used := 1 + int(args[0])
		clear(m.regs[:16])
		for _, shard := range args[1:used] {
			b := m.shard(shard, 0)
			for t := range 4 {
				in[t].Read(m.word(b, t))
				m.regs.Word(t).Add(&in[t])
			}
		}
		return used
	case op.InputToScratch:
		s := m.vector(args[0])
		*(*words.Word)(s[0:]), *(*words.Word)(s[4:]), *(*words.Word)(s[8:]), *(*words.Word)(s[12:]) = in[0], in[1], in[2], in[3]
	case op.ShardsToScratch:
		used := 1 + 3*int(args[0])
		for lanes := args[1:used]; len(lanes) >= 3; lanes = lanes[3:] {
			m.gather(m.vector(lanes[2]), m.shard(lanes[0], lanes[1]))
		}
		return used
	case op.Horner:
		used := 1 + int(args[0])
		r := &m.regs
		r[0], r[1], r[4], r[5], r[8], r[9], r[12], r[13] = words.Horner((*words.Vectors)(m.scratch[0:]), args[1:used])
		r[2], r[3], r[6], r[7], r[10], r[11], r[14], r[15] = words.Horner((*words.Vectors)(m.scratch[2:]), args[1:used])
		return used
	case op.MultiplesToScratch:
		for i, members := range op.Multiples {
			var sum words.Word
			for ; members != 0; members &= members - 1 {
				sum.Add(&in[bits.TrailingZeros8(members)])
			}
			copy(m.vector(args[0] + uint32(i*layout.WordSize))[:], sum[:])
		}
	case op.AddVectorsToShard:
		for lane := range uint32(2) {
			m.sum(4, args[2*lane:][:2])
			m.store(0, m.shard(args[4], 4*lane))
		}
		return 5
	}
	return 1
}

// betweenPasses runs a routine from op.StartPass to op.StoreAll, and returns its number of operands.
func (m *machine) betweenPasses(routine int, args []uint32) int {
	const accumulatorSize = 4 * len(words.Word{})
	sums, tally := m.regs[:3*accumulatorSize], m.regs[2*accumulatorSize:3*accumulatorSize]
	save := func(member int) { copy(m.vector(args[0])[:(2+member%2)*accumulatorSize], sums) }
	begin := func(start int, offset uint32) {
		clear(sums)
		copy(sums[:[op.Starts]int{0, 2, 3}[start]*accumulatorSize], m.vector(offset)[:])
	}
	switch {
	case routine >= op.StoreAll:
		count := 1 + 2*((routine-op.StoreAll)%3+1)
		return count + 1 + 3*int(args[count])
	case routine >= op.LastPass:
		save(routine - op.LastPass)
	case routine == op.AddPairToTally:
		for i, x := range m.vector(args[0])[:2*accumulatorSize] {
			tally[i%accumulatorSize] ^= x
		}
		return 1
	case routine >= op.AddToTally:
		for a := range 2 {
			for t := 0; t < 4 && (routine-op.AddToTally+1)>>a&1 == 1; t++ {
				m.regs.Word(8 + t).Add(m.regs.Word(4*a + t))
			}
		}
		return 0
	case routine >= op.NextTally:
		before := *m.vector(args[0])
		copy(m.vector(args[0])[:], tally)
		clear(tally)
		if routine > op.NextTally {
			copy(tally, before[:])
		}
		return 1
	case routine >= op.NextPass:
		save(routine - op.NextPass)
		begin((routine-op.NextPass)/2, args[1])
	default:
		begin(routine-op.StartPass, args[0])
		return 1
	}
	return 2
}

// The lanes that the input is loaded from, in the order of the routines from op.LowToInput on.
const (
	lowLane = iota
	highLane
	scratchLane
)

// load sets the input to a lane.
func (m *machine) load(source int, operand uint32) {
	in := &m.in
	if source == scratchLane {
		s := m.vector(operand)
		in[0], in[1], in[2], in[3] = words.Word(s[0:]), words.Word(s[4:]), words.Word(s[8:]), words.Word(s[12:])
	} else {
		b := m.shard(operand, 4*uint32(source))
		if m.Stride == layout.WordSize {
			for q := range 4 {
				a, b, c, d := words.Quarters((*[4 * layout.WordSize]byte)(b), 8*q)
				in[0][q], in[1][q], in[2][q], in[3][q], in[4][q] = a, b, c, d, a^b^c^d
			}
			return
		}
		in[0].Read(m.word(b, 0))
		in[1].Read(m.word(b, 1))
		in[2].Read(m.word(b, 2))
		in[3].Read(m.word(b, 3))
	}
	for q := range in[4] {
		in[4][q] = in[0][q] ^ in[1][q] ^ in[2][q] ^ in[3][q]
	}
}

// shiftsOf lists the powers of x in each element of width 4, after the Sparse transform.
var shiftsOf = func() (shifts [16][]uint8) {
	for c := range shifts {
		for poly := gf.New(4).Ring().Lightest(uint64(c)); poly != 0; poly &= poly - 1 {
			shifts[c] = append(shifts[c], uint8(bits.TrailingZeros64(poly)))
		}
	}
	return shifts
}()

// shifted[s] lists the words of the input that are the first four of x^s times it.
var shifted = [8][4]uint8{{0, 1, 2, 3}, {4, 0, 1, 2}, {3, 4, 0, 1}, {2, 3, 4, 0}, {1, 2, 3, 4}}

// mul adds c·input to accumulator a.
func (m *machine) mul(a, c int) {
	acc := (*[16]uint64)(m.regs[16*a:])
	for _, shift := range shiftsOf[c&15] {
		at := &shifted[shift&7]
		(*words.Word)(acc[0:]).Add(&m.in[at[0]&7])
		(*words.Word)(acc[4:]).Add(&m.in[at[1]&7])
		(*words.Word)(acc[8:]).Add(&m.in[at[2]&7])
		(*words.Word)(acc[12:]).Add(&m.in[at[3]&7])
	}
}

// fifth returns the fifth word of accumulator a, under Embedding.
func (m *machine) fifth(a int) *words.Word {
	return m.regs.Word(4*op.EmbeddedAccumulators(m.pairs) + a)
}

func (m *machine) mulEmbedded(a, c int) {
	for _, shift := range shiftsOf[c&15] {
		for j := range 4 {
			acc := m.fifth(a)
			if t := (j + int(shift)) % 5; t < 4 {
				acc = m.regs.Word(4*a + t)
			}
			acc.Add(&m.in[j])
		}
	}
}

func (m *machine) addToAccumulator(a int, w *words.Word) {
	for t := range 4 {
		m.regs.Word(4*a + t).Add(w)
	}
}

// sum sets the first n registers to the XOR of the vectors at the offsets.
func (m *machine) sum(n int, offsets []uint32) {
	for t := 0; t < n; t += 2 { // The routine may spoil the register after its last.
		words.Sum2((*[8]uint64)(m.regs[4*t:]), (*words.Vectors)(m.scratch[4*t:]), offsets)
	}
}

func (m *machine) gather(s *[24 * 4]uint64, b []byte) {
	stride := m.Stride
	(*words.Word)(s[0:]).Read((*[layout.WordSize]byte)(b))
	(*words.Word)(s[4:]).Read((*[layout.WordSize]byte)(b[stride:][:layout.WordSize]))
	(*words.Word)(s[8:]).Read((*[layout.WordSize]byte)(b[2*stride:][:layout.WordSize]))
	(*words.Word)(s[12:]).Read((*[layout.WordSize]byte)(b[3*stride:][:layout.WordSize]))
}

// store writes the last word first, since the words of a short block overlap.
func (m *machine) store(member int, b []byte) {
	first, n := accumulator(member)
	if m.Mode == op.Set {
		acc := (*[16]uint64)(m.regs[4*first:])
		if n == 4 {
			(*words.Word)(acc[12:]).Write(m.word(b, 3))
			(*words.Word)(acc[8:]).Write(m.word(b, 2))
		}
		(*words.Word)(acc[4:]).Write(m.word(b, 1))
		(*words.Word)(acc[0:]).Write(m.word(b, 0))
		return
	}
	var mask, old words.Word
	mask.Read(m.Mask)
	for t := range n {
		w := m.regs.Word(first + t)
		old.Read(m.word(b, t))
		if m.Mode == op.Check {
			m.Differs = m.Differs ||
				(w[0]^old[0])&mask[0]|(w[1]^old[1])&mask[1]|(w[2]^old[2])&mask[2]|(w[3]^old[3])&mask[3] != 0
			continue
		}
		old.Add(&words.Word{w[0] & mask[0], w[1] & mask[1], w[2] & mask[2], w[3] & mask[3]})
		old.Write(m.word(b, t))
	}
}

// noInput stands for the inputs of op.Unrolled that an earlier batch has taken.
var noInput [4 * layout.WordSize]byte

func (m *machine) unrolled(operand uint32, row int) {
	first, carries := int(uint8(operand>>8)), operand&op.UnrolledCarries != 0
	end := first + int(uint8(operand))
	var in [16]*[4 * layout.WordSize]byte
	for j := range first {
		in[j] = &noInput
	}
	if m.Stride == layout.WordSize {
		for j := first; j < end; j++ {
			in[j] = (*[4 * layout.WordSize]byte)(m.Shards[j][m.at:])
		}
	} else {
		var blocks [len(in)][4 * layout.WordSize]byte
		for j := first; j < end; j++ {
			in[j] = &blocks[j]
			for t := range 4 {
				copy(blocks[j][t*layout.WordSize:], m.word(m.Shards[j][m.at:], t)[:])
			}
		}
	}
	words.UnrolledRows(row, &m.regs, &in, end)
	sums := m.regs[:16*op.UnrolledRows]
	if first > 0 {
		for i, carried := range m.vector(0)[:len(sums)] {
			sums[i] ^= carried
		}
	}
	if carries {
		copy(m.vector(0)[:], sums)
	}
}
