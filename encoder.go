package pyrit

import (
	"fmt"
	"sync/atomic"

	"github.com/pyrit/pyrit/internal/compile"
	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
	"github.com/pyrit/pyrit/internal/trace"
)

// An Encoder codes stripes of k data and m parity shards. Make one with
// [NewEncoder]. It is safe for concurrent use, needs no closing, and keeps no
// reference to a caller's buffer.
//
// A stripe is k+m slices of one size, the data shards first. A nil or empty slice
// is a missing shard. A shard that a call writes may hold anything beforehand, and
// must not overlap any other. Shards that are only read may overlap each other. If
// a call on shards in memory returns an error, it has changed none of them.
//
// The slices must be whole shards, or pieces that [Encoder.AlignRange] gives.
type Encoder struct {
	settings
	k, m    int
	planner atomic.Pointer[trace.Planner] // This is nil until a repair is planned.
}

// NewEncoder returns an Encoder for k data and m parity shards, with symbols
// of w bits. Use [Auto] for w, which takes up to 65,536 shards.
//
// The widths are 2, 4, 6, 8, 10, 12, 16, 18, 20, 28, 36, 52, 58 and 60. A code needs
// k ≥ 1 and m ≥ 0. At width 16 it needs max(k, m) + P ≤ 65,536, where P is min(k, m)
// rounded up to a power of two. At the other widths it needs k+m ≤ 2^w + 1 and
// k+m ≤ [MaxShards], and above width 12 also k·m ≤ 131,072.
func NewEncoder(k, m, w int, opts ...Option) (*Encoder, error) {
	if w == Auto {
		w = autoWidth(k, m)
	}
	f, err := NewField(w)
	if err != nil {
		return nil, err
	}
	if err := f.checkCode(k, m); err != nil {
		return nil, err
	}
	e := new(Encoder) // Literals would be built apart and copied, which shows in so short a call.
	c := &e.coder
	e.k, e.m, c.Kernel = k, m, kernels[0]
	c.Code.Field, c.Code.K, c.Code.M = f.field, k, m
	c.Code.Transform, c.Code.SearchBudget = gf.Parity, compile.DefaultSearchBudget
	for i, opt := range opts {
		if opt == nil {
			return nil, fmt.Errorf("%w: option %d is nil", ErrInvalidCode, i)
		}
		if err := opt(&e.settings); err != nil {
			return nil, err
		}
	}
	if err := e.setMatrix(); err != nil {
		return nil, err
	}
	if w == 4 && m > 0 {
		e.coder.Encoding(plan.Shape{}) // This is cheap here, and then even the first Encode does not allocate.
	}
	return e, nil
}

// DataShards returns k.
func (e *Encoder) DataShards() int { return e.k }

// ParityShards returns m.
func (e *Encoder) ParityShards() int { return e.m }

// TotalShards returns k+m.
func (e *Encoder) TotalShards() int { return e.k + e.m }

// Width returns w, never [Auto]. Store it with the shards.
func (e *Encoder) Width() int { return e.coder.Code.Field.Width() }

// BlockSize returns 32·w. A shard is bit-sliced in blocks of that size: a block is w words of 32
// bytes, and word t holds bit t of each of 256 symbols.
func (e *Encoder) BlockSize() int { return e.Width() * layout.WordSize }

// ShardSizeMultiple returns the number that must divide the size of a shard. It
// is 1 at widths 2, 4 and 8, and 2 at width 16.
func (e *Encoder) ShardSizeMultiple() int { return layout.SizeMultiple(e.Width()) }

// Transform returns the transform for data.
func (e *Encoder) Transform() Transform { return Transform(e.coder.Code.Transform) }

// maxMatrixEntries16 is the most entries that Matrix returns at width 16: 8 MiB.
const maxMatrixEntries16 = 1 << 20

// Matrix returns a copy of the matrix: row i makes parity shard i, global or local. At width 16
// it returns nil if k·m is more than 1,048,576.
func (e *Encoder) Matrix() [][]uint64 {
	if e.Width() == 16 && int64(e.k)*int64(e.m) > maxMatrixEntries16 {
		return nil
	}
	return matrix.ToDense(e.coder.Code.Matrix(), e.m, e.k)
}

// Kernel returns the name of the kernel in use, one of [Kernels].
func (e *Encoder) Kernel() string {
	if e.coder.Kernel == nil {
		return ""
	}
	return e.coder.Kernel.Name
}

// Encode overwrites the m parity shards with the parity of the k data shards. All k+m must be
// present. It does not allocate, except that a first call may fill a pool of working memory and
// compile the matrix.
func (e *Encoder) Encode(shards [][]byte) error {
	if isDone, _ := e.coder.EncodeDirectly(shards, op.Set); isDone {
		return nil
	}
	size, err := e.checkStripe(shards)
	if err == nil && e.m > 0 {
		e.coder.Run(e.coder.Encoding(e.coder.ShapeOf(shards, size)), shards, 0, size, op.Set)
	}
	return err
}

// Verify reports whether the parity shards match the data shards. All k+m must
// be present. It stops at the first difference, and allocates as little as Encode.
func (e *Encoder) Verify(shards [][]byte) (bool, error) {
	if isDone, isSame := e.coder.EncodeDirectly(shards, op.Check); isDone {
		return isSame, nil
	}
	size, err := e.checkStripe(shards)
	if err != nil {
		return false, err
	}
	return e.m == 0 ||
		e.coder.Run(e.coder.Encoding(e.coder.ShapeOf(shards, size)), shards, 0, size, op.Check) == op.Same, nil
}

// autoWidth returns the fastest width that has room for k+m shards, whose sum may overflow.
func autoWidth(k, m int) int {
	switch {
	case k <= 17 && m <= 17-k:
		return 4
	case k <= 257 && m <= 257-k:
		return 8
	}
	return 16
}
