// Package direct multiplies shards by a matrix without compiling a program, at widths 4 and 8.
//
// Shards are bit-sliced, which suits XOR programs. But a program must be compiled, its jumps must be
// learnt by the branch predictor, and it takes a whole block for any tail. Direct coding transposes
// the words back into symbols, multiplies those as other libraries do, and transposes the sums again.
// It multiplies either by table lookups (lookup.go) or by the affine instruction of GFNI (affine.go).
package direct

import (
	"github.com/pyrit/pyrit/internal/cpu"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

// A Method is a way to multiply.
type Method int

// The methods. The caller must know that the CPU has their instructions.
const (
	// PackedOnly is LookupsInGo, for a kernel that gives it only packed symbols. It is slow on words.
	PackedOnly Method = iota

	LookupsInGo // LookupsInGo is the twin of Lookups, for tests.
	Lookups     // Lookups needs AVX2.
	AffineInGo  // AffineInGo is the twin of Affine, for tests.
	Affine      // Affine needs what [cpu.Features.GFNI] stands for.
)

// IsAffine reports whether the method is Affine or its twin. Those are fast at any length.
func (m Method) IsAffine() bool { return m >= AffineInGo }

// Registers returns the number of registers of symbols that the method makes of size bytes.
func (m Method) Registers(width, size int) int {
	if m.IsAffine() {
		return (size + registerSize - 1) / registerSize
	}
	shapes, block := shapesOf(width), width*layout.WordSize
	return size>>(7+width/8)*shapes[block].registers + shapes[size&(block-1)].registers
}

// A Setting is all that direct coding depends on, but for the matrix.
type Setting struct {
	Method    Method
	Width     int
	Transform gf.Transform
	Tuning    *cpu.Tuning
}

// tableIndex says which of the four variants of a table serves the setting.
// Isomorphism stores the same bytes as Embedding.
func (s *Setting) tableIndex() int { return s.Width/8*2 + int(s.Transform/gf.Parity) }

// A Matrix makes some shards from others. The zero Matrix is ready for [Matrix.Reset].
type Matrix struct {
	isAffine bool
	affine   affineMatrix
	lookups  lookupMatrix
}

// Reset makes m the matrix with the given entries: a row for each of the shards out, and a
// column for each of the shards in. It keeps the two lists, and copies the entries.
func (m *Matrix) Reset(s Setting, in, out []int, entries []uint8) {
	if m.isAffine = s.Method.IsAffine(); m.isAffine {
		m.affine.reset(&s, in, out, entries)
	} else {
		m.lookups.reset(&s, in, out, entries)
	}
}

// Size returns the number of bytes that the entries take.
func (m *Matrix) Size() int { return 8*cap(m.affine.factors) + cap(m.lookups.entries) }

// Run codes the aligned piece from lo to hi of each shard. It returns [op.Same] or, if Check finds
// a difference, the start of a block that is not after it.
//
// hasMargin says that the caller codes the full block before lo afterward. Run may then read
// the end of that block and, in the mode Set, overwrite it.
func (m *Matrix) Run(shards [][]byte, lo, hi int, mode op.Mode, hasMargin bool) int {
	if m.isAffine {
		return m.affine.run(shards, lo, hi, mode)
	}
	return m.lookups.run(shards, lo, hi, mode, hasMargin)
}

// TakesAtOnce reports whether whole shards of the given size may go to [Matrix.RunAtOnce].
func (m *Matrix) TakesAtOnce(size int) bool { return m.isAffine && m.affine.takesAtOnce(size) }

// RunAtOnce is Run with no other call between the caller and the assembly, which matters on tiny
// shards. It returns [op.Same] or any other number.
func (m *Matrix) RunAtOnce(shards [][]byte, size int, mode op.Mode) int {
	return multiplyAffine(&m.affine.tile, &shards[0], 0, size, mode, nil)
}
