package plan

import (
	"slices"
	"sync"

	"github.com/pyrit/pyrit/internal/matrix"
)

// A Preference says which shards a rebuild would rather read.
type Preference struct {
	// Order lists all shards that can be read, the best first. If it is nil, lower ones are better.
	Order []int

	// AlreadyRead is the number of shards at the start of Order that are read whatever is chosen.
	AlreadyRead int

	// IgnoresOutputs asks that a shard be made from the same inputs whichever others are made with it.
	IgnoresOutputs bool
}

// Choose decides which shards a rebuild reads, for every call that rebuilds. On entry, the shards that can be
// read have the role Input, and those to be made have Output. It marks unneeded inputs
// Unused, and reports whether the inputs determine the outputs. If not, it leaves the roles as they were.
//
// A plain code takes the best K. One with groups takes only groups where they suffice, unless that
// is more than K shards. Otherwise it takes the best inputs of which none can be dropped.
func (c *Coder) Choose(roles []byte, p Preference) bool {
	if c.Code.Groups != nil {
		return !p.IgnoresOutputs && c.chooseGroups(roles, p) || c.chooseByRank(roles, p)
	}
	inputs := 0
	for _, role := range roles {
		inputs += OneIf(role == Input)
	}
	if inputs < c.Code.K {
		return false
	}
	if p.Order != nil {
		for _, s := range p.Order[c.Code.K:] {
			roles[s] = Unused
		}
		return true
	}
	for s := len(roles) - 1; inputs > c.Code.K; s-- { // This has no branch on the losses. See [OneIf].
		isInput := OneIf(roles[s] == Input)
		roles[s] -= byte(isInput) * Input
		inputs -= isInput
	}
	return true
}

// chooseBasis is Choose, but it keeps the lowest K inputs that are independent. There must be K of those.
func (c *Coder) chooseBasis(roles []byte) {
	if c.Code.Groups == nil {
		c.Choose(roles, Preference{})
		return
	}
	checks := c.checksWithoutMissing(roles)
	for s := len(roles) - 1; s >= 0; s-- {
		if roles[s] == Input && checks.SolveFor(s) {
			roles[s] = Unused
		}
	}
	spareChecks.Put(checks)
}

// maxGrouped is the most shards of a code with groups.
const maxGrouped = 257

// A shardSet has a flag for each shard of a code with groups.
type shardSet [maxGrouped]bool

// groupsThatSuffice flags the inputs of each group that lacks only one shard, if that is an output
// or evenIfUnwanted is set. It returns the number of outputs that those groups make.
func (c *Coder) groupsThatSuffice(roles []byte, evenIfUnwanted bool, inputs *shardSet) (outputs int) {
	for i, group := range c.Code.Groups {
		parity := c.Code.K + c.Code.Globals() + i
		lacking, lacked := OneIf(roles[parity] != Input), parity
		for _, s := range group {
			if roles[s] != Input {
				lacking, lacked = lacking+1, s
			}
		}
		if lacking != 1 || roles[lacked] != Output && !evenIfUnwanted {
			continue
		}
		outputs += OneIf(roles[lacked] == Output)
		for _, s := range group {
			inputs[s] = s != lacked
		}
		inputs[parity] = parity != lacked
	}
	return outputs
}

// chooseGroups is Choose if each output is the only shard that its group lacks.
func (c *Coder) chooseGroups(roles []byte, p Preference) bool {
	var chosen shardSet
	outputs, reads := c.groupsThatSuffice(roles, false, &chosen), 0
	for s, role := range roles {
		outputs -= OneIf(role == Output)
		reads += OneIf(chosen[s])
	}
	for _, s := range p.Order[:p.AlreadyRead] {
		reads += OneIf(!chosen[s])
	}
	if outputs != 0 || reads > max(c.Code.K, p.AlreadyRead) {
		return false
	}
	keepInputs(roles, &chosen)
	return true
}

func keepInputs(roles []byte, chosen *shardSet) {
	for s, role := range roles {
		if role == Input && !chosen[s] {
			roles[s] = Unused
		}
	}
}

var spareChecks = sync.Pool{New: func() any { return new(matrix.Checks) }}

// checksWithoutMissing returns the code's equations, solved for the shards that are
// not inputs. They come from spareChecks.
func (c *Coder) checksWithoutMissing(roles []byte) *matrix.Checks {
	checks := spareChecks.Get().(*matrix.Checks)
	checks.Reset(c.Code.General)
	for s := len(roles) - 1; s >= 0; s-- {
		if roles[s] != Input {
			checks.SolveFor(s)
		}
	}
	return checks
}

// chooseByRank is Choose for any outputs of a code with groups. The best inputs are those that are read
// anyway, then the groups that suffice for an output, and then the others.
func (c *Coder) chooseByRank(roles []byte, p Preference) bool {
	var local, chosen shardSet
	c.groupsThatSuffice(roles, p.IgnoresOutputs, &local)
	order := p.Order
	if order == nil {
		var ascending [maxGrouped]int
		order = ascending[:0]
		for s, role := range roles {
			if role == Input {
				order = append(order, s)
			}
		}
	}
	checks := c.checksWithoutMissing(roles)
	for _, isLocal := range [...]bool{false, true} {
		for _, s := range slices.Backward(order[p.AlreadyRead:]) {
			if local[s] == isLocal {
				checks.SolveFor(s)
			}
		}
	}
	for _, s := range slices.Backward(order[:p.AlreadyRead]) {
		checks.SolveFor(s)
	}
	isDetermined := len(order) > 0 && flagInputs(checks, roles, &chosen)
	spareChecks.Put(checks)
	if !isDetermined {
		return false
	}
	if !slices.Contains(chosen[:], true) { // The outputs are always zero, but a plan needs an input for their size.
		chosen[order[0]] = true
	}
	keepInputs(roles, &chosen)
	return true
}

// flagInputs flags the shards in the sums that give the outputs, and reports whether all of them are inputs.
func flagInputs(checks *matrix.Checks, roles []byte, chosen *shardSet) bool {
	for out, role := range roles {
		if role != Output {
			continue
		}
		sum := checks.Sum(out)
		if sum == nil {
			return false
		}
		for s, factor := range sum {
			if factor == 0 || s == out {
				continue
			}
			if roles[s] != Input {
				return false
			}
			chosen[s] = true
		}
	}
	return true
}
