package pyrit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
	"github.com/pyrit/pyrit/internal/plan"
)

// Reconstruct fills in every missing shard from the first k that are present. With local groups
// it reads what [Encoder.Needs] gives, and changes nothing unless it can fill in all.
//
// It reuses a missing shard's capacity where that suffices, and allocates the shard otherwise.
// Beyond that it allocates only to compile the decoding matrix for a new pattern of losses, and the
// Encoder caches up to 3 MiB of those. Where compiling would take longer than the call itself, it
// waits until the same losses have come many times in a row.
//
// The slices must be whole shards, or pieces that [Encoder.AlignRange] gives. Any other byte
// range gives wrong bytes and no error. A test with one lost data shard may not show that, since
// at every width but 16 a plain XOR rebuilds it. Use [Encoder.ReconstructRange] for ranges.
//
// Reconstruct trusts the shards that are present: a corrupt one gives wrong
// data and no error. [Encoder.Correct] finds and repairs such shards.
func (e *Encoder) Reconstruct(shards [][]byte) error { return e.reconstruct(shards, e.k+e.m, nil) }

// ReconstructData is [Encoder.Reconstruct] for the missing data shards alone.
func (e *Encoder) ReconstructData(shards [][]byte) error { return e.reconstruct(shards, e.k, nil) }

// ReconstructSome is [Encoder.Reconstruct] for the missing shards that are
// flagged in required, which has k or k+m entries.
func (e *Encoder) ReconstructSome(shards [][]byte, required []bool) error {
	if err := e.checkCount("flags", len(required), e.k, e.k+e.m); err != nil {
		return err
	}
	return e.reconstruct(shards, len(required), required)
}

// reconstruct fills in the missing shards below limit that are required, or all if that is nil.
func (e *Encoder) reconstruct(shards [][]byte, limit int, required []bool) error {
	if e.coder.RebuildInOnePass(shards, limit, required) {
		return nil
	}
	size, present, err := e.measure(shards)
	if err != nil || present == len(shards) {
		return err
	}
	if len(shards) <= maxStackRoles {
		var roles [maxStackRoles]byte
		return e.rebuildMissing(shards, size, present, roles[:len(shards)], limit, required)
	}
	ws := mem.GetWorkspace(len(shards))
	err = e.rebuildMissing(shards, size, present, ws.NewRoles(), limit, required)
	ws.Release()
	return err
}

// maxStackRoles is the most shards whose roles are kept on the stack. Such a call needs no
// pool, which the garbage collector may have emptied, and so never allocates.
const maxStackRoles = 96

func (e *Encoder) rebuildMissing(shards [][]byte, size, present int, roles []byte, limit int, required []bool) error {
	for i, s := range shards {
		roles[i] = plan.Input + byte(plan.OneIf(len(s) == 0))*(plan.Output-plan.Input)
	}
	outputs := len(shards) - present
	unwanted := func(i int) {
		isOutput := plan.OneIf(roles[i] == plan.Output)
		roles[i], outputs = roles[i]-byte(isOutput)*plan.Output, outputs-isOutput
	}
	for i, isRequired := range required {
		if !isRequired {
			unwanted(i)
		}
	}
	for i := limit; i < len(roles); i++ {
		unwanted(i)
	}
	if outputs == 0 {
		return nil
	}
	if !e.coder.Choose(roles, plan.Preference{}) {
		return e.tooFew(present)
	}
	e.coder.Rebuild(shards, roles, outputs, size)
	return nil
}

