package shardfile

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/shardfile/internal/label"
)

func TestASearchFindsALabelAcrossTwoReads(t *testing.T) {
	shards := write(t, []byte("short"), 1, 1, 9, 1)
	record := shards[1][:len(shards[1])-label.Size]
	for at := 1 << 16; at < 1<<16+5*label.Size; at++ {
		require.Equal(t, []byte("short"), must(readAllWith(sourcesOf([][]byte{shards[0][:label.Size], slices.Concat(make([]byte, at), record)}), 1)))
	}
}

func TestALoneShardIsNotCompleteEnoughToBeatAStray(t *testing.T) {
	stray := write(t, []byte("other"), 2, 1, 9, 2)[0]
	_, err := Open(sourcesOf(append(write(t, []byte("one"), 1, 0, 9, 1), stray)))
	require.ErrorIs(t, err, ErrAmbiguous)
}
