package main

import "fmt"

// This file writes the two routines that make the matrix for multiplyAffine.

// expandFunction makes the factors of eight entries at a time. Group i of the register gets byte i of
// each of them, and a permutation then brings each factor's bytes together.
func expandFunction() string {
	text := "\nGLOBL regroup<>(SB), RODATA|NOPTR, $64\n"
	for entry := range uint64(8) {
		text += fmt.Sprintf("DATA regroup<>+%d(SB)/8, $%#x\n", 8*entry, 0x3830282018100800+entry*0x0101010101010101)
	}
	const expand = "AFFINE(Z0, Z2, Z2); VPERMB Z2, Z1, Z2; VMOVDQU64 Z2, (DI)"
	return text + "\nTEXT ·expandAffine(SB), NOSPLIT, $0-32\n" + indent(lines(
		"MOVQ t+0(FP), AX; MOVQ factors+8(FP), DI; MOVQ entries+16(FP), SI; MOVQ n+24(FP), CX",
		"VMOVDQU64 factorTable_ofByte(AX), Z0; VMOVDQU64 regroup<>(SB), Z1", "SUBQ $8, CX; JLE last",
		"eight:", "VPBROADCASTQ (SI), Z2; "+expand, "ADDQ $8, SI; ADDQ $64, DI; SUBQ $8, CX; JGT eight",
		"last:", "NEGQ CX; MOVL $0xff, AX; SHRL CX, AX; KMOVW AX, K1; VMOVDQU8.Z (SI), K1, Z2; VPBROADCASTQ X2, Z2",
		expand,
		"VZEROUPPER; RET"))
}

// solveFunction works on 64 shards at a time, in the field of AES. It first finds the weight of every shard.
// For each output it then finds an entry for every shard, and keeps those of the inputs.
//
// SI is the Solver, DI the pattern, R8 the size of the Solver's tables in use, and the weights are in the frame.
// Z29 is 1 in each byte.
func solveFunction() string {
	// product multiplies into a register the distances from the points in Z0 to those of a set.
	// A distance to the same point, or from the point at infinity, counts as 1.
	product := func(set, into string) string {
		return lines("XORL R9, R9; LEAQ pattern_"+set+"(DI), R10",
			set+"Word:", "MOVQ (R10), CX; TESTQ CX, CX; JEQ "+set+"Next",
			set+":", "BSFQ CX, AX; ADDQ R9, AX; VPBROADCASTB Solver_points(SI)(AX*1), Z4",
			"VPTERNLOGQ $0x28, Z1, Z0, Z4; VPMAXUB Z29, Z4, Z4", fmt.Sprintf("VGF2P8MULB Z4, %s, %[1]s", into),
			"LEAQ -1(CX), AX; ANDQ AX, CX; JNE "+set,
			set+"Next:", "ADDQ $8, R10; ADDQ $64, R9; CMPQ R9, R8; JLT "+set+"Word")
	}
	return "\nTEXT ·solveAffine(SB), 0, $256-24\n" + indent(lines("NO_LOCAL_POINTERS",
		"MOVQ s+0(FP), SI; MOVQ p+8(FP), DI; MOVQ Solver_words(SI), R8; SHLQ $6, R8; LOAD_IDENTITY",
		"MOVL $1, AX; VPBROADCASTB AX, Z29; VPBROADCASTQ Solver_fromAES(SI), Z28; XORL DX, DX",
		"weights:", "VMOVDQU64 Solver_points(SI)(DX*1), Z0; VMOVDQU64 Solver_isFinite(SI)(DX*1), Z1",
		"VMOVDQU64 Solver_scales(SI)(DX*1), Z2; VMOVDQA64 Z29, Z3",
		product("zeros", "Z2"), product("poles", "Z3"),
		"INVERT(Z3); VGF2P8MULB Z3, Z2, Z2; VMOVDQU64 Z2, (SP)(DX*1)", "ADDQ $64, DX; CMPQ DX, R8; JLT weights",

		"MOVQ entries+16(FP), R11; MOVQ pattern_out(DI), R9; MOVQ (pattern_out+8)(DI), CX",
		"row:", "MOVQ (R9), AX; VPBROADCASTB Solver_points(SI)(AX*1), Z0; VPBROADCASTB Solver_isFinite(SI)(AX*1), Z1",
		"VPBROADCASTB (SP)(AX*1), Z2; XORL DX, DX; LEAQ pattern_inputs(DI), R10",
		"columns:", "VPXORQ Solver_points(SI)(DX*1), Z0, Z3; VPTERNLOGQ $0x80, Solver_isFinite(SI)(DX*1), Z1, Z3; "+
			"VPMAXUB Z29, Z3, Z3",
		"VGF2P8MULB Z2, Z3, Z3; INVERT(Z3); VGF2P8MULB (SP)(DX*1), Z3, Z3; AFFINE(Z28, Z3, Z3)",
		"KMOVQ (R10), K1; VPCOMPRESSB Z3, K1, Z3; VMOVDQU64 Z3, (R11); POPCNTQ (R10), AX; ADDQ AX, R11",
		"ADDQ $8, R10; ADDQ $64, DX; CMPQ DX, R8; JLT columns",
		"ADDQ $8, R9; DECQ CX; JNE row", "VZEROUPPER; RET"))
}
