package pyrit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/matrix"
	"github.com/pyrit/pyrit/internal/plan"
)

// An Option changes what [NewEncoder] builds. If one is given twice, the last counts.
type Option func(*settings) error

type settings struct {
	coder         plan.Coder
	parallelReads int
}

// WithTransform sets how data enters the ring: [Parity], the default,
// [Embedding] or [Isomorphism]. It is part of the stored format. Width 16 has only Parity.
func WithTransform(t Transform) Option {
	return func(s *settings) error {
		switch t {
		case Embedding, Parity, Isomorphism:
			s.coder.Code.Transform = gf.Transform(t)
			return nil
		case Sparse:
			return fmt.Errorf("%w: Sparse is a transform for matrix entries, not for data; "+
				"use Parity, Embedding or Isomorphism", ErrInvalidCode)
		}
		return fmt.Errorf("%w: %v is unknown; use Parity, Embedding or Isomorphism", ErrInvalidCode, t)
	}
}

// WithMatrix replaces the default matrix by a copy of g: m rows of k field
// elements. It is part of the stored format. Width 16 has only its default matrix.
//
// The matrix must be MDS, so that any k shards do. A Generalized Cauchy matrix
// of any size is known by its structure. Any other has all its C(k+m, k) − 1
// minors checked, and is refused if they are more than 2^20.
//
// With [WithLocalGroups], g has only the global rows, and need not be MDS. Nothing is then
// promised, except that every pattern of losses comes back which the matrix determines.
func WithMatrix(g [][]uint64) Option {
	own := make(matrix.Dense, len(g))
	for i, row := range g {
		own[i] = slices.Clone(row)
	}
	return func(s *settings) error {
		s.coder.Code.General = own
		return nil
	}
}

// WithConcurrency lets one large call use up to n goroutines, the caller's
// among them. A call that touches less than 2 MiB stays on the caller's, and
// none outlives its call. A panic in one of them reaches the caller. The
// default, like 0 and 1, starts none.
func WithConcurrency(n int) Option {
	return func(s *settings) error {
		if n < 0 {
			return fmt.Errorf("%w: concurrency %d, need at least 0", ErrInvalidCode, n)
		}
		s.coder.Concurrency = n
		return nil
	}
}

// WithParallelReads lets [Encoder.ReconstructRange] wait for up to n readers at once, each with one
// read. When one fails, the next starts at once. No read outlives the call, and a reader's panic
// reaches the caller. The default, like 0 and 1, is one at a time, on the caller's goroutine.
func WithParallelReads(n int) Option {
	return func(s *settings) error {
		if n < 0 {
			return fmt.Errorf("%w: %d parallel reads, need at least 0", ErrInvalidCode, n)
		}
		s.parallelReads = n
		return nil
	}
}

// WithKernel picks one of [Kernels] in place of the first.
func WithKernel(name string) Option {
	return func(s *settings) error {
		for _, k := range kernels {
			if k.Name == name {
				s.coder.Kernel = k
				return nil
			}
		}
		return fmt.Errorf("%w: kernel %q is not usable here; the usable kernels are %s",
			ErrInvalidCode, name, strings.Join(Kernels(), ", "))
	}
}

// setMatrix checks the matrix that the options left, or takes the default.
func (s *settings) setMatrix() error {
	c, f := &s.coder.Code, Field{s.coder.Code.Field}
	switch {
	case c.Groups != nil:
		return s.setGroups()
	case f.Width() == 16 && c.General != nil:
		return fmt.Errorf("%w: width 16 has only its default matrix; WithMatrix needs another width", ErrInvalidCode)
	case f.Width() == 16 && c.Transform != gf.Parity:
		return fmt.Errorf("%w: width 16 has only the transform Parity; %v needs another width",
			ErrInvalidCode, Transform(c.Transform))
	case c.General == nil:
		c.IsDefault, c.Cauchy = true, matrix.Default(c.Field, c.K, c.M)
		return nil
	}
	if err := f.checkEntries(c.General, c.K, c.M); err != nil || c.M == 0 {
		return err
	}
	if g, ok := matrix.AsCauchy(c.Field, c.General); ok {
		c.Cauchy, c.General = g, nil
		return nil
	}
	return f.checkMinors(c.General)
}
