package main

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

func TestGroupsHalveWhatIsFetched(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 0))
	// The range widens to 100,096 bytes. It takes 1, 6 or 12 pieces of that size.
	require.Equal(t, []string{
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
	for _, server := range s.servers[:5] {
		server.stop()
	}
	require.ErrorIs(t, s.readAt(context.Background(), make([]byte, 10), 0), pyrit.ErrTooFewShards)
}
