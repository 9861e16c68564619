package main

import "fmt"

// This file has the steps of multiplyAffine that move a piece between a shard and its groups.

// pointAt sets AX to the start of the shard whose index is in memory.
func pointAt(index string) string {
	return "MOVQ " + index + ", AX; LEAQ (AX)(AX*2), AX; MOVQ (SI)(AX*8), AX"
}

// address returns where a register of the piece is. For a full piece, AX has had the offset added.
func (k pieceKind) address(r int) string {
	switch {
	case k.isFull:
		return fmt.Sprintf("%d(AX)", 64*r)
	case r >= 2:
		return fmt.Sprintf("%d(AX)(R15*1)", 64*(r-2))
	}
	return fmt.Sprintf("%d(AX)(DX*1)", 64*r)
}

// mask returns the operand that masks a register of the piece, if it needs one.
func (k pieceKind) mask(r int) string { return when(k.registers <= 2, fmt.Sprintf("K%d, ", r+1)) }

func (k pieceKind) load(r int, reg string) string {
	return fmt.Sprintf("VMOVDQU8%s %s, %s%s", when(k.registers <= 2, ".Z"), k.address(r), k.mask(r), reg)
}

func (k pieceKind) store(instruction string, r int, reg string) string {
	return fmt.Sprintf("%s %s, %s%s", instruction, reg, k.mask(r), k.address(r))
}

// permutePair permutes the bytes of a and b, by two indexes, into to and a.
func permutePair(indexes [2]string, a, b, to string) string {
	return fmt.Sprintf("VMOVDQU64 %s, %[5]s; VPERMI2B %[4]s, %[3]s, %[5]s; VPERMT2B %[4]s, %[2]s, %[3]s",
		indexes[0], indexes[1], a, b, to)
}

// pickPairs sets K1 to K4 to the top bits of a table's indexes.
func pickPairs(table string) string {
	return each(spare, func(r int, reg string) string {
		return fmt.Sprintf("VMOVDQU64 %s, %s; VPMOVB2M %[2]s, K%d", index(table, r), reg, r+1)
	})
}

// permuteFour permutes the bytes of four registers. The first instruction for each result replaces the indexes
// that pick the second pair by their bytes, and the next one replaces the others.
func permuteFour(table string, from, to []string) (text string) {
	for r, reg := range to {
		text = lines(text, fmt.Sprintf("VMOVDQU64 %s, %s; KNOTQ K%d, K7; VPERMI2B %s, %s, K%[3]d, %[2]s; "+
			"VPERMI2B %[6]s, %[7]s, K7, %[2]s",
			index(table, r), reg, r+1, from[3], from[2], from[1], from[0]))
	}
	return text
}

// unpack interleaves the even groups of a and b into even, and the odd ones into odd. It is its own inverse.
func unpack(a, b, even, odd string) string {
	return fmt.Sprintf("VPUNPCKLQDQ %[2]s, %[1]s, %[3]s; VPUNPCKHQDQ %[2]s, %[1]s, %[4]s", a, b, even, odd)
}

// gather loads the piece of the shard at AX, and leaves its groups in to.
func (k pieceKind) gather(to []string) (text string) {
	switch k {
	case oneRegister:
		return seq(k.load(0, to[0]), fmt.Sprintf("VPERMB %s, %s, %[1]s", to[0], gathers[0]))
	case fourRegisters:
		return lines(each(spare, k.load), permuteFour("gather", spare, to))
	case fullWidth8:
		return lines(each(spare, k.load), unpack(spare[0], spare[1], to[1], to[3]),
			unpack(spare[2], spare[3], spare[0], spare[1]),
			permutePair(gathers, to[1], spare[0], to[0]), permutePair(gathers, to[3], spare[1], to[2]))
	}
	for r := 0; r < k.registers; r += 2 {
		text = lines(text, seq(k.load(r, to[r+1]), k.load(r+1, spare[0])),
			permutePair(gathers, to[r+1], spare[0], to[r]))
	}
	return text
}

// transpose turns groups into symbols. Packed symbols stay as they are.
func (k pieceKind) transpose(groups []string) string {
	return each(groups, func(r int, reg string) string {
		if r == k.registers-1 && !k.isFull {
			return call("TRANSPOSE_MASKED", reg, "K5")
		}
		return call("TRANSPOSE", reg)
	})
}

// scatter turns the sums of an output into the bytes of its piece.
func (k pieceKind) scatter(sums, to []string) (text string) {
	if k == oneRegister { // Its sums are symbols. Those of the others are groups, even where symbols are packed.
		return lines(k.transpose(sums),
			fmt.Sprintf("VMOVDQU64 %s, %s; VPERMB %s, %[2]s, %[2]s", index("scatter", 0), to[0], sums[0]))
	}
	text = when(!k.isFull, call("TRANSPOSE_MASKED", sums[k.registers-1], "K6"))
	if k == fourRegisters {
		return lines(text, pickPairs("scatter"), permuteFour("scatter", sums, to))
	}
	permuted := to
	if k == fullWidth8 {
		permuted = spare
	}
	for r, reg := range permuted {
		text = lines(text, fmt.Sprintf("VMOVDQU64 %s, %s; VPERMI2B %s, %s, %[2]s",
			index("scatter", r%2), reg, sums[r|1], sums[r&^1]))
	}
	if k == fullWidth8 {
		text = lines(text, unpack(spare[0], spare[2], to[0], to[1]), unpack(spare[1], spare[3], to[2], to[3]))
	}
	return text
}
