package compile

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/op"
)

// A lane is four words of a shard that hold symbols of width 4. That is a whole
// block at width 4, and the low or the high half of one at width 8.
type lane struct {
	shard int
	half  int // half is 0 for words 0–3, and 1 for words 4–7.
	place int // place is where the lane is, if its shard is inScratch.
}

// inScratch is the shard of a lane that is a sum in scratch memory.
const inScratch = -1

// laneWords is the number of words in a lane, and of registers in an accumulator.
const laneWords = 4

func (l lane) word() uint32 { return uint32(laneWords * l.half) }

// lowLanes appends the low lane of each shard.
func lowLanes(lanes []lane, shards []int) []lane {
	for _, shard := range shards {
		lanes = append(lanes, lane{shard: shard})
	}
	return lanes
}

// load reads a lane into the input.
func (a *assembler) load(l lane) {
	a.emit(op.LowToInput+l.half*op.LoadCopies+l.shard%op.LoadCopies, shardOperand(l.shard))
}

// store takes an accumulator to a lane.
func (a *assembler) store(acc int, l lane) {
	routine := op.AccToShard + 2*acc
	if a.alwaysAdds {
		routine = op.AddAccToShard + acc
	}
	a.emit(routine, shardOperand(l.shard), l.word())
}

// A laneProduct is the product of a matrix of width 4 and some lanes.
//
// Its outputs are stored in order, and a shard's high lane comes before its low lane.
// Every program must store a shard from its last word to its first, because in a short
// block each store also writes stray bytes over the end of the word before.
type laneProduct struct {
	in, out []lane
	entries []uint8 // There is a row for each output.
}

// column returns the entries of input j in n rows from first on, a nibble for each.
func (p *laneProduct) column(j, first, n int) (nibbles uint32) {
	for i := range n {
		nibbles |= uint32(p.entries[(first+i)*len(p.in)+j]) << (4 * i)
	}
	return nibbles
}

// setHalves makes p the product of a matrix of width 8 and some shards, with four entries
// for each of that matrix, whose rows are stride apart. All high lanes come first. With like
// halves side by side, an entry that has width 4 leaves whole stubs zero, and those are skipped.
func (p *laneProduct) setHalves(entries []uint8, stride int, in, out []int) {
	halves := func(lanes []lane, shards []int) []lane {
		lanes = slices.Grow(lanes[:0], 2*len(shards))
		for _, shard := range shards {
			lanes = append(lanes, lane{shard: shard, half: 1})
		}
		return lowLanes(lanes, shards)
	}
	k, m := len(in), len(out)
	p.in, p.out, p.entries = halves(p.in, in), halves(p.out, out), slices.Grow(p.entries[:0], 4*k*m)[:4*k*m]
	for i := range m {
		high, low := p.entries[2*k*i:], p.entries[2*k*(m+i):]
		for j, c := range entries[stride*i:][:k] {
			f := op.LaneFactors(c)
			high[j], high[k+j], low[j], low[k+j] = f[1][1], f[0][1], f[1][0], f[0][0]
		}
	}
}

// entry returns the factor by which input j adds to output i.
func (p *laneProduct) entry(i, j int) uint8 { return p.entries[i*len(p.in)+j] }

// product emits p by the strategy [Stubs] or [Horner]. It leaves its last tile open.
func (t *tiler) product(p *laneProduct, strategy Strategy) {
	switch {
	case strategy == Horner:
		t.horner(p)
	case t.target.HasPasses:
		w := t.newPassWriter(p, 0)
		w.sum(t.batch)
		w.storeAll()
	default:
		t.stubs(p, t.laneTransform())
	}
}

// laneTransform returns Parity or Embedding. Isomorphism gives the bytes of Embedding, which needs fewer XORs.
func (t *tiler) laneTransform() gf.Transform { return max(t.code.Transform, gf.Embedding) }

func allOnes(entries []uint8) bool {
	return !slices.ContainsFunc(entries, func(c uint8) bool { return c != 1 })
}

// scatter emits p, whose input is one lane or the old and the new content of one.
func (a *assembler) scatter(p *laneProduct) {
	a.load(p.in[0])
	if len(p.in) == 2 {
		a.emit(op.AddShardToInput, shardOperand(p.in[1].shard))
	}
	for i, l := range p.out {
		if c := p.entry(i, 0); c != 0 {
			a.emit(op.AddProductToShard+int(c), shardOperand(l.shard), 0)
		}
	}
}

// scatterHalves emits p, whose inputs are the two lanes of one shard. Only the operands depend on
// the entries, so the CPU predicts each jump even if the programs for many shards take turns.
func (a *assembler) scatterHalves(p *laneProduct) {
	const places = len(op.Multiples)
	for j, l := range p.in {
		a.load(l)
		a.emit(op.MultiplesToScratch, a.offset(places*j, places))
	}
	vectors := func(row int) (first, second uint32) {
		return a.offset(placeOfMultiple[p.entry(row, 0)],
			laneWords), a.offset(places+placeOfMultiple[p.entry(row, 1)], laneWords)
	}
	shards := len(p.out) / 2
	for high, l := range p.out[:shards] {
		if p.entry(high, 0)|p.entry(high, 1) == 0 { // Then the entry of width 8 is zero.
			continue
		}
		low1, low2 := vectors(shards + high)
		high1, high2 := vectors(high)
		a.emit(op.AddVectorsToShard, low1, low2, high1, high2, shardOperand(l.shard))
	}
}

// placeOfMultiple holds, for each element of width 4, where its product starts in [op.Multiples].
var placeOfMultiple = func() (places [16]int) {
	const ringWords = highestPower + 1
	for c, poly := range sparse {
		var firstWord uint8 // Word 0 of x^s times the input is its word −s.
		for s := range ringWords {
			firstWord |= poly >> s & 1 << ((ringWords - s) % ringWords)
		}
		places[c] = slices.Index(op.Multiples[:], firstWord)
	}
	return places
}()

// horner emits p under Parity. For each power of x, from the highest, it multiplies the sum
// so far by x and adds the inputs whose entries have that power. An input needs no other work.
func (a *assembler) horner(p *laneProduct) {
	a.emit(op.ShardsToScratch, uint32(len(p.in)))
	for j, l := range p.in {
		a.program = append(a.program, shardOperand(l.shard), l.word(), a.offset(laneWords*j, laneWords))
	}
	for i, l := range p.out {
		steps := a.startList(op.Horner, laneWords)
		for power := highestPower; power >= 0; power-- {
			if steps.length() > 0 {
				a.program = append(a.program, op.Shift)
			}
			for j, c := range p.entries[i*len(p.in):][:len(p.in)] {
				if sparse[c&15]>>power&1 != 0 {
					steps.add(laneWords * j)
				}
			}
		}
		steps.end()
		a.store(0, l)
	}
}

// highestPower is the highest power of x in the ring of width 4.
const highestPower = 4

// sparse holds each element of width 4 after the Sparse transform.
var sparse = func() (polys [16]uint8) {
	for c := range polys {
		polys[c] = uint8(gf.New(4).Ring().Lightest(uint64(c)))
	}
	return polys
}()
