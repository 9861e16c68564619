package main

import (
	"fmt"
	"math/bits"
)

// A task is what a workload does with a stripe. The comments say what it acts on.
type task int

const (
	encode       task = iota // all parity
	rebuild                  // the first n data shards, into their capacity
	rebuildAny               // n shards drawn anew for each call or, if n is 0, the data among m such shards
	verify                   // a sound stripe
	update                   // one data shard
	encodeIdx                // one data shard, each in turn
	correct                  // n wholly wrong shards
	construct                // an encoder
	firstRebuild             // construct, then rebuild
	splitEncode              // a block from a pool, which has room for all its shards
	readRange                // size bytes of shard 0 at an odd offset, with n shards lost
	makeTrace                // one shard, with the masks of a repair; it races a copy of the shard
	fromTraces               // the first data shard, which the peer rebuilds from whole shards
)

type workload struct {
	task       task
	k, m, size int
	n          int // shards lost or wrong
	stripes    int // if above 1, calls go round that many
	variant    variant
}

// A variant is a code of pyrit's other than the default.
type variant struct {
	width     int
	embedding bool
	groups    int // groups is the number of parity shards that are local, for even groups of the data.
}

const (
	kib = 1 << 10
	mib = 1 << 20
)

var workloads = []workload{
	{task: encode, k: 10, m: 4, size: 64 * kib},
	{task: rebuild, k: 10, m: 4, size: 64 * kib, n: 4},
	{task: encode, k: 10, m: 4, size: mib},
	{task: rebuild, k: 10, m: 4, size: mib, n: 4},
	{task: rebuild, k: 10, m: 4, size: mib, n: 1},
	{task: encode, k: 10, m: 4, size: 16 * mib},
	{task: encode, k: 10, m: 4, size: 256 * kib, stripes: 300},
	{task: encode, k: 12, m: 4, size: 87382},
	{task: rebuild, k: 12, m: 4, size: 87382, n: 4},
	{task: rebuild, k: 12, m: 5, size: 64 * kib, n: 5},
	{task: encode, k: 10, m: 3, size: 1400},
	{task: rebuild, k: 10, m: 3, size: 1400, n: 3},
	{task: encode, k: 10, m: 3, size: 1003},
	{task: rebuildAny, k: 10, m: 3, size: 1400},
	{task: encode, k: 4, m: 2, size: 64 * kib},
	{task: encode, k: 8, m: 8, size: 64 * kib},
	{task: encode, k: 17, m: 3, size: 64 * kib},
	{task: encode, k: 17, m: 3, size: mib},
	{task: rebuild, k: 17, m: 3, size: 64 * kib, n: 3},
	{task: rebuildAny, k: 22, m: 10, size: 6835, n: 2},
	{task: rebuildAny, k: 16, m: 16, size: kib},
	{task: encode, k: 20, m: 8, size: 1400},
	{task: rebuild, k: 83, m: 2, size: 3431, n: 2},
	{task: encode, k: 38, m: 4, size: 267},
	{task: encode, k: 254, m: 2, size: 40},
	{task: encode, k: 4, m: 2, size: 64},
	{task: encode, k: 10, m: 3, size: 100},
	{task: encode, k: 10, m: 3, size: 127},
	{task: rebuildAny, k: 20, m: 8, size: 100},
	{task: rebuildAny, k: 20, m: 8, size: 1400},
	{task: rebuildAny, k: 40, m: 10, size: 100},
	{task: rebuildAny, k: 40, m: 10, size: 300},
	{task: rebuildAny, k: 32, m: 32, size: 1019},
	{task: encode, k: 24, m: 8, size: 64 * kib},
	{task: rebuild, k: 24, m: 8, size: 64 * kib, n: 8},
	{task: encode, k: 10, m: 20, size: mib},
	{task: encode, k: 32, m: 16, size: 64 * kib},
	{task: rebuild, k: 32, m: 16, size: 64 * kib, n: 16},
	{task: encode, k: 29, m: 51, size: 256},
	{task: rebuildAny, k: 29, m: 51, size: 256},
	{task: encode, k: 100, m: 4, size: 64 * kib},
	{task: encode, k: 150, m: 4, size: 32 * kib},
	{task: encode, k: 32, m: 32, size: kib},
	{task: rebuildAny, k: 32, m: 32, size: kib},
	{task: encode, k: 128, m: 128, size: 64 * kib},
	{task: rebuild, k: 128, m: 128, size: 64 * kib, n: 128},
	{task: encode, k: 300, m: 3, size: 256 * kib},
	{task: encode, k: 512, m: 512, size: 512},
	{task: rebuildAny, k: 512, m: 512, size: 512},
	{task: encode, k: 1000, m: 200, size: 16 * kib},
	{task: rebuildAny, k: 1000, m: 200, size: 16 * kib},
	{task: encode, k: 342, m: 681, size: kib},
	{task: rebuildAny, k: 342, m: 681, size: kib},
	{task: encode, k: 4096, m: 12288, size: 2 * kib},
	{task: rebuildAny, k: 4096, m: 12288, size: 2 * kib},
	{task: encode, k: 32768, m: 32768, size: 512},
	{task: rebuildAny, k: 32768, m: 32768, size: 512},
	{task: encode, k: 10, m: 4, size: 64 * kib, variant: variant{width: 4, embedding: true}},
	{task: encode, k: 10, m: 4, size: 65600, variant: variant{width: 10}},
	{task: encode, k: 12, m: 4, size: 64 * kib, variant: variant{groups: 2}},
	{task: rebuild, k: 12, m: 4, size: 64 * kib, n: 1, variant: variant{groups: 2}},
	{task: encode, k: 48, m: 7, size: 64 * kib, variant: variant{groups: 4}},
	{task: rebuild, k: 48, m: 7, size: 64 * kib, n: 1, variant: variant{groups: 4}},
	{task: verify, k: 10, m: 4, size: mib},
	{task: update, k: 10, m: 4, size: mib},
	{task: encodeIdx, k: 10, m: 4, size: mib},
	{task: encodeIdx, k: 200, m: 20, size: 1400},
	{task: splitEncode, k: 12, m: 4, size: 87382},
	{task: readRange, k: 10, m: 4, size: 4 * kib, n: 2},
	{task: readRange, k: 10, m: 4, size: mib, n: 2},
	{task: makeTrace, k: 10, m: 4, size: 64 * kib},
	{task: makeTrace, k: 10, m: 4, size: mib},
	{task: fromTraces, k: 10, m: 4, size: 64 * kib},
	{task: fromTraces, k: 10, m: 4, size: mib},
	{task: correct, k: 10, m: 4, size: mib},
	{task: correct, k: 10, m: 4, size: mib, n: 2},
	{task: correct, k: 29, m: 51, size: 256, n: 25},
	{task: construct, k: 10, m: 4, size: 64},
	{task: firstRebuild, k: 10, m: 3, size: 1400, n: 3},
}

