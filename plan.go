package pyrit

import (
	"bytes"

	"github.com/pyrit/pyrit/internal/op"
)

// A plan makes some shards from others. It knows them by index, holds no
// pointer to any, and never changes once compiled.
type plan struct {
	kernel      *kernel
	w           int
	transform   Transform
	in, out     []int
	tiles       []tile
	firstTile   [1]tile  // spares most plans an allocation
	adds        bool     // whether any tile does
	usesScratch bool     // whether any tile does
	strip       int      // the bytes of each shard in one call of the kernel
	packed      []uint16 // the matrix again, at width 4
	roles       string   // its key in the cache
}

// A tile is the program for a rectangle of the matrix.
type tile struct {
	code []uint32
	adds bool // to what an earlier tile wrote
}

// setStrip keeps calls short, since assembly cannot be preempted, and keeps in
// L2 what tiles share. A strip is an even number of blocks, for AVX-512.
func (p *plan) setStrip() {
	pair, longest := 2*p.w*wordSize, 0
	for _, t := range p.tiles {
		longest = max(longest, len(t.code))
	}
	strip := min(64<<10, 1<<17/longest*pair)
	if len(p.tiles) > 1 {
		strip = min(strip, 16<<10, 512<<10/len(p.out))
	}
	p.strip = max(strip/pair, 1) * pair
}

// The bytes of a stripe that outgrow what one core can count on.
const (
	pastL2 = 3 << 19
	pastL3 = 16 << 20
)

// advise sets how a job on these shards treats the cache.
func (p *plan) advise(j *job, mode op.Mode) {
	streams := len(p.in) + len(p.out)
	size := int64(len(j.shards[p.in[0]])) * int64(streams)
	// From L3, the CPU's own prefetcher does better with a few streams that are all read.
	if size >= pastL3 || size >= pastL2 && (streams > 16 || mode == op.Set && p.kernel.prefetches) {
		j.ahead = 2 * j.block
	}
	if from := p.kernel.streamFrom; from > 0 && size >= from && !p.adds {
		j.cached = p.kernel.regSize - 1
	}
}

// same is what run returns if it found no difference.
const same = -1

// run applies the plan to the aligned piece from lo to hi of each shard. The
// caller has checked that they are that long. If Check finds a difference, run
// returns the start of a block that is not after it.
func (p *plan) run(shards [][]byte, lo, hi int, mode op.Mode) int {
	if raceEnabled {
		for _, s := range p.in {
			raceAccess(shards[s][lo:hi], false)
		}
		for _, s := range p.out {
			raceAccess(shards[s][lo:hi], mode != op.Check)
		}
	}
	if mode == op.Check && p.adds {
		return p.compare(shards, lo, hi)
	}
	j := job{shards: shards, block: p.w * wordSize, cached: -1}
	p.advise(&j, mode)
	if p.usesScratch {
		j.scratch = scratchPool.Get().(*scratch)
		defer scratchPool.Put(j.scratch)
	}
	tail := (hi - lo) % j.block
	full, short, packed := hi-tail, tail/p.w, tail%p.w
	inPlace := full > lo && (p.w == 4 || packed == 0)
	for ; lo < full; lo += min(p.strip, full-lo) {
		end := lo + min(p.strip, full-lo)
		if end == full && inPlace && short > 0 {
			p.runShort(&j, full, short, mode)
		}
		if p.runTiles(&j, lo, end, wordSize, mode); j.differs {
			return lo
		}
	}
	if inPlace {
		j.differs = packed > 0 && p.runPacked(shards, hi, packed, mode)
	} else if tail > 0 {
		p.runPadded(&j, full, hi, mode)
	}
	if j.differs {
		return full
	}
	return same
}

func (p *plan) runTiles(j *job, off, end, stride int, mode op.Mode) {
	j.off, j.end, j.stride, j.mask = off, end, stride, (*[wordSize]byte)(masks[stride:])
	for i := 0; i < len(p.tiles) && !j.differs; i++ {
		if j.code, j.mode = p.tiles[i].code, mode; p.tiles[i].adds {
			j.mode = op.Add
		}
		p.kernel.run(j)
	}
}

// runShort codes in place the short block at start, whose words are n bytes. The
// kernel takes the 32 bytes that end where each word does, and XOR keeps the
// stray bytes in front apart from the rest. Set writes them too, so each output
// is stored from its last word to its first, and the full block before the
// short one is coded after it.
func (p *plan) runShort(j *job, start, n int, mode op.Mode) {
	cached := j.cached
	j.cached = -1
	p.runTiles(j, start+n-wordSize, start+n-wordSize+1, n, mode)
	j.cached = cached
}

// runPadded codes less than a block by way of a padded copy.
func (p *plan) runPadded(j *job, lo, hi int, mode op.Mode) {
	shards := j.shards
	ws := getWorkspace(len(shards))
	defer ws.release()
	ws.buffers(j.block, p.in, p.out)
	for _, s := range p.in {
		pad(ws.shards[s], shards[s][lo:hi], p.w)
	}
	if mode != op.Set {
		for _, s := range p.out {
			pad(ws.shards[s], shards[s][lo:hi], p.w)
		}
	}
	j.shards = ws.shards
	if p.runTiles(j, 0, j.block, wordSize, mode); mode != op.Check {
		for _, s := range p.out {
			unpad(shards[s][lo:hi], ws.shards[s], p.w)
		}
	}
}

// compare is Check for a plan whose outputs are never whole in registers.
func (p *plan) compare(shards [][]byte, lo, hi int) int {
	ws := getWorkspace(len(shards))
	defer ws.release()
	ws.buffers(min(p.strip, hi-lo), p.out)
	for lo < hi {
		n := min(p.strip, hi-lo)
		for _, s := range p.in {
			ws.shards[s] = shards[s][lo : lo+n]
		}
		p.run(ws.shards, 0, n, op.Set)
		for _, s := range p.out {
			if !bytes.Equal(ws.shards[s][:n], shards[s][lo:lo+n]) {
				return lo
			}
		}
		lo += n
	}
	return same
}

// size returns about how many bytes the plan keeps alive.
func (p *plan) size() int {
	n := 320 + 8*(len(p.in)+len(p.out)) + 2*len(p.packed) + len(p.roles) + 32*cap(p.tiles)
	for _, t := range p.tiles {
		n += 4 * cap(t.code)
	}
	return n
}
