package pyrit

import (
	"math"
	"sync"

	"github.com/pyrit/pyrit/internal/op"
)

// A kernel runs programs: lists of the routines that package op describes.
//
// Each architecture provides assemblyKernels, those that this CPU can run, best
// first, and the method execute, which runs a job on any of them.
type kernel struct {
	name     string
	routines *[op.Count]uintptr // their addresses; nil if they are known by number
	pairs    int                // of accumulators
	regSize  int                // in bytes
	scalar   bool               // whether op.Horner is faster than the stubs

	// maxStubs is about the most stubs in a row whose jumps the CPU predicts.
	// Beyond it each costs ten times as much, and looking products up wins.
	maxStubs  int
	stashFrom int // the passes over the inputs from which a copy of them pays
	foldPrice int // of folding the whole matrix: see foldPays

	prefetches bool // whether that pays for a few shards in L3

	// streamFrom is the size of a stripe from which stores that bypass the cache
	// are faster, even if the shards are read next. 0 is never.
	streamFrom int64
}

var kernels = append(assemblyKernels(), &kernel{name: "generic", pairs: op.Pairs, regSize: wordSize, scalar: true, stashFrom: math.MaxInt, foldPrice: 8})

// Kernels returns the names of the kernels that this machine can run, best
// first, out of "avx512", "avx2", "neon" and "generic". All give the same bytes.
func Kernels() (names []string) {
	for i, k := range kernels {
		if i == 0 || k.name != kernels[i-1].name {
			names = append(names, k.name)
		}
	}
	return names
}

// A job is one call of a kernel. It runs code on each block that starts at off,
// off+block, … before end. It may touch 32 bytes at each word, stride apart.
type job struct {
	code     []uint32
	shards   [][]byte
	scratch  *scratch
	mask     *[wordSize]byte // the bytes of a word that Add and Check act on
	off, end int
	block    int
	stride   int
	mode     op.Mode
	differs  bool // set by Check

	ahead  int // how far on a load prefetches; 0 turns that off
	cached int // Set bypasses the cache at an address that has none of these bits

	// spill is AVX2's scratch memory if it is given none: eight words, once aligned.
	// The commonest calls need no more, and so never allocate.
	//
	//lint:ignore U1000 the assembly uses it
	spill [9 * wordSize]byte
}

func (k *kernel) run(j *job) {
	if k.routines == nil {
		interpret(j, k.pairs)
	} else {
		k.execute(j)
	}
}

// scratchSize bounds the offsets in a program. Most use a small part, which stays in L1.
const scratchSize = 256 << 10

// scratch is a program's working memory, with slack for the longest run at the
// last offset. Go puts an object of this size on a page boundary, so no register
// straddles a cache line.
type scratch [scratchSize/8 + 24*8]uint64

var scratchPool = sync.Pool{New: func() any { return new(scratch) }}