// DecodeIdx rebuilds shards a step at a time, as their inputs arrive. All three slices have
// k+m entries. Each shard that is not nil in dst is being rebuilt, and must start as zeros. A
// call adds to those the contribution of each shard that is not nil in input. Give each input
// once, in any order and grouping.
//
// expectInput flags the shards that will be given, none of which is in dst. They are at least k,
// or those that [Encoder.Needs] gives. The flags must be the same in every call. Inputs that are
// not needed are ignored: in a plain code, all but the first k.
//
// If expectInput is nil, DecodeIdx merges results that were built apart: it adds each entry of
// input to the same entry of dst. The two slices then only need to be equally long.
func (e *Encoder) DecodeIdx(dst [][]byte, expectInput []bool, input [][]byte) error {
	if expectInput == nil {
		return e.merge(dst, input)
	}
	size, expected, err := e.checkDecodeIdx(dst, expectInput, input)
	if err != nil {
		return err
	}
	ws := mem.GetWorkspace(len(dst))
	roles := ws.NewRoles()
	for s := range roles {
		roles[s] = plan.Input*byte(plan.OneIf(expectInput[s])) + plan.Output*byte(plan.OneIf(dst[s] != nil))
	}
	// Each call must take the same inputs for a shard, even if other calls have other shards in dst.
	if e.coder.Choose(roles, plan.Preference{IgnoresOutputs: true}) {
		err = e.checkMultiple(int64(size))
	} else {
		err = e.tooFew(expected)
	}
	if err == nil && size > 0 && gatherDecodeIdx(ws.Shards, roles, dst, input) {
		p := e.coder.For(roles, e.coder.ShapeOf(ws.Shards, size))
		e.coder.Run(p, ws.Shards, 0, size, op.Add)
		p.Release()
	}
	ws.Release()
	return err
}

// checkDecodeIdx returns the size of the shards that are not nil, and the number that are expected.
func (e *Encoder) checkDecodeIdx(dst [][]byte, expected []bool, given [][]byte) (size, inputs int, err error) {
	n := e.k + e.m
	if err := cmp.Or(e.checkCount("flags", len(expected), n, n), e.checkCount("destinations", len(dst), n, n),
		e.checkCount("inputs", len(given), n, n)); err != nil {
		return 0, 0, err
	}
	first := -1
	for s := range n {
		b := dst[s]
		switch {
		case expected[s] && b != nil:
			return 0, 0, fmt.Errorf("%w: shard %d is both expected as an input and a destination", ErrOutOfRange, s)
		case !expected[s] && given[s] != nil:
			return 0, 0, fmt.Errorf("%w: shard %d is given as an input, but is not expected", ErrOutOfRange, s)
		case expected[s]:
			b = given[s]
			inputs++
		}
		if b != nil && first < 0 {
			first, size = s, len(b)
		} else if b != nil && len(b) != size {
			return 0, 0, sizesDiffer(s, len(b), first, size)
		}
	}
	return size, inputs, nil
}

// gatherDecodeIdx puts the shards of DecodeIdx into one list, and defers the inputs that this call
// lacks. It reports whether there are both inputs and outputs.
func gatherDecodeIdx(shards [][]byte, roles []byte, dst, given [][]byte) bool {
	for s, role := range roles {
		switch {
		case role == plan.Output:
			shards[s] = dst[s]
		case role == plan.Input && given[s] == nil:
			roles[s] = plan.Deferred
		case role == plan.Input:
			shards[s] = given[s]
		}
	}
	return slices.Contains(roles, plan.Input) && slices.Contains(roles, plan.Output)
}

// merge adds each shard of parts that is not nil to that of dst.
func (e *Encoder) merge(dst, parts [][]byte) error {
	if err := e.checkCount("inputs", len(parts), len(dst), len(dst)); err != nil {
		return err
	}
	for s, part := range parts {
		if part != nil && dst[s] == nil {
			return fmt.Errorf("%w: shard %d is given as an input, but has no destination to be merged into",
				ErrOutOfRange, s)
		} else if part != nil && len(part) != len(dst[s]) {
			return fmt.Errorf("%w: input %d has %d bytes, its destination has %d",
				ErrShardSize, s, len(part), len(dst[s]))
		}
	}
	for s, part := range parts {
		mem.Add(dst[s][:len(part)], part)
	}
	return nil
}
