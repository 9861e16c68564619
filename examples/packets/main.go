// Packets protects datagrams of unequal length against loss. It sends them over UDP on this machine,
// through a relay that drops, doubles, reorders and garbles them, and prints what was lost and recovered.
//
// wire.go, sender.go and receiver.go are the part to copy. docs/choosing.md lists the traps that they avoid.
package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"time"
)

const (
	packets  = 3000
	maxDelay = 5 * time.Millisecond

	// silence is how long a socket must get nothing before the run counts as over.
	silence = 500 * time.Millisecond
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal("packets: ", err)
	}
}

func run(out io.Writer) error {
	toReceiver, atReceiver, err := socketPair()
	if err != nil {
		return err
	}
	defer toReceiver.Close()
	defer atReceiver.Close()
	toRelay, atRelay, err := socketPair()
	if err != nil {
		return err
	}
	defer toRelay.Close()
	defer atRelay.Close()

	var isDelivered [packets]bool
	var want [maxPacket]byte
	wrong := 0
	receiver := NewReceiver(func(p []byte) {
		n := packets
		if len(p) >= 2 {
			n = int(binary.BigEndian.Uint16(p))
		}
		if n >= packets || isDelivered[n] || !bytes.Equal(p, packet(&want, n)) {
			wrong++
		} else {
			isDelivered[n] = true
		}
	})
	link, ended := newBadLink(toReceiver, 1), make(chan error)
	go func() { ended <- sendAll(NewSender(toRelay, maxDelay)) }()
	go func() {
		ended <- readAll(atRelay, func(d []byte) error { _, err := link.Write(d); return err })
	}()
	err = readAll(atReceiver, func(d []byte) error { receiver.Receive(d); return nil })
	if err = errors.Join(err, <-ended, <-ended); err != nil {
		return err
	}
	if wrong > 0 {
		return fmt.Errorf("%d packets were wrong, or delivered twice", wrong)
	}
	lost := packets - receiver.Arrived
	fmt.Fprintf(out, "sent %d packets: %d did not arrive in time, %d of those were recovered, and %d stay lost\n",
		packets, lost, receiver.Recovered, lost-receiver.Recovered)
	fmt.Fprintf(out, "ignored %d duplicates, %d late datagrams and %d malformed ones\n",
		receiver.Duplicates, receiver.Late, receiver.Malformed)
	return nil
}

// packet returns the n-th packet. It starts with n, and the rest follows from that.
func packet(buffer *[maxPacket]byte, n int) []byte {
	var random rand.PCG
	random.Seed(uint64(n), 0)
	p := binary.BigEndian.AppendUint16(buffer[:0], uint16(n))
	for range random.Uint64() % (maxPacket - 1) {
		p = append(p, byte(random.Uint64()))
	}
	return p
}

// sendAll sends in bursts. Some pauses are long enough for the timer to end a
// group, and the second half has more parity.
func sendAll(s *Sender) (err error) {
	var buffer [maxPacket]byte
	for n := 0; n < packets && err == nil; n++ {
		switch {
		case n == packets/2:
			err = s.SetRatio(8, 5)
		case n%203 == 0:
			time.Sleep(2 * maxDelay)
		case n%16 == 0:
			time.Sleep(maxDelay / 5)
		}
		err = errors.Join(err, s.Send(packet(&buffer, n)))
	}
	return errors.Join(err, s.Flush())
}

// socketPair returns a socket that sends to another on the loopback address.
func socketPair() (to, at *net.UDPConn, err error) {
	at, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, nil, err
	}
	if to, err = net.DialUDP("udp", nil, at.LocalAddr().(*net.UDPAddr)); err != nil {
		at.Close()
	}
	return to, at, err
}

// readAll gives each datagram to a function, until there is silence.
func readAll(conn *net.UDPConn, use func(datagram []byte) error) (err error) {
	buffer := make([]byte, maxDatagram+1) // The extra byte shows a datagram that is too long.
	for err == nil {
		var n int
		if err = conn.SetReadDeadline(time.Now().Add(silence)); err == nil {
			n, err = conn.Read(buffer)
		}
		if err == nil {
			err = use(buffer[:n])
		}
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	return err
}
