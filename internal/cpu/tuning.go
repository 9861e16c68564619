package cpu

// A Tuning fits programs to a CPU's caches. Nothing in it changes the bytes of a result, and
// tests run every kernel under every tuning. A stripe's size is that of all the shards in a call.
type Tuning struct {
	// PastL2 and PastL3 are the sizes of a stripe that outgrow what one core can count on.
	PastL2, PastL3 int64

	// StreamFrom is the size of a stripe from which non-temporal stores, which bypass the cache,
	// are faster even if the shards are read next. 0 is never.
	StreamFrom int64

	// PrefetchesFromL3 says that prefetching pays even for a few shards that are in L3.
	PrefetchesFromL3 bool

	// Strips gives a span program the strip of the first rule that allows its slots, or else the
	// shortest. Longer strips spread the cost of a step over more bytes, and let the CPU's own
	// prefetcher get going. Shorter ones keep scratch memory in a nearer cache.
	Strips []StripRule

	// QuadStrip, unless it is 0, is the strip of a span program that reads many
	// shards from main memory, four at a time.
	QuadStrip int

	// SpanAhead is how far on a span program prefetches from main memory, or 0 for a whole strip.
	SpanAhead int

	// L1Ways is how many lines with the same offset in a page fit in L1.
	L1Ways int

	// BatchRebuildsFrom is the size of a shard from which a plan other than the encoding one may read in
	// batches. Each batch is one more chain of jumps, which the branch predictor must learn again after other plans.
	BatchRebuildsFrom int
}

// A StripRule gives the strip, in bytes, for programs that have up to MaxSlots slots.
type StripRule struct{ MaxSlots, Strip int }

const pastL2, pastL3 = 3 << 19, 16 << 20

// The tunings. Each but the first was measured on one CPU.
var (
	// The first rule for strips keeps scratch memory in L1, and the second in L2, where only the
	// top layers of an FFT have to reach it.
	usual = Tuning{
		PastL2: pastL2, PastL3: pastL3, PrefetchesFromL3: true, Strips: []StripRule{{20, 2 << 10}, {400, 1 << 10}},
	}

	zen5 = Tuning{
		PastL2: pastL2, PastL3: pastL3, StreamFrom: pastL3 * 3 / 4, PrefetchesFromL3: true, Strips: usual.Strips,
	}

	// Zen 3 has a small L1, out of which a far prefetch would push what is in use. Its L3 is
	// nearly as fast as its L2, so a program that is far too large for L1 takes long strips again.
	zen3 = Tuning{PastL2: pastL2, PastL3: pastL3, StreamFrom: pastL3, QuadStrip: 4 << 10, SpanAhead: 256,
		Strips: []StripRule{{4, 4 << 10}, {12, 2 << 10}, {100, 1 << 10}, {2100, 2 << 10}}}

	// A recent Xeon has a slow L2, so both rules keep scratch memory in half of L1.
	xeon = Tuning{PastL2: pastL2, PastL3: pastL3, StreamFrom: pastL3 * 3 / 2, PrefetchesFromL3: true,
		Strips: []StripRule{{12, 2 << 10}, {24, 1 << 10}}}
)

// Tunings lists all that [Features.Tuning] may return, but for the last two fields.
var Tunings = []Tuning{usual, zen5, zen3, xeon}

// Tuning returns the tuning for a CPU with these features.
func (f Features) Tuning() Tuning {
	t := usual
	switch {
	case f.AMD && f.AVX512:
		t = zen5
	case f.AMD && f.AVX2:
		t = zen3
	case f.RecentXeon && f.AVX2:
		t = xeon
	}
	const waySize, leastWays = 4 << 10, 8 // On x86, each way of L1 holds one page.
	t.L1Ways = max(f.L1Size/waySize, leastWays)
	t.BatchRebuildsFrom = 16 << 10
	return t
}

// Streams reports whether a stripe of stripeSize bytes is best stored past the cache.
func (t *Tuning) Streams(stripeSize int64) bool {
	return t.StreamFrom > 0 && stripeSize >= t.StreamFrom
}
