package op

import (
	"slices"

	"github.com/pyrit/pyrit/internal/gf"
)

// A span program is a list of steps, which a kernel runs on one strip of the shards
// at a time. Scratch memory is divided into slots of one strip each. A span is some
// consecutive slots, or the strip of one shard.
//
// The routines multiply by constants of width 8, under Parity. A block of width 16
// is two blocks of width 8, the low halves of its symbols and the high ones, and
// such a constant acts on both alike.
//
// How a slot is laid out is the kernel's own business, so only Write may take a shard as its
// destination, and only Read and ReadQuad as their source. But see Target.SpansReadShards.

// A SpanProgram is the steps that compute a task on one strip.
type SpanProgram struct {
	Steps []Step
	Slots int // Slots is the number of strips of scratch memory that the steps use.
}

// Copy returns a program that shares no memory with p, and has the capacity for room steps. It
// copies them in chunks, since the runtime cannot interrupt a move of several megabytes.
func (p *SpanProgram) Copy(room int) SpanProgram {
	const chunk = 4096
	steps := make([]Step, 0, room)
	for part := range slices.Chunk(p.Steps, chunk) {
		steps = appendSteps(steps, part)
	}
	return SpanProgram{steps, p.Slots}
}

// appendSteps is a call of its own so that the goroutine can be stopped at its stack check.
//
//go:noinline
func appendSteps(steps, more []Step) []Step { return append(steps, more...) }

// A Step is one call of a span routine. The assembly depends on its layout.
type Step struct {
	Routine  uint16
	Count    uint16 // Count is the number of slots in each span.
	Dst, Src Operand
	Ahead    Hint
}

// MaxSpan is the most slots in a span. It bounds the time that one step takes.
const MaxSpan = 16

// An Operand is the first slot of a span or, if it is negative, a shard.
type Operand int32

// Shard returns the operand for a shard.
func Shard(index int) Operand { return Operand(^index) }

// IsShard reports whether o is a shard.
func (o Operand) IsShard() bool { return o < 0 }

// Index returns the index of the shard that o is.
func (o Operand) Index() int { return int(^o) }

// SpareSlot belongs to the kernel. The result of a Write waits there to be compared or streamed.
const SpareSlot Operand = 0

// A Hint names a strip that a later step needs, so that a kernel can prefetch it. It
// is a shard's index shifted left by HintFlags, with flags. Zero is no hint.
type Hint int32

// The flags of a hint.
const (
	HintInput     Hint = 1 << iota // The shard will be read.
	HintOutput                     // The shard will be written.
	HintNextStrip                  // The strip is not the current one, but the next.
	HintFlags     = iota
)

// The span routines. Where a comment starts with "+ c", c is a constant of width 8.
// The two spans of a step must not overlap, except that in Convert and
// AddZProduct they may be the same.
const (
	Convert = iota // Set Dst to Src, changed from Embedding's symbols to Parity's or back.

	// A kernel calls these two itself, to take SpareSlot to a shard.
	Compare // Report whether Dst and Src differ.
	Stream  // Copy Src to Dst, past the cache if it can.

	Read                        // + c: Set Dst to c times the shard Src.
	Write      = Read + 256     // + c: Take c·Src to the shard Dst, as the Mode says.
	AddWrite   = Write + 256    // + c: A kernel calls this in place of Write in the mode Add.
	Product    = AddWrite + 256 // + c: Set Dst to c·Src.
	AddProduct = Product + 256  // + c: Add c·Src to Dst.

	// AddZProduct + c adds c·z·Src to Dst, at width 16. With it, the other routines make up any product of that width.
	AddZProduct = AddProduct + 256

	// The butterflies of the additive FFT, on x = Dst and y = Src. They exist for each c that IsTwiddle.
	Forward = AddZProduct + 256 // + c: x += c·y, and then y += x.
	Inverse = Forward + 256     // + c: y += x, and then x += c·y.

	// These do two layers of the FFT in one pass, on four spans at equal distances, of
	// which Dst and Src are the first two. See QuadTwiddles.
	ForwardQuad = Inverse + 256       // + position
	InverseQuad = ForwardQuad + Quads // + position

	// ReadQuad + position reads the four shards from Src on into the four slots from Dst on, and does the
	// InverseQuad at that position on the way. It exists for the positions of an FFT's two lowest layers.
	ReadQuad = InverseQuad + Quads

	// SpanRoutines is the number of span routines.
	SpanRoutines = ReadQuad + ReadQuads
)

// The positions of two layers in an FFT. The first 64 are those of a Cantor basis,
// where only n>>j matters. The others are those of width 8 whose lower layer j is even.
const (
	cantorQuads = 64
	Quads       = cantorQuads + 64 + 16 + 4 + 1
	ReadQuads   = cantorQuads + 64
)

// firstQuad holds the first position of width 8 for the layers 0, 2, 4 and 6.
var firstQuad = [...]int{cantorQuads, cantorQuads + 64, cantorQuads + 64 + 16, cantorQuads + 64 + 16 + 4}

// QuadPosition returns the position of the layers j and j+1 on the 4·2^j points from
// number n on. With a Cantor basis n>>j must be below 256, and otherwise j must be even.
func QuadPosition(cantor bool, j, n int) int {
	if cantor {
		return n >> (j + 2)
	}
	return firstQuad[j/2] + n>>(j+2)
}

// QuadTwiddles returns the constants at a position. On the spans a, b, c and d, ForwardQuad
// does the butterflies (a, c) and (b, d) with outer, and then (a, b) with left and (c, d)
// with right. InverseQuad undoes that.
func QuadTwiddles(position int) (outer, left, right uint8) {
	space, j, n := gf.Space16, 0, 4*position
	for i, first := range firstQuad {
		if position >= first {
			space, j, n = gf.Space8, 2*i, (position-first)<<(2*i+2)
		}
	}
	s := space()
	return uint8(s.Twiddle(j+1, n)), uint8(s.Twiddle(j, n)), uint8(s.Twiddle(j, n+2<<j))
}

// IsTwiddle reports whether a butterfly can have the constant c. The low half of a
// twiddle of width 16 is always even, and so is a twiddle in the lowest layer at width 8.
func IsTwiddle(c uint8) bool {
	for j := 1; j < 8; j++ {
		for n := 0; n < 256; n += 2 << j {
			if gf.Space8().Twiddle(j, n) == uint16(c) {
				return true
			}
		}
	}
	return c%2 == 0
}
