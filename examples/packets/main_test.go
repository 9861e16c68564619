package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/mem"
)

func TestOverUDP(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	var sent, missed, recovered int
	_, err := fmt.Sscanf(out.String(), "sent %d packets: %d did not arrive in time, %d", &sent, &missed, &recovered)
	require.NoError(t, err)
	require.Greater(t, recovered, sent/50, out.String())
	require.LessOrEqual(t, recovered, missed)
}

// A wire is a function that takes datagrams.
type wire func(datagram []byte)

func (w wire) Write(datagram []byte) (int, error) {
	w(datagram)
	return len(datagram), nil
}

// The groups' numbers wrap around on the way, and their buffers are used many times.
func TestAnyMLossesComeBack(t *testing.T) {
	var datagrams [][]byte
	var got []string
	random, s := rand.New(rand.NewPCG(0, 0)), NewSender(wire(func(d []byte) { datagrams = append(datagrams, bytes.Clone(d)) }), time.Hour)
	r := NewReceiver(func(p []byte) { got = append(got, string(p)) })
	s.group = 65000
	for round := range 1000 {
		k, m := 1+random.IntN(maxData), 1+random.IntN(maxParity)
		require.NoError(t, s.SetRatio(k, m))
		var want []string
		for n := range 1 + random.IntN(k) {
			p := packet(new([maxPacket]byte), round*maxData+n)
			p = p[:len(p)>>random.IntN(12)]
			want = append(want, string(p))
			require.NoError(t, s.Send(p))
		}
		require.NoError(t, s.Flush())
		random.Shuffle(len(datagrams), func(i, j int) { datagrams[i], datagrams[j] = datagrams[j], datagrams[i] })
		for _, d := range slices.Repeat(datagrams[m:], 2) {
			r.Receive(d)
		}
		require.ElementsMatch(t, want, got)
		datagrams, got = nil, nil
	}
	require.Zero(t, r.Late+r.Malformed)
}

// Each Sender starts at group 0. The first packet of each group is lost, and one of the old stream comes late.
func TestASenderRestarts(t *testing.T) {
	var got, want []string
	var straggler []byte
	r := NewReceiver(func(p []byte) { got = append(got, string(p)) })
	for life, packets := range []int{5, 1000, 20, 20} {
		late := straggler
		s := NewSender(wire(func(d []byte) {
			if h, _, _ := parse(d); h.index == 3 && late != nil {
				r.Receive(late)
				r.Receive(d)
			} else if h.index > 0 {
				r.Receive(d)
				straggler = bytes.Clone(d)
			}
		}), time.Hour)
		for n := range packets {
			want = append(want, fmt.Sprint(life, " ", n))
			require.NoError(t, s.Send([]byte(want[len(want)-1])))
		}
		require.NoError(t, s.Flush())
	}
	require.ElementsMatch(t, want, got)
}

func TestTheTimerEndsAShortGroup(t *testing.T) {
	headers := make(chan header, 10)
	s := NewSender(wire(func(d []byte) { h, _, _ := parse(d); headers <- h }), time.Millisecond)
	require.NoError(t, s.Send([]byte("alone")))
	require.Equal(t, []header{{stream: s.stream}, {s.stream, 0, 1, 1, 3}}, []header{<-headers, <-headers})
}

func TestOldAndMalformedDatagramsAreIgnored(t *testing.T) {
	var buffer [maxDatagram]byte
	r, random := NewReceiver(func([]byte) {}), rand.New(rand.NewPCG(0, 0))
	r.Receive(header{group: 5}.datagram(&buffer, []byte("packet")))
	r.Receive(header{group: 65536 + 5 - window}.datagram(&buffer, nil))
	r.Receive(header{0, 5, 2, 2, 1}.datagram(&buffer, []byte("short")))
	r.Receive(header{0, 5, maxData, 0, 0}.datagram(&buffer, nil))
	r.Receive([]byte("no checksum fits this"))
	require.Equal(t, [3]int{1, 1, 3}, [3]int{r.Arrived, r.Late, r.Malformed})
	require.NotPanics(t, func() {
		for n := range 100_000 {
			h := header{uint64(n / 1000), uint16(n / 40), random.IntN(7), random.IntN(4), random.IntN(3)}
			r.Receive(h.datagram(&buffer, bytes.Repeat([]byte{byte(n)}, random.IntN(6))))
		}
	})
}

func TestNothingIsAllocated(t *testing.T) {
	var buffer [maxPacket]byte
	var source rand.PCG
	r := NewReceiver(func([]byte) {})
	link := newBadLink(wire(r.Receive), 0)
	link.random = rand.New(&source)
	s := NewSender(link, time.Hour)
	var err error
	allocations := testing.AllocsPerRun(3, func() { // Its first run, which is not counted, meets the patterns of losses.
		source.Seed(0, 0)
		link.held = link.held[:0]
		for n := 0; n < 1000 && err == nil; n++ {
			err = s.Send(packet(&buffer, n))
		}
	})
	require.NoError(t, err)
	require.Greater(t, r.Recovered, 100)
	require.True(t, allocations == 0 || mem.RaceEnabled, "%v allocations", allocations)
}
