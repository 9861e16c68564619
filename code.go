package pyrit

import (
	"slices"
	"sync/atomic"
)

// A code is what an Encoder computes, and on which kernel.
type code struct {
	f         Field
	k, m      int
	transform Transform
	kernel    *kernel
	budget    int // for scheduling a plan

	standard bool   // the matrix is the default one
	cauchy   cauchy // the matrix, unless general is set
	general  dense
}

func (c *code) matrix() matrix {
	if c.general != nil {
		return c.general
	}
	return &c.cauchy
}

// solve returns the matrix that makes the shards out from the shards in, which
// ascend. They are k shards, or data shards alone, the others counting as zero.
func (c *code) solve(in, out []int) matrix {
	var few [8]int
	lost := few[:0]
	if in[len(in)-1] >= c.k {
		for s := range c.k {
			if in[s-len(lost)] != s {
				lost = append(lost, s)
			}
		}
	}
	if c.general == nil {
		return c.cauchy.solve(in, lost, out)
	}
	g, _ := c.f.eliminate(c.general, in, lost, out) // an MDS matrix always has a solution
	return g
}

// changes reports whether in is a data shard and its new content, which comes
// after the stripe's own shards.
func (c *code) changes(in []int) bool { return in[len(in)-1] == c.k+c.m }

// newPlan compiles the plan for the given roles.
func (c *code) newPlan(roles []byte) *plan {
	shards, inputs := make([]int, 0, len(roles)), 0
	for _, role := range [...]byte{input, output} {
		inputs = len(shards)
		for s, r := range roles {
			if r == role {
				shards = append(shards, s)
			}
		}
	}
	in, out := shards[:inputs], shards[inputs:]
	var g matrix
	if c.changes(in) {
		g = firstColumn{c.solve(in[:1], out)}
	} else {
		g = c.solve(in, out)
	}
	p := c.compile(g, in, out, false)
	p.roles = string(roles)
	return p
}

// sharedPlans holds the encoding plans of the default codes at width 4 by
// kernel, k and m, since many programs make an Encoder for each call.
var sharedPlans [3][18][17]atomic.Pointer[plan]

func sharedPlan(kernel *kernel, k, m int) *plan {
	shared := &sharedPlans[slices.Index(kernels, kernel)][k][m]
	if shared.Load() == nil {
		c := code{f: width4.f, k: k, m: m, transform: Parity, kernel: kernel, standard: true, cauchy: defaultCauchy(width4.f, k, m)}
		shared.Store(c.compileWhole())
	}
	return shared.Load()
}

func (c *code) compileWhole() *plan {
	shards := sequence(c.k + c.m)
	return c.compile(c.matrix(), shards[:c.k], shards[c.k:], true)
}

// newEncodingPlan returns the plan that makes all parity, of which there is some.
func (c *code) newEncodingPlan() *plan {
	if c.standard && c.f.w == 4 && c.transform == Parity {
		return sharedPlan(c.kernel, c.k, c.m)
	}
	return c.compileWhole()
}