func sizeName(size int) string {
	switch {
	case size%mib == 0:
		return fmt.Sprintf("%d MiB", size/mib)
	case size%kib == 0:
		return fmt.Sprintf("%d KiB", size/kib)
	}
	return fmt.Sprintf("%d B", size)
}

func (w workload) String() string {
	what := [...]string{"Encode", "Reconstruct", "Reconstruct, new losses", "Verify", "Update", "EncodeIdx",
		"Correct", "NewEncoder", "NewEncoder and Reconstruct", "Split in place and Encode",
		"ReconstructRange", "Trace", "Rebuild from traces"}[w.task]
	switch {
	case w.task == construct:
		return fmt.Sprintf("%d+%d: %s", w.k, w.m, what)
	case w.task == readRange:
		what += fmt.Sprintf(", %d lost", w.n)
	case w.task == rebuildAny && w.n > 0:
		what = fmt.Sprintf("Reconstruct %d, new losses", w.n)
	case w.n > 0 || w.task == correct:
		what += fmt.Sprint(" ", w.n)
	case w.stripes > 1:
		what += fmt.Sprintf(", cycling %d MiB", w.stripes*(w.k+w.m)*w.size/mib)
	case w.variant.embedding:
		what += ", Embedding"
	case w.variant.width != 0:
		what += fmt.Sprint(", w=", w.variant.width)
	}
	code := fmt.Sprintf("%d+%d", w.k, w.m)
	if groups := w.variant.groups; groups > 0 {
		code = fmt.Sprintf("%d+%d+%d", w.k, w.m-groups, groups)
	}
	return fmt.Sprintf("%s, %s: %s", code, sizeName(w.size), what)
}

// bytes returns the data that one call handles, or 0 if its time is what counts.
func (w workload) bytes() int {
	switch w.task {
	case construct, firstRebuild:
		return 0
	case update, encodeIdx, readRange, makeTrace:
		return w.size
	}
	return w.k * w.size
}

// fitsOneByte reports whether the code fits GF(256) as the peers use it. Beyond that, only Leopard is left of them.
func (w workload) fitsOneByte() bool { return w.k+w.m <= 256 }

// fitsLeopard8 reports whether the code fits the peer's FFT in GF(256), which rounds m up to a power of two.
func (w workload) fitsLeopard8() bool { return w.k+1<<bits.Len(uint(w.m-1)) <= 256 }

// rebuildsParity reports whether lost parity is rebuilt too. With so few losses,
// many calls would otherwise have nothing to do.
func (w workload) rebuildsParity() bool { return w.task == rebuildAny && w.n > 0 }
