package pyrit

import (
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/internal/plan"
)

// Needs returns the shards to read in order to get those in want. have lists the shards that can be
// read, the nearest or fastest first. The result is a part of have, in its order. Exactly those shards
// are enough for [Encoder.ReconstructSome], [Encoder.ReconstructRange], [Encoder.ReconstructStream]
// and [Encoder.DecodeIdx]. They are at most k, unless more than k wanted shards are there.
//
// If all of want is in have, that is all that is needed. Otherwise a plain code needs the wanted
// shards that are there, and then the first others, up to k. A code with local groups needs only
// groups if they suffice and are at most k shards. Otherwise it needs a set from which no shard can be dropped.
//
// The error is [ErrTooFewShards] if have does not determine want, and [ErrOutOfRange] for an
// index that is no shard's, or that one list has twice.
func (e *Encoder) Needs(want, have []int) ([]int, error) {
	if e.k == 0 {
		return nil, errZeroEncoder
	}
	var stack struct {
		roles    [maxStackRoles]byte
		isWanted [maxStackRoles]bool
		order    [maxStackRoles]int
	}
	n := e.k + e.m
	roles, isWanted, order := stack.roles[:], stack.isWanted[:], stack.order[:0]
	if n > maxStackRoles {
		roles, isWanted, order = make([]byte, n), make([]bool, n), make([]int, 0, min(n, len(have)))
	}
	for _, s := range want {
		if s < 0 || s >= n || isWanted[s] {
			return nil, indexError("want", s, n)
		}
		isWanted[s], roles[s] = true, plan.Output
	}
	for _, s := range have {
		if s < 0 || s >= n || roles[s] == plan.Input {
			return nil, indexError("have", s, n)
		}
		roles[s] = plan.Input
		if isWanted[s] {
			order = append(order, s)
		}
	}
	alreadyRead := len(order)
	if alreadyRead == len(want) {
		return append(make([]int, 0, alreadyRead), order...), nil
	}
	for _, s := range have {
		if !isWanted[s] {
			order = append(order, s)
		}
	}
	if !e.coder.Choose(roles[:n], plan.Preference{Order: order, AlreadyRead: alreadyRead}) {
		return nil, e.tooFew(len(have))
	}
	needs := make([]int, 0, min(len(have), e.k+alreadyRead))
	for _, s := range have {
		if isWanted[s] || roles[s] == plan.Input {
			needs = append(needs, s)
		}
	}
	if len(needs) > e.k && alreadyRead <= e.k {
		needs = e.withoutDependent(needs, roles[:n])
	}
	return needs, nil
}

// withoutDependent cuts a list of shards down to k. It drops wanted ones that are not inputs and follow from
// the others, as one shard of a whole group does.
func (e *Encoder) withoutDependent(needs []int, roles []byte) []int {
	for i := len(needs) - 1; i >= 0 && len(needs) > e.k; i-- {
		trial := make([]byte, len(roles))
		for _, s := range needs {
			trial[s] = plan.Input
		}
		trial[needs[i]] = plan.Output
		if roles[needs[i]] != plan.Input && e.coder.Choose(trial, plan.Preference{}) {
			needs = slices.Delete(needs, i, i+1)
		}
	}
	return needs
}

func indexError(list string, s, n int) error {
	if s < 0 || s >= n {
		return fmt.Errorf("%w: %s lists shard %d, need 0 to %d", ErrOutOfRange, list, s, n-1)
	}
	return fmt.Errorf("%w: %s lists shard %d twice", ErrOutOfRange, list, s)
}
