package main

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	rs "github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
)

// Each row of the migration page's tables has a test here, under the text of its first cell.
const migrationPage = "../docs/migrating.md"

// rowsOf returns the cells of each row in the table under a heading, by the first cell.
func rowsOf(t *testing.T, heading string) map[string][]string {
	_, section, found := strings.Cut(string(must(os.ReadFile(migrationPage))), "\n## "+heading+"\n")
	require.True(t, found, heading)
	section, _, _ = strings.Cut(section, "\n## ")
	rows := map[string][]string{}
	for _, line := range regexp.MustCompile(`(?m)^\| (.*) \|$`).FindAllStringSubmatch(section, -1)[1:] {
		cells := strings.Split(line[1], " | ")
		rows[cells[0]] = cells[1:]
	}
	return rows
}

func runRows(t *testing.T, heading string, tests map[string]func(*testing.T)) {
	require.ElementsMatch(t, slices.Collect(maps.Keys(rowsOf(t, heading))), slices.Collect(maps.Keys(tests)))
	for row, test := range tests {
		t.Run(row, test)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

func both(k, m int, opts ...rs.Option) (rs.Encoder, *pyrit.Encoder) {
	return must(rs.New(k, m, opts...)), must(pyrit.NewEncoder(k, m, pyrit.Auto))
}

// eachLibrary runs the same test on both.
func eachLibrary(k, m int, test func(t *testing.T, enc rs.Encoder)) func(*testing.T) {
	return func(t *testing.T) {
		peer, own := both(k, m)
		test(t, peer)
		test(t, own)
	}
}

// encoded returns a stripe that has the same data for any encoder.
func encoded(enc rs.Encoder, size int) [][]byte {
	shards, random := enc.(rs.Extensions).AllocAligned(size), rand.NewChaCha8([32]byte{})
	for _, s := range shards {
		random.Read(s)
	}
	must(0, enc.Encode(shards))
	return shards
}

func readersOf(shards ...[]byte) []io.Reader {
	readers := make([]io.Reader, len(shards))
	for i, s := range shards {
		if s != nil {
			readers[i] = bytes.NewReader(s)
		}
	}
	return readers
}

// survives reports whether the first two shards of a stripe come back right.
func survives(enc rs.Encoder, shards [][]byte) bool {
	damaged := append([][]byte{nil, nil}, shards[2:]...)
	must(0, enc.ReconstructData(damaged))
	return bytes.Equal(damaged[0], shards[0]) && bytes.Equal(damaged[1], shards[1])
}

func TestWhoCanSwitch(t *testing.T) {
	peer, own := both(4, 2)
	runRows(t, "Who can switch", map[string]func(*testing.T){
		"stores or sends new data, and you own both ends": func(t *testing.T) {
			require.True(t, survives(peer, encoded(peer, 999)) && survives(own, encoded(own, 999)))
		},
		"has stored parity": func(t *testing.T) {
			require.False(t, survives(own, encoded(peer, 999)) || survives(peer, encoded(own, 999)))
		},
		"reads byte ranges of shards": TestRangeReadsAndTheOneDiskTrap,
		"has parity that is hashed, signed or fixed by a protocol, as in PAR, Celestia, Solana, Swarm or MinIO's self-test": func(t *testing.T) {
			for _, matrix := range []rs.Option{rs.WithMaxGoroutines(1), rs.WithPAR1Matrix(), rs.WithCauchyMatrix(), rs.WithLeopardGF(true), rs.WithLeopardGF16(true)} {
				require.NotEqual(t, encoded(must(rs.New(4, 2, matrix)), 128)[5], encoded(own, 128)[5])
			}
		},
	})
}

func TestCallByCall(t *testing.T) {
	peer, own := both(4, 2)
	peerStream := must(rs.NewStream(4, 2))
	sameBytes := func(t *testing.T, theirs rs.Option, ours pyrit.Option) {
		require.Equal(t, encoded(peer, 1<<20), encoded(must(rs.New(4, 2, theirs)), 1<<20))
		require.Equal(t, encoded(own, 1<<20), encoded(must(pyrit.NewEncoder(4, 2, pyrit.Auto, ours)), 1<<20))
	}
	runRows(t, "Call by call", map[string]func(*testing.T){
		"`New(k, m)`": func(t *testing.T) {
			for k, width := range map[int]int{10: 4, 100: 8, 1000: 16} {
				peer, own := both(k, 4)
				require.Equal(t, []int{peer.(rs.Extensions).TotalShards(), width}, []int{own.TotalShards(), own.Width()})
			}
		},
		"`Encode`, `Verify`, `EncodeIdx`": eachLibrary(4, 2, func(t *testing.T, enc rs.Encoder) {
			shards, parity := encoded(enc, 999), [][]byte{make([]byte, 999), make([]byte, 999)}
			for j, s := range shards[:4] {
				require.NoError(t, enc.EncodeIdx(s, j, parity))
			}
			require.Equal(t, shards[4:], parity)
			require.True(t, must(enc.Verify(shards)))
			shards[0][0]++
			require.False(t, must(enc.Verify(shards)))
		}),
		"`Reconstruct`, `ReconstructData`, `ReconstructSome`": eachLibrary(4, 3, func(t *testing.T, enc rs.Encoder) {
			want := encoded(enc, 999)
			shards := [][]byte{nil, nil, want[2], want[3], want[4], nil, want[6]}
			require.NoError(t, enc.ReconstructSome(shards, []bool{false, true, false, false}))
			require.Equal(t, [][]byte{nil, want[1]}, shards[:2])
			require.NoError(t, enc.ReconstructData(shards))
			require.Equal(t, [][]byte{want[0], nil}, [][]byte{shards[0], shards[5]})
			require.NoError(t, enc.Reconstruct(shards))
			require.Equal(t, want, shards)
		}),
		"`Split`": func(t *testing.T) {
			usesCapacity := func(split func([]byte) ([][]byte, error)) bool {
				buffer := bytes.Repeat([]byte{1}, 600)
				shards := must(split(buffer[:399]))
				require.Equal(t, append(bytes.Repeat([]byte{1}, 399), 0), bytes.Join(shards[:4], nil))
				return &shards[5][0] == &buffer[500]
			}
			require.True(t, usesCapacity(peer.Split) && usesCapacity(own.SplitInPlace) && !usesCapacity(own.Split))
		},
		"`Extensions`": eachLibrary(2, 2, func(t *testing.T, enc rs.Encoder) {
			e, shards := enc.(rs.Extensions), encoded(enc, 999)
			require.Equal(t, []int{2, 2, 4, 1}, []int{e.DataShards(), e.ParityShards(), e.TotalShards(), e.ShardSizeMultiple()})
			dst, part, expected := [][]byte{make([]byte, 999), 3: nil}, [][]byte{make([]byte, 999), 3: nil}, []bool{false, true, false, true}
			require.NoError(t, e.DecodeIdx(dst, expected, [][]byte{1: shards[1], 3: nil}))
			require.NoError(t, e.DecodeIdx(part, expected, [][]byte{3: shards[3]}))
			require.NoError(t, e.DecodeIdx(dst, nil, part))
			require.Equal(t, shards[0], dst[0])
		}),
		"`NewStream`, with `Encode`, `Verify`, `Reconstruct`": func(t *testing.T) {
			test := func(shards [][]byte, encode, reconstruct func([]io.Reader, []io.Writer) error, verify func([]io.Reader) (bool, error)) {
				var parity, first bytes.Buffer
				require.NoError(t, encode(readersOf(shards[:4]...), []io.Writer{io.Discard, &parity}))
				require.NoError(t, reconstruct(readersOf(append([][]byte{nil}, shards[1:]...)...), []io.Writer{&first, 5: nil}))
				require.Equal(t, [][]byte{shards[0], shards[5]}, [][]byte{first.Bytes(), parity.Bytes()})
				require.True(t, must(verify(readersOf(shards...))))
			}
			test(encoded(peer, 999), peerStream.Encode, peerStream.Reconstruct, peerStream.Verify)
			test(encoded(own, 999), own.EncodeStream, own.ReconstructStream, own.VerifyStream)
		},
		"the stream's `Split` and `Join`": func(t *testing.T) {
			const text = "nine byte"
			_, own := both(5, 2)
			theirs, writers := make([]bytes.Buffer, 5), make([]io.Writer, 5)
			for i := range writers {
				writers[i] = &theirs[i]
			}
			require.NoError(t, must(rs.NewStream(5, 2)).Split(strings.NewReader(text), writers, 9))
			for i, r := range splitStream(own, strings.NewReader(text), 9) {
				require.Equal(t, theirs[i].Bytes(), must(io.ReadAll(r)))
			}
			for _, k := range []int{5, 300} {
				_, own := both(k, 1)
				require.NoError(t, own.EncodeStream(splitStream(own, strings.NewReader(text), 9), []io.Writer{io.Discard}))
				require.Equal(t, text, string(must(io.ReadAll(io.LimitReader(io.MultiReader(splitStream(own, strings.NewReader(text), 9)...), 9)))))
			}
		},
		"`WithMaxGoroutines`, `WithAutoGoroutines`": func(t *testing.T) {
			sameBytes(t, rs.WithMaxGoroutines(3), pyrit.WithConcurrency(3))
			sameBytes(t, rs.WithAutoGoroutines(1<<20), pyrit.WithConcurrency(0))
		},
		"`WithAVX2` and the like": func(t *testing.T) { sameBytes(t, rs.WithAVX2(false), pyrit.WithKernel("generic")) },
		"`WithCustomMatrix`": func(t *testing.T) {
			peer := must(rs.New(2, 2, rs.WithCustomMatrix([][]byte{{1, 1}, {1, 2}})))
			own := must(pyrit.NewEncoder(2, 2, 8, pyrit.WithMatrix([][]uint64{{1, 1}, {1, 2}})))
			require.True(t, survives(peer, encoded(peer, 999)) && survives(own, encoded(own, 999)))
			require.NotEqual(t, encoded(peer, 999)[3], encoded(own, 999)[3])
		},
		"`WithLeopardGF`, `WithInversionCache`": func(t *testing.T) {
			peer, own := both(100, 100, rs.WithLeopardGF(true), rs.WithInversionCache(false))
			require.True(t, survives(peer, encoded(peer, 128)) && survives(own, encoded(own, 128)))
		},
		"no way to find a corrupt shard": func(t *testing.T) {
			theirs, ours := encoded(peer, 999), encoded(own, 999)
			theirs[2][7]++
			require.NoError(t, peer.Reconstruct(theirs))
			require.False(t, must(peer.Verify(theirs)))
			for _, correct := range []func([][]byte) ([]int, error){own.Correct, own.CorrectBlocks} {
				ours[2][7]++
				require.Equal(t, []int{2}, must(correct(ours)))
			}
		},
	})
}

// feedsInTurn reports whether encode ends when one goroutine writes each of two whole shards to its pipe in turn.
func feedsInTurn(t *testing.T, size int, encode func([]io.Reader, []io.Writer) error) (ends bool) {
	synctest.Test(t, func(*testing.T) {
		r0, w0 := io.Pipe()
		r1, w1 := io.Pipe()
		go func() {
			for _, w := range []*io.PipeWriter{w0, w1} {
				w.Write(make([]byte, size)) // This fails only once the test has closed the pipe.
				w.Close()
			}
		}()
		done := make(chan error, 1)
		go func() { done <- encode([]io.Reader{r0, r1}, []io.Writer{io.Discard, io.Discard}) }()
		synctest.Wait() // This returns when every goroutine is done or blocked for good.
		ends = len(done) == 1 && <-done == nil
		r0.Close()
		r1.Close()
	})
	return ends
}

func TestWhereTheSameCallDiffers(t *testing.T) {
	peer, own := both(2, 2)
	peerStream := must(rs.NewStream(2, 2))
	runRows(t, "Where the same call differs", map[string]func(*testing.T){
		"`Split` of 1,000 B at 10+4 with Leopard, or above 256 shards": func(t *testing.T) {
			size := func(enc rs.Encoder) int { return len(must(enc.Split(make([]byte, 1000)))[0]) }
			leopard, narrow := both(10, 4, rs.WithLeopardGF(true))
			large, wide := both(300, 4)
			require.Equal(t, []int{128, 100, 64, 4}, []int{size(leopard), size(narrow), size(large), size(wide)})
		},
		"`Split` of no bytes": func(t *testing.T) {
			require.Error(t, second(peer.Split(nil)))
			require.Equal(t, [][]byte{{0}, {0}, {0}, {0}}, must(own.Split(nil)))
		},
		"`Join` of \"ab\" and \"c\" at 2+2, or of k+1 entries": func(t *testing.T) {
			ab := []byte("ab")
			for _, shards := range [][][]byte{{ab, ab[:1]}, {ab, ab, ab}} {
				require.NoError(t, peer.Join(io.Discard, shards, 3))
				require.Error(t, own.Join(io.Discard, shards, 3))
			}
		},
		"`Update`": func(t *testing.T) {
			for enc, isPeer := range map[rs.Encoder]bool{peer: true, own: false} {
				shards, changed := encoded(enc, 999), bytes.Repeat([]byte{7}, 999)
				require.NoError(t, enc.Update(shards, [][]byte{changed, nil}))
				require.Equal(t, isPeer, !bytes.Equal(encoded(enc, 999)[0], shards[0]))
				shards[0] = changed
				require.True(t, must(enc.Verify(shards)))
				require.Equal(t, isPeer, enc.Update(shards, [][]byte{nil, nil}) != nil)
			}
		},
		"shards of 12+4 decoded as 12+6": func(t *testing.T) {
			peer4, own4 := both(12, 4)
			peer6, own6 := both(12, 6)
			require.True(t, survives(peer6, append(encoded(peer4, 999), nil, nil)))
			require.False(t, survives(own6, append(encoded(own4, 999), nil, nil)))
			require.False(t, survives(own6, append(encoded(must(pyrit.NewEncoder(12, 4, 8)), 999), nil, nil)))
		},
		"a matrix that is not MDS, or has spare rows": func(t *testing.T) {
			require.NoError(t, second(rs.New(2, 2, rs.WithCustomMatrix([][]byte{{1, 1}, {1, 1}}))))
			require.NoError(t, second(rs.New(2, 1, rs.WithCustomMatrix([][]byte{{1, 1}, {1, 2}}))))
			require.Error(t, second(pyrit.NewEncoder(2, 2, 8, pyrit.WithMatrix([][]uint64{{1, 1}, {1, 1}}))))
			require.Error(t, second(pyrit.NewEncoder(2, 1, 8, pyrit.WithMatrix([][]uint64{{1, 1}, {1, 2}}))))
		},
		"a reader and a writer for the same shard": func(t *testing.T) {
			shards := encoded(own, 7)
			shards[0] = []byte("corrupt")
			var out bytes.Buffer
			require.ErrorIs(t, peerStream.Reconstruct(readersOf(shards...), []io.Writer{&out, 3: nil}), rs.ErrReconstructMismatch)
			require.NoError(t, own.ReconstructStream(readersOf(shards...), []io.Writer{&out, 3: nil}))
			require.Equal(t, "corrupt", out.String())
		},
		"streams that are all empty, as after forgetting to rewind": func(t *testing.T) {
			sinks := []io.Writer{io.Discard, io.Discard}
			require.Error(t, peerStream.Encode(readersOf([]byte{}, []byte{}), sinks))
			require.NoError(t, own.EncodeStream(readersOf([]byte{}, []byte{}), sinks))
		},
		"one goroutine that feeds all the readers' pipes": func(t *testing.T) {
			require.True(t, feedsInTurn(t, 4<<20, peerStream.Encode))
			require.False(t, feedsInTurn(t, 4<<20+1, peerStream.Encode))
			require.True(t, feedsInTurn(t, 1<<18, own.EncodeStream))
			require.False(t, feedsInTurn(t, 1<<18+1, own.EncodeStream))
		},
		"assembling with `-spectre=all`": func(t *testing.T) {
			builds := func(pkg, tags string) bool {
				build := exec.Command("go", "build", "-asmflags="+pkg+"=-spectre=all", "-tags="+tags, pkg)
				build.Env = append(os.Environ(), "GOARCH=amd64", "CGO_ENABLED=0")
				return build.Run() == nil
			}
			require.True(t, builds("github.com/klauspost/reedsolomon", ""))
			require.False(t, builds("github.com/pyrit/pyrit", ""))
			require.True(t, builds("github.com/pyrit/pyrit", "purego"))
		},
	})
}

// The names of the errors are read from the page.
func TestErrors(t *testing.T) {
	there := map[string]error{"ErrInvShardNum": rs.ErrInvShardNum, "ErrMaxShardNum": rs.ErrMaxShardNum, "ErrTooFewShards": rs.ErrTooFewShards,
		"ErrShardNoData": rs.ErrShardNoData, "ErrShardSize": rs.ErrShardSize, "ErrInvalidShardSize": rs.ErrInvalidShardSize,
		"ErrInvalidInput": rs.ErrInvalidInput, "ErrReconstructRequired": rs.ErrReconstructRequired, "ErrShortData": rs.ErrShortData}
	here := map[string]error{"ErrInvalidCode": pyrit.ErrInvalidCode, "ErrShardCount": pyrit.ErrShardCount, "ErrShardSize": pyrit.ErrShardSize,
		"ErrTooFewShards": pyrit.ErrTooFewShards, "ErrOutOfRange": pyrit.ErrOutOfRange}
	b := func(size int) []byte { return make([]byte, size) }
	type call = func(rs.Encoder) error
	tests, rows := map[string]func(*testing.T){}, rowsOf(t, "Errors")
	add := func(row string, theirs, ours error) {
		tests[row] = func(t *testing.T) {
			require.Error(t, errors.Join(theirs, ours))
			require.ErrorIs(t, theirs, there[strings.Trim(rows[row][0], "`")])
			require.ErrorIs(t, ours, here[strings.Trim(rows[row][1], "`")])
		}
	}
	for row, k := range map[string]int{"no data shards": 0, "too many shards": 70000} {
		add(row, second(rs.New(k, 2)), second(pyrit.NewEncoder(k, 2, pyrit.Auto)))
	}
	large, wide := both(300, 2)
	add("a size that the code cannot take", large.Encode(wide.AllocAligned(3)), wide.Encode(wide.AllocAligned(3)))
	peer, own := both(2, 1)
	for row, fail := range map[string]call{
		"a slice of the wrong length":            func(e rs.Encoder) error { return e.Encode([][]byte{b(1), b(1)}) },
		"fewer than k shards present":            func(e rs.Encoder) error { return e.Reconstruct([][]byte{b(1), nil, nil}) },
		"`Reconstruct` with every shard missing": func(e rs.Encoder) error { return e.Reconstruct(make([][]byte, 3)) },
		"`Encode` of empty shards":               func(e rs.Encoder) error { return e.Encode(make([][]byte, 3)) },
		"shards of different sizes":              func(e rs.Encoder) error { return e.Encode([][]byte{b(1), b(2), b(1)}) },
		"`EncodeIdx` with a bad index":           func(e rs.Encoder) error { return e.EncodeIdx(b(1), 2, [][]byte{b(1)}) },
		"`Join` with a data shard missing":       func(e rs.Encoder) error { return e.Join(io.Discard, [][]byte{nil, b(1)}, 2) },
		"`Join` of more than the shards hold":    func(e rs.Encoder) error { return e.Join(io.Discard, [][]byte{b(1), b(1)}, 3) },
		"`Update` without the old shard or a parity shard": func(e rs.Encoder) error {
			return e.Update([][]byte{nil, b(1), b(1)}, [][]byte{b(1), nil})
		},
		"`DecodeIdx` with an input that was not expected": func(e rs.Encoder) error {
			return e.(rs.Extensions).DecodeIdx([][]byte{b(1), nil, nil}, []bool{false, true, true}, [][]byte{b(1), nil, nil})
		},
	} {
		add(row, fail(peer), fail(own))
	}
	tests["a reader or a writer that fails"] = func(t *testing.T) {
		stream, broken := must(rs.NewStream(2, 1)), iotest.ErrReader(io.ErrClosedPipe)
		_, closed := io.Pipe()
		closed.Close()
		require.ErrorAs(t, stream.Encode([]io.Reader{broken, broken}, []io.Writer{io.Discard}), new(rs.StreamReadError))
		require.ErrorAs(t, stream.Encode(readersOf(b(1), b(1)), []io.Writer{closed}), new(rs.StreamWriteError))
		require.ErrorAs(t, own.EncodeStream([]io.Reader{broken, broken}, []io.Writer{io.Discard}), new(*pyrit.ShardError))
		require.ErrorAs(t, own.EncodeStream(readersOf(b(1), b(1)), []io.Writer{closed}), new(*pyrit.ShardError))
	}
	runRows(t, "Errors", tests)
}
