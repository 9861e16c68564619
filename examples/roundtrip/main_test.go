package main

import (
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFiles(t *testing.T) {
	const stripe = dataShards * shardSize
	path := filepath.Join(t.TempDir(), "input")
	require.ErrorIs(t, run([]string{path}, io.Discard), fs.ErrNotExist)
	require.Error(t, run([]string{filepath.Dir(path)}, io.Discard))
	require.ErrorContains(t, run([]string{path, path}, io.Discard), "usage")
	for size, stripes := range map[int]int{0: 1, 1: 1, stripe: 1, 2*stripe + 1: 3} {
		data := make([]byte, size)
		rand.NewChaCha8([32]byte{}).Read(data)
		require.NoError(t, os.WriteFile(path, data, 0o644))
		var out strings.Builder
		require.NoError(t, run([]string{path}, &out))
		require.Contains(t, out.String(), fmt.Sprintf(" %d bytes, stripes of 10+4 shards: %d\n", size, stripes))
		require.Contains(t, out.String(), "ok:")
	}
}
