package matrix

import (
	"sync"

	"github.com/pyrit/pyrit/internal/gf"
)

// Quotients hold, for each point of width 8, its distances to some points over its distances to
// others. A point's distance to itself counts as 1.
//
// They are kept as logarithms, four to a word, so that one addition serves four points.
// There may be up to 256 distances, whose sum fits in 16 bits.
type Quotients struct {
	logs   [256 / 4]uint64
	words  int
	tables *distanceLogs
}

// In distanceLogs, [sign][z%4][q^(z/4)] has the logarithms of the distances from z
// to the four points from 4q on, or those of their inverses for sign 1.
type distanceLogs [2][4][256 / 4]uint64

var packedLogs = sync.OnceValue(func() *distanceLogs {
	t := new(distanceLogs)
	for z := range 4 {
		for p := range 256 {
			log := uint64(gf.Log8(max(uint8(p^z), 1)))
			t[0][z][p/4] |= log << (p % 4 * 16)
			t[1][z][p/4] |= (gf.Order8 - log) << (p % 4 * 16)
		}
	}
	return t
})

// Reset sets the quotients of the points up to highest to 1. The others are not kept.
func (q *Quotients) Reset(highest uint8) {
	q.words, q.tables = int(highest/4)+1, packedLogs()
	clear(q.logs[:q.words])
}

// Multiply multiplies each quotient by its point's distance to z.
func (q *Quotients) Multiply(z uint8) { addLogs(q.logs[:q.words], &q.tables[0][z%4], uint(z/4)) }

// Divide divides each quotient by its point's distance to z.
func (q *Quotients) Divide(z uint8) { addLogs(q.logs[:q.words], &q.tables[1][z%4], uint(z/4)) }

// Log returns the logarithm of the quotient of a point. It is not reduced modulo [gf.Order8].
func (q *Quotients) Log(point uint8) uint { return uint(uint16(q.logs[point/4] >> (point % 4 * 16))) }

// addLogs is a call of its own, so that its loop keeps everything in registers.
//
//go:noinline
func addLogs(logs []uint64, table *[256 / 4]uint64, quarter uint) {
	for q := range logs {
		logs[q] += table[(uint(q)^quarter)%uint(len(table))]
	}
}
