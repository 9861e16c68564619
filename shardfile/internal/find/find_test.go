package find

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

var object = label.Object{Identity: [16]byte{1}, K: 2, M: 2, Width: 4, ChunkLog: 9}

// shardOf returns a shard of an object of zeros.
func shardOf(o label.Object, index int, size int64) (shard []byte) {
	var l label.Label
	for stripe := int64(0); l.Kind != label.BeforeLastChunk; stripe++ {
		l = o.LabelOf(index, stripe, size)
		chunk := make([]byte, l.ChunkSize())
		shard = binary.LittleEndian.AppendUint32(append(l.Append(shard), chunk...), l.Sum(chunk, new([label.Size]byte)))
	}
	l.Kind = label.Closing
	return l.Append(shard)
}

func surveyOf(shards ...[]byte) *Survey {
	var inputs []fetch.Input
	for _, shard := range shards {
		inputs = append(inputs, bytes.NewReader(shard))
	}
	return NewSurvey(inputs, 1)
}

// A stretch is a source of which only the bytes from start up to end can be read.
type stretch struct {
	*bytes.Reader
	start, end int64
}

func (s stretch) ReadAt(b []byte, off int64) (int, error) {
	if off < s.start || off+int64(len(b)) > s.end {
		return 0, errors.New("a bad sector")
	}
	return s.Reader.ReadAt(b, off)
}

func TestASearchFindsAnyLongReadableStretch(t *testing.T) {
	shard := shardOf(object, 1, 2<<20)
	size := int64(len(shard))
	for start := size / 16; start < size*14/16; start += size / 16 {
		s := NewSurvey([]stretch{{bytes.NewReader(shard), start, start + size/24}}, 1)
		objects, err := s.FindObjects(s.NewCall(t.Context()), Thorough)
		require.NoError(t, err)
		require.Len(t, objects, 1, "readable from %d", start)
	}
}

func TestAShardWithoutLabelsIsKnownByItsFirstChunk(t *testing.T) {
	other := object
	other.Identity[0]++
	bare := shardOf(object, 3, 700)
	clear(bare[:label.Size])
	clear(bare[len(bare)-label.Size:])
	s := surveyOf(shardOf(other, 0, 900), shardOf(object, 0, 700), bare)
	require.NoError(t, s.Choose(s.NewCall(t.Context()), Thorough))
	require.Equal(t, object, s.Object)
	require.Equal(t, Claim{Place{Source: s.Sources[2]}, 3}, s.Claims[1])
	require.True(t, s.Catalog.Load().HasLoss(3) && !s.Catalog.Load().HasLoss(0))
}

func TestAScanFindsChunksThatHaveMoved(t *testing.T) {
	shard, l := shardOf(object, 0, 10000), object.LabelOf(0, 5, 10000)
	s := surveyOf(slices.Insert(shard, 1000, 1, 2, 3), shardOf(object, 1, 10000))
	call := s.NewCall(t.Context())
	require.NoError(t, s.Choose(call, Hasty))
	require.Zero(t, s.Catalog.Load().Likeliest(0, l).Shift)
	_, err := s.Widen(call, ScanUnsound)
	require.NoError(t, err)
	require.EqualValues(t, 3, s.Catalog.Load().Likeliest(0, l).Shift)
}

func TestGuessesChangePlacesOnlyOnce(t *testing.T) {
	s := surveyOf(nil, nil, nil, nil)
	s.Assume(object, 5000)
	c := s.Catalog.Load()
	guesses := func() (sources []*Source) {
		for i := range 4 {
			sources = append(sources, c.Likeliest(i, object.LabelOf(0, 0, 5000)).Source)
		}
		return sources
	}
	all := s.Sources
	require.Equal(t, all, guesses())
	c.Correct(all[0], 0, 2) // Sources 0 and 2 are both copies of shard 2.
	require.True(t, slices.Equal([]*Source{all[2], all[1], all[0], all[3]}, guesses()))
	c.Correct(all[2], 0, 2)
	c.Correct(all[0], 0, 2)
	require.True(t, slices.Equal([]*Source{nil, all[1], all[2], all[3]}, guesses()))
}
