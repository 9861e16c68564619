package main

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

func TestWhatIsFetched(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 0))
	require.Equal(t, []string{
		// A repair moves and reads 12 and 12 shards of 1 MiB, 7.5 and 15, or 6 and 6.
		"12582912 B", "12582912 B", "7864320 B", "15728640 B", "6291456 B", "6291456 B",
		// The range widens to 100,096 bytes. It takes 1, 6 or 12 pieces of that size.
		"100096 B", "100096 B", "1201152 B", "600576 B", "1201152 B", "600576 B", "1201152 B", "1201152 B", "1201152 B", "1201152 B",
	}, regexp.MustCompile(`\d+ B`).FindAllString(out.String(), -1))
}

func TestTooManyStoppedServersAreAnError(t *testing.T) {
	s, err := newStore(make([]byte, 5000), 0)
	require.NoError(t, err)
	defer s.close()
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	require.ErrorIs(t, s.readAt(cancelled, make([]byte, 10), 0), context.Canceled)
	require.NoError(t, s.readAt(context.Background(), make([]byte, 10), 0))
	for _, off := range []int64{-1, 4991, 1 << 40} {
		require.ErrorIs(t, s.readAt(context.Background(), make([]byte, 10), off), pyrit.ErrOutOfRange)
	}
	for _, server := range s.servers[:5] {
		server.stop()
	}
	require.ErrorIs(t, s.readAt(context.Background(), make([]byte, 10), 0), pyrit.ErrTooFewShards)
}

func TestBadServersAreLeftOut(t *testing.T) {
	defer func(was time.Duration) { fetchTimeout = was }(fetchTimeout)
	fetchTimeout = time.Second
	object := bytes.Repeat([]byte("0123456789a"), 100001)
	s, err := newStore(object, 0)
	require.NoError(t, err)
	defer s.close()
	_, err = s.servers[1].fetchTrace(t.Context(), []byte{16}, 4)
	require.ErrorContains(t, err, "400")

	hung := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer hung.Close()
	s.servers[1].url = hung.URL
	cut := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Write(object[:1000]) }))
	defer cut.Close()
	s.servers[5].url = cut.URL
	shard, err := s.repairFromTraces(t.Context(), 0)
	require.NoError(t, err)
	require.True(t, bytes.Equal(object[:s.shardSize], shard))

	wrongRange := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Range", "bytes=128-255")
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(shard))
	}))
	defer wrongRange.Close()
	s.servers[2].url = wrongRange.URL
	require.NoError(t, readAndCompare(s, object, 0, 100))
}
