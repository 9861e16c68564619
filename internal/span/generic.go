package span

import (
	"encoding/binary"
	"sync"
	"unsafe"

	"github.com/pyrit/pyrit/internal/gf"
	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/op"
)

// A column is eight bytes at the same place in each word of a block of width 8. The pure
// Go kernel keeps a block in scratch memory as four columns, each of which fits in registers.
type column [8]uint64

const (
	columnSize      = 64
	blockSize8      = 8 * layout.WordSize
	columnsPerBlock = blockSize8 / columnSize
)

// A columnMap is a linear map of a column. It takes and returns the words in registers.
type columnMap func(a, b, c, d, e, f, g, h uint64) (_, _, _, _, _, _, _, _ uint64)

// quadTwiddles holds op.QuadTwiddles for each position.
var quadTwiddles = sync.OnceValue(func() *[op.Quads][3]uint8 {
	t := new([op.Quads][3]uint8)
	for position := range t {
		t[position][0], t[position][1], t[position][2] = op.QuadTwiddles(position)
	}
	return t
})

// interpret runs steps in pure Go. It has the twin of every span routine in assembly.
func interpret(j *job) {
	// This view is safe: a column is an array of the slice's own elements, and none reaches past its end.
	columns := unsafe.Slice((*column)(j.scratch), len(j.scratch)/len(column{}))
	for _, s := range j.steps {
		span := func(o op.Operand) []column {
			return columns[int(o)*j.size/columnSize:][:int(s.Count)*j.size/columnSize]
		}
		routine := int(s.Routine)
		if s.Src.IsShard() && routine >= op.Write && routine < op.ReadQuad {
			// These slots are not laid out like shards.
			readColumns(span(op.SpareSlot), j.shards[s.Src.Index()][j.off:][:j.size], timesConstant[1])
			s.Src = op.SpareSlot
		}
		switch {
		case routine >= op.ReadQuad:
			for i := range op.Operand(4) {
				readColumns(span(s.Dst+i), j.shards[s.Src.Index()+int(i)][j.off:][:j.size], timesConstant[1])
			}
			inverseQuad(span(s.Dst), span(s.Dst+1), span(s.Dst+2), span(s.Dst+3), routine-op.ReadQuad)
		case routine >= op.InverseQuad:
			inverseQuad(span(s.Dst), span(s.Src), span(2*s.Src-s.Dst), span(3*s.Src-2*s.Dst), routine-op.InverseQuad)
		case routine >= op.ForwardQuad:
			forwardQuad(span(s.Dst), span(s.Src), span(2*s.Src-s.Dst), span(3*s.Src-2*s.Dst), routine-op.ForwardQuad)
		case routine >= op.Inverse:
			inverse(span(s.Dst), span(s.Src), uint8(routine-op.Inverse))
		case routine >= op.Forward:
			forward(span(s.Dst), span(s.Src), uint8(routine-op.Forward))
		case routine >= op.AddZProduct:
			addZProduct(span(s.Dst), span(s.Src), uint8(routine-op.AddZProduct))
		case routine >= op.AddProduct:
			addProduct(span(s.Dst), span(s.Src), uint8(routine-op.AddProduct))
		case routine >= op.Product:
			mapColumns(span(s.Dst), span(s.Src), timesConstant[routine-op.Product])
		case routine >= op.Write:
			j.write(j.shards[s.Dst.Index()][j.off:][:j.size], span(s.Src), timesConstant[routine-op.Write])
		case routine >= op.Read:
			readColumns(span(s.Dst), j.shards[s.Src.Index()][j.off:][:j.size], timesConstant[routine-op.Read])
		default:
			mapColumns(span(s.Dst), span(s.Src), convertSymbols)
		}
	}
}

func mapColumns(dst, src []column, times columnMap) {
	for i := range dst {
		x, y := &dst[i], &src[i]
		x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = times(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7])
	}
}

func addProduct(dst, src []column, constant uint8) {
	times := timesConstant[constant]
	for i := range dst {
		y := &src[i]
		a, b, c, d, e, f, g, h := y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]
		if constant != 1 {
			a, b, c, d, e, f, g, h = times(a, b, c, d, e, f, g, h)
		}
		dst[i].add(a, b, c, d, e, f, g, h)
	}
}

