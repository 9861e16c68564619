package main

import (
	"bytes"
	"cmp"
	"errors"
	"math/rand/v2"
)

// stripes are the buffers that all coders share. They come from plain make, as
// a user's do, with the capacity that Leopard needs to round a size up to 64.
type stripes struct {
	workload
	all    [][][]byte
	data   [][]byte // a copy of the first stripe's
	spare  []byte
	random *rand.Rand
	order  []int
}

func newStripes(w workload) *stripes {
	source := rand.NewChaCha8([32]byte{})
	shard := func() []byte {
		b := make([]byte, padded(w.size))
		source.Read(b)
		return b
	}
	s := &stripes{workload: w, spare: shard(), random: rand.New(rand.NewPCG(0, 0))}
	for range max(w.stripes, 1) {
		var shards [][]byte
		for range w.k + w.m {
			shards = append(shards, shard())
		}
		s.all = append(s.all, shards)
	}
	for i, shard := range s.all[0] {
		s.order = append(s.order, i)
		if i < w.k {
			s.data = append(s.data, bytes.Clone(shard))
		}
	}
	return s
}

func padded(size int) int { return (size + 63) &^ 63 }

// view returns slices of the buffers for one coder to change as it likes.
func (s *stripes) view(size int) (all [][][]byte) {
	for _, shards := range s.all {
		var view [][]byte
		for _, shard := range shards {
			view = append(view, shard[:size])
		}
		all = append(all, view)
	}
	return all
}

// restore undoes what the last coder did to the data.
func (s *stripes) restore() {
	for i, shard := range s.data {
		copy(s.all[0][i], shard)
	}
}

// losses returns the shards that the next call lacks.
func (s *stripes) losses() []int {
	if s.task != rebuildAny {
		return s.order[:s.n]
	}
	n := cmp.Or(s.n, s.m)
	for i := range n {
		j := i + s.random.IntN(len(s.order)-i)
		s.order[i], s.order[j] = s.order[j], s.order[i]
	}
	return s.order[:n]
}

// damage inverts the listed shards of the first stripe.
func (s *stripes) damage(shards []int) {
	for _, i := range shards {
		for j := range s.all[0][i][:s.size] {
			s.all[0][i][j] ^= 0xff
		}
	}
}

var errWrong = errors.New("wrong output")

func (s *stripes) checkData() error {
	for i, shard := range s.data {
		if !bytes.Equal(shard[:s.size], s.all[0][i][:s.size]) {
			return errWrong
		}
	}
	return nil
}

// checkRebuild destroys as much data as can come back, and has a coder rebuild
// it. That checks the parity too.
func (s *stripes) checkRebuild(rebuild func(lost []int) error) error {
	lost := make([]int, min(s.k, s.m-s.variant.groups))
	for i := range lost {
		lost[i] = i
	}
	s.damage(lost)
	return errors.Join(rebuild(lost), s.checkData())
}
