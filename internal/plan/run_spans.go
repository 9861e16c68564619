package plan

import (
	"bytes"

	"github.com/pyrit/pyrit/internal/layout"
	"github.com/pyrit/pyrit/internal/mem"
	"github.com/pyrit/pyrit/internal/op"
)

// runSpans is [Plan.run] for a span program.
func (p *Plan) runSpans(shards [][]byte, lo, hi int, mode op.Mode) int {
	tail, _, _ := layout.Tail(hi-lo, p.width)
	at := op.Same
	if hi-tail > lo {
		at = p.spans.Run(shards, lo, hi-tail, mode, p.stripeSize(shards))
	}
	if at == op.Same && tail > 0 && p.runStaged(shards, hi-tail, hi, mode) {
		return hi - tail
	}
	return at
}

// runStaged codes less than a block, by way of padded copies. It reports whether Check found a difference.
func (p *Plan) runStaged(shards [][]byte, lo, hi int, mode op.Mode) (differs bool) {
	block := p.width * layout.WordSize
	ws := mem.GetWorkspace(len(shards))
	ws.Buffers(block, p.In, p.Out)
	for _, s := range p.In {
		layout.PadLoosely(ws.Shards[s], shards[s][lo:hi], p.width)
	}
	p.spans.Run(ws.Shards, 0, block, op.Set, 0)

	// Reading what was just written in overlapping pieces would stall, so that is a loop apart.
	if len(ws.Unpadded) < len(p.Out)*block {
		ws.Unpadded = make([]byte, len(p.Out)*block) // Unlike append, make lets the world stop while it clears.
	}
	for i, s := range p.Out {
		layout.UnpadLoosely(ws.Unpadded[i*block:], ws.Shards[s], hi-lo, p.width)
	}
	for i, s := range p.Out {
		switch piece, result := shards[s][lo:hi], ws.Unpadded[i*block:][:hi-lo]; mode {
		case op.Set:
			copy(piece, result)
		case op.Add:
			mem.Add(piece, result)
		case op.Check:
			differs = differs || !bytes.Equal(piece, result)
		}
	}
	ws.ReleaseOnly(p.In, p.Out)
	return differs
}
