package compile

import "github.com/pyrit/pyrit/internal/op"

// An assembler writes a block program for one kernel.
type assembler struct {
	target     *op.Target
	program    []uint32
	alwaysAdds bool // alwaysAdds says that the program is only ever run in the mode Add.
	scratch    int  // scratch is the number of bytes of scratch memory that any program so far uses.
}

func (a *assembler) emit(routine int, operands ...uint32) {
	address := uint64(routine)
	if a.target.Addresses != nil {
		address = uint64(a.target.Addresses[routine])
	}
	a.program = append(append(a.program, uint32(address), uint32(address>>32)), operands...)
}

func shardOperand(shard int) uint32 { return uint32(shard * op.ShardStride) }

// offset returns the operand for a place in scratch memory, where the given number of registers must fit.
// Places are counted in registers.
func (a *assembler) offset(place, registers int) uint32 {
	a.scratch = max(a.scratch, (place+registers)*a.target.RegisterSize)
	if a.scratch > op.ScratchSize {
		panic("pyrit: internal error: a program outgrew its scratch memory") // The assembly would not notice.
	}
	return uint32(place * a.target.RegisterSize)
}

// A list is a routine whose operands are a count and that many offsets, while it is being written.
type list struct {
	*assembler
	start     int // start is the index of the first offset in the program.
	registers int // registers is how many registers the routine moves at each offset.
}

// startList emits a routine that takes a list. Call add for each place, and then end.
func (a *assembler) startList(routine, registers int) list {
	a.emit(routine, 0)
	return list{a, len(a.program), registers}
}

func (l list) add(place int) { l.program = append(l.program, l.offset(place, l.registers)) }
func (l list) length() int   { return len(l.program) - l.start }
func (l list) end()          { l.program[l.start-1] = uint32(l.length()) }
