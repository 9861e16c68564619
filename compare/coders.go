package main

import (
	"errors"
	"slices"

	"github.com/klauspost/reedsolomon"
	"storj.io/infectious"

	"github.com/pyrit/pyrit"
)

// A setting is a way to build one of the two libraries' encoders.
type setting struct {
	column int
	build  func() (reedsolomon.Encoder, error)
}

// peerGoroutines is the peer's default on more than one core, whatever GOMAXPROCS was at start-up.
const peerGoroutines = 384

// heldTo adds the options that hold the peer to the CPUs on which pyrit has a
// kernel: those with AVX2 but no more, or those without it.
func heldTo(kernel string, opts ...reedsolomon.Option) []reedsolomon.Option {
	if kernel == "avx2" || kernel == "generic" {
		opts = append(opts, reedsolomon.WithGFNI(false), reedsolomon.WithAVXGFNI(false), reedsolomon.WithAVX512(false))
	}
	if kernel == "generic" {
		opts = append(opts, reedsolomon.WithAVX2(false))
	}
	return opts
}

// settings returns pyrit, and then klauspost/reedsolomon in each setting that wins somewhere.
func settings(w workload, kernel string) []setting {
	var own []pyrit.Option
	if kernel != pyrit.Kernels()[0] {
		own = append(own, pyrit.WithKernel(kernel))
	}
	if w.variant.embedding {
		own = append(own, pyrit.WithTransform(pyrit.Embedding))
	}
	all := []setting{
		{ours, func() (reedsolomon.Encoder, error) { return pyrit.NewEncoder(w.k, w.m, w.variant.width, own...) }},
	}
	peer := func(column int, opts ...reedsolomon.Option) {
		all = append(all, setting{column, func() (reedsolomon.Encoder, error) {
			return reedsolomon.New(w.k, w.m, heldTo(kernel, opts...)...)
		}})
	}
	if w.task == correct {
		return all
	}
	if w.fitsOneByte() {
		peer(matrix, reedsolomon.WithMaxGoroutines(peerGoroutines))
		peer(matrix, reedsolomon.WithMaxGoroutines(1))
		if w.task == rebuildAny {
			peer(matrix, reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false))
		}
	}
	if w.task != update && w.task != encodeIdx && w.task != construct && w.task != readRange {
		// With its inversion cache, this codec rebuilds wrong bytes for some codes with m > k once the losses vary.
		if w.fitsLeopard8() && (w.task != rebuildAny || w.k >= w.m) {
			peer(leopard, reedsolomon.WithLeopardGF(true))
		}
		if w.fitsLeopard8() && w.task == rebuildAny {
			peer(leopard, reedsolomon.WithLeopardGF(true), reedsolomon.WithInversionCache(false))
		}
		if w.task <= rebuildAny && w.k+w.m > 17 {
			peer(leopard, reedsolomon.WithLeopardGF16(true))
		}
	}
	return all
}

// goEntrants returns an entrant for each setting.
func goEntrants(s *stripes, kernel string) (entrants []entrant) {
	if s.variant.groups > 0 {
		return groupEntrants(s, kernel)
	}
	all := settings(s.workload, kernel)
	switch s.task {
	case splitEncode:
		return splitEntrants(s, all)
	case readRange:
		return rangeEntrants(s, all)
	case makeTrace, fromTraces:
		return traceEntrants(s, all)
	}
	for _, setting := range all {
		entrants = append(entrants, goEntrant(s, setting.column, setting.build))
	}
	if s.task == verify || s.task == correct {
		encoding := *s
		encoding.task, encoding.n = encode, 0
		entrants = append(entrants, goEntrant(&encoding, ownEncode, all[0].build))
	}
	return entrants
}

// goEntrant drives both libraries with the same code.
func goEntrant(s *stripes, column int, build func() (reedsolomon.Encoder, error)) entrant {
	size := s.size
	if column == leopard {
		size = padded(size)
	}
	all, turn := s.view(size), 0
	shards := all[0]
	enc, buildErr := build()
	rebuildWith := func(enc reedsolomon.Encoder, lost []int) error {
		for _, i := range lost {
			shards[i] = shards[i][:0]
		}
		reconstruct := enc.ReconstructData
		if s.rebuildsParity() {
			reconstruct = enc.Reconstruct
		}
		err := reconstruct(shards)
		for _, i := range lost {
			shards[i] = shards[i][:size]
		}
		return err
	}
	newData := make([][]byte, s.k)
	newData[1] = s.spare[:size]

	e := entrant{column: column, prepare: func() error { return enc.Encode(shards) }}
	e.run = repeat([...]func() error{
		encode: func() error {
			turn++
			if turn == len(all) {
				turn = 0
			}
			return enc.Encode(all[turn])
		},
		rebuild:    func() error { return rebuildWith(enc, s.losses()) },
		rebuildAny: func() error { return rebuildWith(enc, s.losses()) },
		verify: func() error {
			if ok, err := enc.Verify(shards); !ok {
				return errors.Join(errWrong, err)
			}
			return nil
		},
		update: func() error { return enc.Update(shards, newData) },
		encodeIdx: func() error {
			turn = (turn + 1) % s.k
			return enc.EncodeIdx(shards[turn], turn, shards[s.k:])
		},
		correct: func() error {
			if repaired, err := enc.(*pyrit.Encoder).Correct(shards); len(repaired) != s.n {
				return errors.Join(errWrong, err)
			}
			return nil
		},
		construct: func() error {
			_, err := build()
			return err
		},
		firstRebuild: func() error {
			enc, err := build()
			if err != nil {
				return err
			}
			return rebuildWith(enc, s.losses())
		},
	}[s.task])
	if s.task == correct && s.n > 0 {
		e.damage = func() { s.damage(s.losses()) }
	}
	e.check = func() error {
		if buildErr != nil {
			return buildErr
		}
		// Update starts from other data and EncodeIdx from none, and both end at the right parity.
		if s.task == update || s.task == encodeIdx {
			clear(shards[1])
			newData[1] = s.data[1][:size]
			defer func() { newData[1] = s.spare[:size] }()
		}
		if err := e.prepare(); err != nil {
			return err
		}
		if s.task == encodeIdx {
			s.restore()
			turn = 0
		}
		if e.damage != nil {
			e.damage()
		}
		if err := e.run(1); err != nil {
			return err
		}
		if s.task == update {
			s.restore()
		}
		return errors.Join(s.checkData(), s.checkRebuild(func(lost []int) error { return rebuildWith(enc, lost) }))
	}
	return e
}

func infectiousEntrants(s *stripes, _ string) []entrant {
	if s.task != correct {
		return nil
	}
	fec, buildErr := infectious.NewFEC(s.k, s.k+s.m)
	var shares []infectious.Share
	for i, shard := range s.view(s.size)[0] {
		shares = append(shares, infectious.Share{Number: i, Data: shard})
	}
	input := slices.Concat(s.view(s.size)[0][:s.k]...)
	e := entrant{
		column: storj,
		prepare: func() error {
			return fec.Encode(input, func(out infectious.Share) { copy(shares[out.Number].Data, out.Data) })
		},
		damage: func() { s.damage(s.losses()) },
		run: repeat(func() error {
			err := fec.Correct(shares)
			for i := range s.n { // it leaves a repair in a new slice
				repair := shares[i].Data
				shares[i].Data = s.all[0][i][:s.size]
				copy(shares[i].Data, repair)
			}
			return err
		}),
	}
	e.check = func() error {
		if buildErr != nil {
			return buildErr
		}
		_, err := e.time(1)
		return errors.Join(err, s.checkData())
	}
	return []entrant{e}
}
