package main

import "encoding/binary"

// window is the number of groups that a Receiver remembers. It divides 65,536, so that groups can wrap around.
const window = 32

// A Receiver delivers each packet once, as soon as it arrives or can be rebuilt. So they may come out of order.
//
// It allocates nothing. Only the library may, once for each pattern of losses that it compiles.
type Receiver struct {
	Arrived, Recovered, Duplicates, Late, Malformed int

	deliver func(packet []byte)
	stripe  [][]byte // stripe is a buffer for rebuild.

	// These are the streams that were heard last, the latest first. After a sender restarts, datagrams
	// of its old stream may still arrive, and must neither mix with the new one nor displace it.
	streams [2]*stream
}

// A stream holds the latest groups of one Sender.
type stream struct {
	identity  uint64
	groups    [window]group
	newest    uint16
	hasNewest bool
}

// A group holds what has arrived of one. A shard that has not is empty.
type group struct {
	data, parity [][]byte
	k, m, size   int // These are zero until a parity datagram has told them.
}

// NewReceiver returns a Receiver that gives packets to a function, which must not keep them.
func NewReceiver(deliver func(packet []byte)) *Receiver {
	r := &Receiver{deliver: deliver, stripe: make([][]byte, maxData+maxParity)}
	for n := range r.streams {
		s := new(stream)
		for i := range s.groups {
			s.groups[i].data, s.groups[i].parity = newShards(maxData), newShards(maxParity)
		}
		r.streams[n] = s
	}
	return r
}

// Receive takes a datagram, which may hold anything.
func (r *Receiver) Receive(datagram []byte) {
	h, body, ok := parse(datagram)
	if !ok {
		r.Malformed++
		return
	}
	g := r.stream(h.stream).group(h.group)
	switch {
	case g == nil:
		r.Late++
	case !g.fits(h, len(body)):
		r.Malformed++
	case len(*g.shard(h)) > 0:
		r.Duplicates++
	case h.isParity():
		g.k, g.m, g.size, *g.shard(h) = h.k, h.m, len(body), append(*g.shard(h), body...)
		r.rebuild(g)
	default:
		*g.shard(h) = setShard(*g.shard(h), body)
		r.Arrived++
		r.deliver(body)
		r.rebuild(g)
	}
}

// stream returns the stream with an identity. A new one takes the place of that which was silent longer.
func (r *Receiver) stream(identity uint64) *stream {
	if r.streams[0].identity != identity {
		r.streams[0], r.streams[1] = r.streams[1], r.streams[0]
	}
	s := r.streams[0]
	if s.identity != identity {
		s.identity, s.hasNewest = identity, false
	}
	return s
}

// group returns the group with a number, or nil if that has left the window. A newer one moves the window on.
func (s *stream) group(number uint16) *group {
	ahead := int16(number - s.newest)
	if !s.hasNewest {
		ahead = window
	}
	for i := range uint16(min(max(ahead, 0), window)) {
		s.groups[(number-i)%window].reset()
		s.newest, s.hasNewest = number, true
	}
	if ahead <= -window {
		return nil
	}
	return &s.groups[number%window]
}

func (g *group) reset() {
	g.k, g.m, g.size = 0, 0, 0
	for _, shards := range [...][][]byte{g.data, g.parity} {
		for i := range shards {
			shards[i] = shards[i][:0]
		}
	}
}

func (g *group) shard(h header) *[]byte {
	if h.isParity() {
		return &g.parity[h.index-h.k]
	}
	return &g.data[h.index]
}

// fits reports whether a datagram with a body of the given length agrees with those that the group has.
func (g *group) fits(h header, length int) bool {
	if !h.isParity() {
		return g.k == 0 || h.index < g.k && lengthSize+length <= g.size
	}
	for i, shard := range g.data {
		if len(shard) > length || len(shard) > 0 && i >= h.k {
			return false
		}
	}
	return g.k == 0 || h.k == g.k && h.m == g.m && length == g.size
}

// rebuild delivers the group's lost packets, if there are any and enough has arrived.
func (r *Receiver) rebuild(g *group) {
	r.stripe = append(append(r.stripe[:0], g.data[:g.k]...), g.parity[:g.m]...)
	present, lost := 0, 0
	for i, shard := range r.stripe {
		if len(shard) > 0 {
			present++
		} else if i < g.k {
			lost++
		}
	}
	if lost == 0 || present < g.k {
		return
	}
	for i, shard := range r.stripe {
		if len(shard) > 0 {
			r.stripe[i] = pad(shard, g.size) // This must be exactly the length that the sender encoded.
		}
	}
	if encoders[g.k][g.m].ReconstructData(r.stripe) != nil {
		r.Malformed++
		return
	}
	for i, shard := range r.stripe[:g.k] {
		if len(g.data[i]) > 0 {
			continue
		}
		g.data[i] = shard
		if end := lengthSize + int(binary.BigEndian.Uint16(shard)); end > len(shard) {
			r.Malformed++
		} else {
			r.Recovered++
			r.deliver(shard[lengthSize:end])
		}
	}
}
