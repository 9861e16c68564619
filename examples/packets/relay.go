package main

import (
	"io"
	"math/rand/v2"
)

// A badLink drops, doubles, reorders and garbles the datagrams that are written to it.
type badLink struct {
	to     io.Writer
	random *rand.Rand
	held   []byte // held is a datagram that later ones overtake.
}

func newBadLink(to io.Writer, seed uint64) *badLink {
	return &badLink{to, rand.New(rand.NewPCG(seed, 0)), make([]byte, 0, maxDatagram)}
}

func (l *badLink) Write(datagram []byte) (n int, err error) {
	switch percent := l.random.IntN(100); {
	case percent < 8:
		return len(datagram), nil
	case percent < 10:
		_, err = l.to.Write(datagram[:len(datagram)/2])
		return len(datagram), err
	case percent < 15:
		_, err = l.to.Write(datagram)
	case percent < 25:
		if len(l.held) > 0 {
			_, err = l.to.Write(l.held)
		}
		l.held = append(l.held[:0], datagram...)
		return len(datagram), err
	}
	if err != nil {
		return 0, err
	}
	return l.to.Write(datagram)
}
