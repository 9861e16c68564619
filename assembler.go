package pyrit

import "github.com/pyrit/pyrit/internal/op"

// An assembler writes a program for one kernel.
type assembler struct {
	kernel    *kernel
	code      []uint32
	adding    bool // whether the program is only ever run to add
	lookingUp bool // whether to do without stubs
	recalls   int  // so far, to spread them over the copies
	scratch   bool // whether any program so far uses it
}

func (a *assembler) emit(routine int, operands ...uint32) {
	address := uint64(routine)
	if a.kernel.routines != nil {
		address = uint64(a.kernel.routines[routine])
	}
	a.code = append(append(a.code, uint32(address), uint32(address>>32)), operands...)
}

// offset returns the operand for a place in scratch memory, counted in registers.
func (a *assembler) offset(place int) uint32 {
	if place*a.kernel.regSize >= scratchSize {
		panic("pyrit: internal error: a program outgrew its scratch memory") // the assembly would not notice
	}
	a.scratch = true
	return uint32(place * a.kernel.regSize)
}

// list starts a Sum or Put of n registers. Call add for each place, then end.
func (a *assembler) list(family, n int) (start int) {
	a.emit(family+n-1, 0)
	return len(a.code)
}

func (a *assembler) add(place int) { a.code = append(a.code, a.offset(place)) }
func (a *assembler) end(start int) { a.code[start-1] = uint32(len(a.code) - start) }

// each emits a Sum or Put of n registers at the given places.
func (a *assembler) each(family, n int, places ...int) {
	start := a.list(family, n)
	for _, place := range places {
		a.add(place)
	}
	a.end(start)
}

// transfer emits the Fetch or Store of the first n registers, n being even, at
// the given word of a shard. It goes from the last word to the first, as every
// program must within each output: see [plan.runShort].
func (a *assembler) transfer(family, n, shard, word int) {
	for acc := (n - 1) / 4; acc >= 0; acc-- {
		member := 2 * acc
		if n-4*acc == 2 {
			member++
		}
		a.emit(family+member, uint32(shard*op.ShardStride), uint32(word+4*acc))
	}
}
