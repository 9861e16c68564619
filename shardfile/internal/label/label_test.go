package label

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

var object = Object{Identity: [16]byte{1, 15: 2}, K: 3, M: 2, Width: 4, ChunkLog: 9}

// The places are counted here record by record, as a shard is written.
func TestPlacesOfRecords(t *testing.T) {
	for _, size := range []int64{0, 1, 2, 1535, 1536, 1537, 5000} {
		var at, start int64
		for stripe := int64(0); stripe == 0 || start < size; stripe++ {
			l, data := object.LabelOf(4, stripe, size), min(size-start, 1536)
			chunk := max((data+2)/3, 1)
			require.Equal(t, stripe, l.Stripe())
			require.Equal(t, Range{start, start + data}, l.Span())
			require.Equal(t, Range{at + 44, at + 44 + chunk}, l.ChunkRange())
			require.Equal(t, start+data == size, l.Kind == BeforeLastChunk)
			at, start = at+44+chunk+4, start+data
		}
		require.Equal(t, at+44, object.ShardSize(size))
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	l := object.LabelOf(4, 1, 5000)
	b := l.Append(nil)
	got, err := Parse(b)
	require.NoError(t, err)
	require.Equal(t, l, got)
	for bit := range 8 * Size {
		flipped := bytes.Clone(b)
		flipped[bit/8] ^= 1 << (bit % 8)
		_, err := Parse(flipped)
		require.ErrorIs(t, err, ErrNone)
	}
}

func TestAChecksumTiesAChunkToItsPlace(t *testing.T) {
	var scratch [Size]byte
	other, chunk := object, []byte("chunk")
	other.Identity[3]++
	sums := map[uint32]bool{}
	for _, l := range []Label{
		object.LabelOf(0, 0, 5000), object.LabelOf(1, 0, 5000), object.LabelOf(0, 1, 5000), other.LabelOf(0, 0, 5000),
	} {
		sums[l.Sum(chunk, &scratch)] = true
	}
	require.Len(t, sums, 4)
}

func TestFormatAndLibraryAgreeOnTheCodes(t *testing.T) {
	for _, w := range []int{4, 8, 16} {
		for _, c := range [][2]int{
			{16, 1}, {17, 1}, {1, 256}, {2, 256}, {32768, 32767}, {32769, 16385}, {49152, 16383}, {65533, 2}, {65532, 3}, {65535, 0},
		} {
			o := Object{K: c[0], M: c[1], Width: w}
			_, err := pyrit.NewEncoder(o.K, o.M, w)
			require.Equal(t, err == nil, o.FitsWidth(), o)
		}
	}
}
