package main

import (
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/pyrit/pyrit"
)

// groups returns the workload's local groups.
func (w workload) groups() [][]int {
	data := make([]int, w.k)
	for i := range data {
		data[i] = i
	}
	return slices.Collect(slices.Chunk(data, w.k/w.variant.groups))
}

// groupEntrants returns pyrit with local groups, and the peer with a matrix of the same zeros. The peer
// cannot rebuild from a group, so it reads k shards there.
func groupEntrants(s *stripes, kernel string) (entrants []entrant) {
	groups := s.groups()
	entrants = append(entrants, goEntrant(s, ours, func() (reedsolomon.Encoder, error) {
		return pyrit.NewEncoder(s.k, s.m, pyrit.Auto, pyrit.WithKernel(kernel), pyrit.WithLocalGroups(groups))
	}))
	// The global rows are a, a² and so on, for a different a in each column.
	rows := make([][]byte, s.m)
	for i := range rows {
		rows[i] = make([]byte, s.k)
		for j := range s.k {
			switch local := i - (s.m - len(groups)); {
			case local >= 0 && slices.Contains(groups[local], j):
				rows[i][j] = 1
			case i == 0:
				rows[i][j] = byte(j + 1)
			case local < 0:
				rows[i][j] = peerProduct(rows[i-1][j], rows[0][j])
			}
		}
	}
	for _, goroutines := range [...]int{peerGoroutines, 1} {
		entrants = append(entrants, goEntrant(s, matrix, func() (reedsolomon.Encoder, error) {
			return reedsolomon.New(s.k, s.m,
				heldTo(kernel, reedsolomon.WithCustomMatrix(rows), reedsolomon.WithMaxGoroutines(goroutines))...)
		}))
	}
	return entrants
}

func peerProduct(a, b byte) byte {
	var product [1]byte
	reedsolomon.LowLevel{}.GalMulSlice(a, []byte{b}, product[:])
	return product[0]
}
