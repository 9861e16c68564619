package pyrit

import (
	"fmt"
	"slices"
	"strings"
)

// An Option changes what [NewEncoder] builds. If one is given twice, the last counts.
type Option func(*settings) error

type settings struct {
	code
	concurrency int
}

// WithTransform sets how data enters the ring: [Parity], the default,
// [Embedding] or [Isomorphism]. It is part of the stored format.
func WithTransform(t Transform) Option {
	return func(s *settings) error {
		switch t {
		case Embedding, Parity, Isomorphism:
			s.transform = t
			return nil
		case Sparse:
			return fmt.Errorf("%w: Sparse is a transform for matrix entries, not for data; use Parity, Embedding or Isomorphism", ErrInvalidCode)
		}
		return fmt.Errorf("%w: %v is unknown; use Parity, Embedding or Isomorphism", ErrInvalidCode, t)
	}
}

// WithMatrix replaces the default matrix by a copy of g: m rows of k field
// elements. It is part of the stored format.
//
// The matrix must be MDS, so that any k shards do. A Generalized Cauchy matrix
// of any size is known by its structure. Any other has all its C(k+m, k) − 1
// minors checked, and is refused if they are more than 2^20.
func WithMatrix(g [][]uint64) Option {
	own := make(dense, len(g))
	for i, row := range g {
		own[i] = slices.Clone(row)
	}
	return func(s *settings) error {
		s.general = own
		return nil
	}
}

// WithConcurrency lets one large call use up to n goroutines, the caller's
// among them. A call that touches less than 2 MiB stays on the caller's, and
// none outlives its call. The default, like 0 and 1, starts none.
func WithConcurrency(n int) Option {
	return func(s *settings) error {
		if n < 0 {
			return fmt.Errorf("%w: concurrency %d, need at least 0", ErrInvalidCode, n)
		}
		s.concurrency = n
		return nil
	}
}

// WithKernel picks one of [Kernels] in place of the first.
func WithKernel(name string) Option {
	return func(s *settings) error {
		for _, k := range kernels {
			if k.name == name {
				s.kernel = k
				return nil
			}
		}
		return fmt.Errorf("%w: kernel %q is not usable here; the usable kernels are %s", ErrInvalidCode, name, strings.Join(Kernels(), ", "))
	}
}

// setMatrix checks the matrix that the options left, or takes the default.
func (c *code) setMatrix() error {
	if c.general == nil {
		c.standard, c.cauchy = true, defaultCauchy(c.f, c.k, c.m)
		return nil
	}
	if err := c.f.checkEntries(c.general, c.k, c.m); err != nil || c.m == 0 {
		return err
	}
	if g, ok := c.f.asCauchy(c.general); ok {
		c.cauchy, c.general = g, nil
		return nil
	}
	return c.f.checkMinors(c.general)
}
