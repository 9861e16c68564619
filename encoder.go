package pyrit

import (
	"fmt"
	"sync"

	"github.com/pyrit/pyrit/internal/op"
)

// An Encoder codes stripes of k data and m parity shards. Make one with
// [NewEncoder]. It is safe for concurrent use, needs no closing, and keeps no
// reference to a caller's buffer.
//
// Its methods take a stripe as k+m slices of one size, data first. A nil or
// empty one is a missing shard. Shards that are written may hold anything
// beforehand, and must not overlap any other. Shards that are only read may. A
// call on shards in memory that returns an error has changed none.
type Encoder struct {
	settings

	once    sync.Once
	encodes *plan
	cache   planCache
}

// NewEncoder returns an Encoder for k data and m parity shards, with symbols
// of w bits. Use [Auto] for w unless there are more than 257 shards.
//
// The widths are 2, 4, 6, 8, 10, 12, 18, 20, 28, 36, 52, 58 and 60. A code needs
// k ≥ 1, m ≥ 0, k+m ≤ 2^w + 1 and k+m ≤ [MaxShards]. Above width 12, k·m is at
// most 131,072.
func NewEncoder(k, m, w int, opts ...Option) (*Encoder, error) {
	auto := w == Auto
	if auto {
		w = 12 // the limits of every code, before k+m can be trusted
		if k <= 17 && m <= 17-k {
			w = 4
		} else if k <= 257 && m <= 257-k {
			w = 8
		}
	}
	f, err := NewField(w)
	if err != nil {
		return nil, err
	}
	if err := f.checkShape(k, m); err != nil {
		return nil, err
	}
	if auto && w > 8 {
		return nil, fmt.Errorf("%w: Auto covers up to 257 shards, not %d+%d; widths that fit: %s", ErrInvalidCode, k, m, fittingWidths(k, m))
	}
	e := new(Encoder)
	e.f, e.k, e.m, e.transform, e.kernel, e.budget = f, k, m, Parity, kernels[0], planBudget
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
		e.encodingPlan() // cheap here, and then even the first Encode does not allocate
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
func (e *Encoder) Width() int { return e.f.w }

// BlockSize returns 32·w, the bytes of a shard over which symbols are spread.
func (e *Encoder) BlockSize() int { return e.f.w * wordSize }

// ShardSizeMultiple returns the number that must divide the size of a shard. It
// is 1 at widths 2, 4 and 8.
func (e *Encoder) ShardSizeMultiple() int { return shardSizeMultiple(e.f.w) }

// Transform returns the transform for data.
func (e *Encoder) Transform() Transform { return e.transform }

// Matrix returns a copy of the matrix: row i makes parity shard i.
func (e *Encoder) Matrix() [][]uint64 { return toDense(e.matrix(), e.m, e.k) }

// Kernel returns the name of the kernel in use, one of [Kernels].
func (e *Encoder) Kernel() string {
	if e.kernel == nil {
		return ""
	}
	return e.kernel.name
}

// Encode overwrites the m parity shards with the parity of the k data shards.
// All k+m must be present. It does not allocate, except that a first call may
// fill a pool of working memory and, at widths other than 4, compiles the matrix.
func (e *Encoder) Encode(shards [][]byte) error {
	size, err := e.checkStripe(shards)
	if err == nil && e.m > 0 {
		e.run(e.encodingPlan(), shards, 0, size, op.Set)
	}
	return err
}

// Verify reports whether the parity shards match the data shards. All k+m must
// be present. It stops at the first difference, and allocates as little as Encode.
func (e *Encoder) Verify(shards [][]byte) (bool, error) {
	size, err := e.checkStripe(shards)
	if err != nil {
		return false, err
	}
	return e.m == 0 || e.run(e.encodingPlan(), shards, 0, size, op.Check) == same, nil
}

func (e *Encoder) encodingPlan() *plan {
	e.once.Do(func() { e.encodes = e.newEncodingPlan() })
	return e.encodes
}

// plan returns the plan for the given roles, of which some are inputs and some outputs.
func (e *Encoder) plan(roles []byte) *plan {
	encodes := true
	for s := 0; s < len(roles) && encodes; s++ {
		encodes = s < e.k && roles[s] == input || s >= e.k && roles[s] == output
	}
	if encodes {
		return e.encodingPlan()
	}
	p := e.cache.get(roles)
	if p == nil {
		p = e.newPlan(roles)
		e.cache.put(p)
	}
	return p
}
