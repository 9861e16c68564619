package pyrit

import "github.com/pyrit/pyrit/internal/op"

// Reconstruct fills in every missing shard from the first k that are present.
// A shard uses its entry's capacity where that suffices, and is allocated
// otherwise. With enough capacity it allocates only for a pattern of losses that
// the Encoder does not remember. It remembers 3 MiB of them, often thousands.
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
	size, present, err := e.measure(shards)
	if err != nil || present == len(shards) {
		return err
	}
	var few [96]byte
	roles := few[:min(len(shards), len(few))]
	if len(shards) > len(few) {
		ws := getWorkspace(len(shards))
		defer ws.release()
		roles = ws.roles
	}
	inputs, outputs := 0, 0
	for i, s := range shards {
		if len(s) > 0 && inputs < e.k {
			roles[i] = input
			inputs++
		} else if len(s) == 0 && i < limit && (required == nil || required[i]) {
			roles[i] = output
			outputs++
		}
	}
	if outputs == 0 {
		return nil
	}
	if inputs < e.k {
		return e.tooFew(inputs)
	}
	e.rebuild(e.plan(roles), shards, size)
	return nil
}

// rebuild gives p's outputs their size, and runs it.
func (e *Encoder) rebuild(p *plan, shards [][]byte, size int) {
	for i, s := range p.out {
		if cap(shards[s]) >= size {
			shards[s] = shards[s][:size]
		} else {
			shards[s] = newShard(size, i)
		}
	}
	e.run(p, shards, 0, size, op.Set)
}

// newShard allocates the i-th of several shards. Go starts large objects on page
// boundaries, where they would all share cache sets, so each starts further in.
func newShard(size, i int) []byte {
	if size < 32<<10 {
		return make([]byte, size)
	}
	skip := (i%15 + 1) * 256
	return make([]byte, skip+size)[skip:]
}
