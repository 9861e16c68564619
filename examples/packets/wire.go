package main

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/pyrit/pyrit"
)

// A datagram is a header and a body. A data datagram's body is the caller's packet, sent at once and as it
// is. A parity datagram's body is a whole shard. Numbers are big-endian.
//
//	bytes 0–3    the CRC-32 of the rest
//	bytes 4–11   the stream: a random number that a Sender draws at its start
//	bytes 12–13  the group, which wraps around
//	byte  14     the shard's index
//	bytes 15–16  k and m in a parity datagram, since the group's size is known only when it ends; otherwise zeros
const headerSize = 17

const (
	// width is fixed, because Auto would follow k+m, and a short group could then change it.
	width = 4

	// maxData and maxParity together are the 17 shards that this width allows.
	maxData, maxParity = 12, 5

	maxPacket = 1400

	// A data shard is the packet's length, the packet, and zeros up to the longest shard of its group.
	// The length is coded with the rest, or a rebuilt packet would not know where it ends.
	lengthSize = 2
	maxShard   = lengthSize + maxPacket

	maxDatagram = headerSize + maxShard
)

type header struct {
	stream      uint64
	group       uint16
	index, k, m int
}

func (h header) isParity() bool { return h.m > 0 }

// datagram writes a datagram into buffer, and returns it.
func (h header) datagram(buffer *[maxDatagram]byte, body []byte) []byte {
	d := buffer[:headerSize+copy(buffer[headerSize:], body)]
	binary.BigEndian.PutUint64(d[4:], h.stream)
	binary.BigEndian.PutUint16(d[12:], h.group)
	d[14], d[15], d[16] = byte(h.index), byte(h.k), byte(h.m)
	binary.BigEndian.PutUint32(d, crc32.ChecksumIEEE(d[4:]))
	return d
}

// parse returns the parts of a datagram, and whether it is well formed.
func parse(d []byte) (h header, body []byte, ok bool) {
	if len(d) < headerSize || binary.BigEndian.Uint32(d) != crc32.ChecksumIEEE(d[4:]) {
		return h, nil, false
	}
	h = header{binary.BigEndian.Uint64(d[4:]), binary.BigEndian.Uint16(d[12:]), int(d[14]), int(d[15]), int(d[16])}
	body = d[headerSize:]
	if !h.isParity() {
		return h, body, h.k == 0 && h.index < maxData && len(body) <= maxPacket
	}
	isParity := isCode(h.k, h.m) && h.index >= h.k && h.index < h.k+h.m
	return h, body, isParity && len(body) >= lengthSize && len(body) <= maxShard
}

func isCode(k, m int) bool { return k >= 1 && k <= maxData && m >= 1 && m <= maxParity }

// setShard writes a packet into the memory of a data shard, and returns the shard without its padding.
func setShard(shard, packet []byte) []byte {
	return append(binary.BigEndian.AppendUint16(shard[:0], uint16(len(packet))), packet...)
}

// pad lengthens a shard to size. The memory has served before, so it must be cleared.
func pad(shard []byte, size int) []byte {
	clear(shard[len(shard):size])
	return shard[:size]
}

// encoders has one Encoder for each k and m. Both sides must use the same two numbers for a group.
var encoders = func() (all [maxData + 1][maxParity + 1]*pyrit.Encoder) {
	for k := 1; k <= maxData; k++ {
		for m := 1; m <= maxParity; m++ {
			e, err := pyrit.NewEncoder(k, m, width)
			if err != nil {
				panic(err) // The constants above are wrong.
			}
			all[k][m] = e
		}
	}
	return all
}()

// newShards returns n empty shards, each with room for the longest.
func newShards(n int) [][]byte {
	shards := make([][]byte, n)
	for i := range shards {
		shards[i] = make([]byte, 0, maxShard)
	}
	return shards
}
