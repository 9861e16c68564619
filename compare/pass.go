package main

import (
	"bytes"
	"slices"

	"github.com/pyrit/pyrit/compare/internal/xorpass"
)

// passEntrants returns the XOR-only pass over the shards that a call reads and writes.
func passEntrants(s *stripes, kernel string) []entrant {
	if s.task > rebuild || kernel == "generic" {
		return nil
	}
	all, turn := s.view(s.size), 0
	var group [][]byte // These are the shards that rebuild shard 0, in a code with groups.
	if groups := s.variant.groups; groups > 0 {
		group = append(slices.Clone(all[0][1:s.k/groups]), all[0][s.k+s.m-groups])
	}
	sides := func(shards [][]byte) (in, out [][]byte) {
		if s.task == rebuild && s.variant.groups > 0 {
			return group, shards[:1]
		}
		if s.task == rebuild {
			return shards[s.n : s.n+s.k], shards[:s.n]
		}
		return shards[:s.k], shards[s.k:]
	}
	call := func() error {
		in, out := sides(all[turn])
		xorpass.Run(kernel, in, out)
		turn++
		if turn == len(all) {
			turn = 0
		}
		return nil
	}
	check := func() error {
		in, out := sides(all[turn])
		want := make([]byte, s.size)
		xorpass.Generic(in, [][]byte{want})
		err := call()
		for _, got := range out {
			if !bytes.Equal(want, got) {
				return errWrong
			}
		}
		return err
	}
	return []entrant{{column: pass, check: check, prepare: call, run: repeat(call)}}
}