func (x *column) add(a, b, c, d, e, f, g, h uint64) {
	x[0] ^= a
	x[1] ^= b
	x[2] ^= c
	x[3] ^= d
	x[4] ^= e
	x[5] ^= f
	x[6] ^= g
	x[7] ^= h
}

func forward(xs, ys []column, twiddle uint8) {
	times := timesConstant[twiddle]
	for i := range xs {
		x, y := &xs[i], &ys[i]
		a, b, c, d, e, f, g, h := times(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7])
		a, b, c, d, e, f, g, h = a^x[0], b^x[1], c^x[2], d^x[3], e^x[4], f^x[5], g^x[6], h^x[7]
		x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = a, b, c, d, e, f, g, h
		y.add(a, b, c, d, e, f, g, h)
	}
}

func inverse(xs, ys []column, twiddle uint8) {
	times := timesConstant[twiddle]
	for i := range xs {
		x, y := &xs[i], &ys[i]
		a, b, c, d, e, f, g, h := x[0]^y[0], x[1]^y[1], x[2]^y[2], x[3]^y[3], x[4]^y[4], x[5]^y[5], x[6]^y[6], x[7]^y[7]
		y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7] = a, b, c, d, e, f, g, h
		x.add(times(a, b, c, d, e, f, g, h))
	}
}

func forwardQuad(a, b, c, d []column, position int) {
	t := &quadTwiddles()[position]
	forward(a, c, t[0])
	forward(b, d, t[0])
	forward(a, b, t[1])
	forward(c, d, t[2])
}

func inverseQuad(a, b, c, d []column, position int) {
	t := &quadTwiddles()[position]
	inverse(a, b, t[1])
	inverse(c, d, t[2])
	inverse(a, c, t[0])
	inverse(b, d, t[0])
}

// addZProduct adds c·z·(low + high·z), which is c·Beta·high + c·(low + high)·z.
func addZProduct(dst, src []column, c uint8) {
	const n = columnsPerBlock
	times, timesBeta := timesConstant[c], timesConstant[gf.Mul8(c, gf.Beta)]
	for ; len(src) > 0; dst, src = dst[2*n:], src[2*n:] {
		for i := range n {
			x, y := &src[i], src[n+i] // The second is a copy, since dst may be src.
			dst[n+i].add(times(x[0]^y[0], x[1]^y[1], x[2]^y[2], x[3]^y[3], x[4]^y[4], x[5]^y[5], x[6]^y[6], x[7]^y[7]))
			dst[i].add(timesBeta(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]))
		}
	}
}

// A shardColumn is the bytes of a shard from the first word of a column to the last.
type shardColumn = [7*layout.WordSize + 8]byte

func columnAt(shard []byte, i int) *shardColumn {
	return (*shardColumn)(shard[uint(i)/columnsPerBlock*blockSize8+uint(i)%columnsPerBlock*8:])
}

func readColumns(dst []column, shard []byte, times columnMap) {
	order := binary.NativeEndian
	for i := range dst {
		x, s := &dst[i], columnAt(shard, i)
		x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = times(
			order.Uint64(s[0:]), order.Uint64(s[32:]), order.Uint64(s[64:]), order.Uint64(s[96:]),
			order.Uint64(s[128:]), order.Uint64(s[160:]), order.Uint64(s[192:]), order.Uint64(s[224:]))
	}
}

// write is op.Write together with the job's finishing routine.
func (j *job) write(shard []byte, src []column, times columnMap) {
	order := binary.NativeEndian
	for i := range src {
		y := &src[i]
		a, b, c, d, e, f, g, h := times(y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7])
		s := columnAt(shard, i)
		if j.finish == op.Compare || j.writeShift != 0 {
			a, b, c, d = a^order.Uint64(s[0:]), b^order.Uint64(s[32:]), c^order.Uint64(s[64:]), d^order.Uint64(s[96:])
			e, f, g, h = e^order.Uint64(s[128:]), f^order.Uint64(s[160:]), g^order.Uint64(s[192:]), h^order.Uint64(s[224:])
		}
		if j.finish == op.Compare {
			j.differs = j.differs || a|b|c|d|e|f|g|h != 0
			continue
		}
		order.PutUint64(s[0:], a)
		order.PutUint64(s[32:], b)
		order.PutUint64(s[64:], c)
		order.PutUint64(s[96:], d)
		order.PutUint64(s[128:], e)
		order.PutUint64(s[160:], f)
		order.PutUint64(s[192:], g)
		order.PutUint64(s[224:], h)
	}
}
