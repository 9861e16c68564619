package main

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/pyrit/pyrit"
)

// splitEntrants cut and encode a block in a buffer that has room for all its shards. The
// block is a few bytes short of k shards, as 1 MiB is at 12+4.
func splitEntrants(s *stripes, settings []setting) (entrants []entrant) {
	want := slices.Concat(s.data...)[:s.k*s.size-8]
	block := append(make([]byte, 0, (s.k+s.m)*padded(s.size)), want...)
	for _, setting := range settings {
		enc, buildErr := setting.build()
		var shards [][]byte
		call := func() (err error) {
			if own, ok := enc.(*pyrit.Encoder); ok {
				shards, err = own.SplitInPlace(block)
			} else {
				shards, err = enc.Split(block)
			}
			if err != nil {
				return err
			}
			return enc.Encode(shards)
		}
		check := func() error {
			if buildErr != nil {
				return buildErr
			}
			if err := call(); err != nil {
				return err
			}
			clear(shards[:min(s.k, s.m)])
			var got bytes.Buffer
			if err := errors.Join(enc.ReconstructData(shards), enc.Join(&got, shards, len(want))); err != nil ||
				!bytes.Equal(want, got.Bytes()) {
				return errors.Join(errWrong, err)
			}
			return nil
		}
		entrants = append(entrants, entrant{column: setting.column, check: check, prepare: call, run: repeat(call)})
	}
	return entrants
}

// rangeEntrants read a range of shard 0 from shards in memory, of which the first n are lost.
// The peer reads just those bytes of k shards, into buffers that it keeps, and rebuilds the one.
func rangeEntrants(s *stripes, settings []setting) (entrants []entrant) {
	const off = 12345
	whole := newStripes(workload{k: s.k, m: s.m, size: padded(s.size + 2*off)})
	shards, have := whole.all[0], make([]io.ReaderAt, s.k+s.m)
	for i := s.n; i < len(have); i++ {
		have[i] = bytes.NewReader(shards[i])
	}
	buffers := s.view(s.size)[0]
	for _, setting := range settings {
		enc, buildErr := setting.build()
		pieces, required := make([][]byte, len(have)), make([]bool, len(have))
		required[0] = true
		call := func() error {
			if own, ok := enc.(*pyrit.Encoder); ok {
				pieces[0] = buffers[0]
				return own.ReconstructRange(pieces, have, int64(whole.size), off)
			}
			pieces[0] = buffers[0][:0]
			for i := s.n; i < s.n+s.k; i++ {
				pieces[i] = buffers[i]
				if _, err := have[i].ReadAt(pieces[i], off); err != nil {
					return err
				}
			}
			return enc.ReconstructSome(pieces, required)
		}
		prepare := func() error { return enc.Encode(shards) }
		check := func() error {
			if buildErr != nil {
				return buildErr
			}
			clear(buffers[0])
			if err := errors.Join(prepare(), call()); err != nil || !bytes.Equal(buffers[0], shards[0][off:][:s.size]) {
				return errors.Join(errWrong, err)
			}
			return nil
		}
		entrants = append(entrants, entrant{column: setting.column, check: check, prepare: prepare, run: repeat(call)})
	}
	return entrants
}

var _ reedsolomon.Extensions = (*pyrit.Encoder)(nil)
