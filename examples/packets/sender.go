package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"
)

// A Sender sends each packet at once, and parity after each group of them. It is safe for concurrent use.
type Sender struct {
	conn     io.Writer // Each write is one datagram.
	maxDelay time.Duration
	timer    *time.Timer
	stream   uint64 // stream tells its groups from those of a Sender before it, which had the same numbers.

	mu       sync.Mutex
	k, m     int
	group    uint16
	count    int // count is the number of packets in the current group.
	shards   [][]byte
	buffer   [maxDatagram]byte
	timerErr error // timerErr is the failure of a flush by the timer, which the next call returns.
}

// NewSender returns a Sender of 10 packets to 3 of parity. It ends a group early if its first packet is maxDelay old.
func NewSender(conn io.Writer, maxDelay time.Duration) *Sender {
	s := &Sender{conn: conn, maxDelay: maxDelay, stream: rand.Uint64(), k: 10, m: 3}
	s.shards = newShards(maxData + maxParity)
	s.timer = time.AfterFunc(time.Hour, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.timerErr = s.flush()
	})
	s.timer.Stop()
	return s
}

// SetRatio ends the current group, and sends m parity datagrams after each k packets from then on.
func (s *Sender) SetRatio(k, m int) error {
	if !isCode(k, m) {
		return fmt.Errorf("a ratio of %d+%d; need 1 to %d packets and 1 to %d of parity", k, m, maxData, maxParity)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.flush()
	s.k, s.m = k, m
	return err
}

// Send sends a packet, which may be empty. It does not keep it.
func (s *Sender) Send(packet []byte) error {
	if len(packet) > maxPacket {
		return fmt.Errorf("a packet of %d bytes; the most is %d", len(packet), maxPacket)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	h := header{stream: s.stream, group: s.group, index: s.count}
	if _, err := s.conn.Write(h.datagram(&s.buffer, packet)); err != nil {
		return err
	}
	s.shards[s.count] = setShard(s.shards[s.count], packet)
	s.count++
	if s.count == s.k || s.timerErr != nil {
		return s.flush()
	}
	if s.count == 1 {
		s.timer.Reset(s.maxDelay)
	}
	return nil
}

// Flush ends the current group. Call it after the last packet.
func (s *Sender) Flush() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.flush()
}

func (s *Sender) flush() error {
	h, err := header{stream: s.stream, group: s.group, k: s.count, m: s.m}, s.timerErr
	s.timer.Stop()
	s.timerErr = nil
	if h.k == 0 {
		return err
	}
	s.group, s.count = s.group+1, 0

	// The layout of a shard depends on its length. So all are padded before they are
	// encoded, and the parity is sent whole, which tells the receiver that length.
	shards, size := s.shards[:h.k+h.m], 0
	for _, shard := range shards[:h.k] {
		size = max(size, len(shard))
	}
	for i, shard := range shards {
		shards[i] = pad(shard[:min(len(shard), size)], size)
	}
	if err == nil {
		err = encoders[h.k][h.m].Encode(shards)
	}
	for h.index = h.k; h.index < len(shards) && err == nil; h.index++ {
		_, err = s.conn.Write(h.datagram(&s.buffer, shards[h.index]))
	}
	return err
}
