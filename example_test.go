package pyrit_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/pyrit/pyrit"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// stripe returns text as three data and four parity shards.
func stripe(text string) (*pyrit.Encoder, [][]byte) {
	enc, err := pyrit.NewEncoder(3, 4, pyrit.Auto)
	check(err)
	shards, err := enc.Split([]byte(text))
	check(err)
	check(enc.Encode(shards))
	return enc, shards
}

func Example() {
	data := []byte("any ten of the fourteen shards will do\n")
	enc, err := pyrit.NewEncoder(10, 4, pyrit.Auto)
	check(err)
	shards, err := enc.Split(data)
	check(err)
	check(enc.Encode(shards))

	shards[0], shards[3], shards[7], shards[12] = nil, nil, nil, nil

	check(enc.Reconstruct(shards))
	check(enc.Join(os.Stdout, shards, len(data)))
	// Output: any ten of the fourteen shards will do
}

func ExampleEncoder_Verify() {
	enc, shards := stripe("one two six ")
	fmt.Println(enc.Verify(shards))
	shards[1][0] ^= 1
	fmt.Println(enc.Verify(shards))
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleEncoder_ReconstructSome() {
	enc, shards := stripe("one two six ")
	shards[0], shards[1] = nil, nil
	check(enc.ReconstructSome(shards, []bool{false, true, false}))
	fmt.Printf("%q\n", shards[:3])
	// Output: ["" "two " "six "]
}

func ExampleEncoder_Update() {
	enc, shards := stripe("one two six ")
	ten := []byte("ten ")
	check(enc.Update(shards, [][]byte{nil, ten, nil}))
	shards[1] = ten // Update changes only the parity
	fmt.Println(enc.Verify(shards))
	// Output: true <nil>
}

func ExampleEncoder_EncodeIdx() {
	enc, shards := stripe("one two six ")
	parity := shards[3:]
	for _, p := range parity {
		clear(p)
	}
	for _, idx := range []int{2, 0, 1} { // as they arrive
		check(enc.EncodeIdx(shards[idx], idx, parity))
	}
	fmt.Println(enc.Verify(shards))
	// Output: true <nil>
}

func ExampleEncoder_Correct() {
	enc, shards := stripe("one two six ")
	shards[0] = nil        // known to be lost
	copy(shards[2], "ten") // wrong, and nobody knows
	repaired, err := enc.Correct(shards)
	check(err)
	fmt.Printf("%v %q\n", repaired, shards[:3])
	// Output: [0 2] ["one " "two " "six "]
}

// This is what ReconstructRange does: it rebuilds eleven bytes of a lost shard from short pieces of three others.
func ExampleEncoder_AlignRange() {
	enc, stored := stripe(strings.Repeat(".", 700) + "hello world" + strings.Repeat(".", 2289))
	const lost, off, n = 0, 700, 11

	start, end, err := enc.AlignRange(int64(len(stored[1])), off, n)
	check(err)
	pieces := make([][]byte, enc.TotalShards())
	for _, i := range []int{1, 2, 5} {
		pieces[i] = stored[i][start:end]
	}
	check(enc.ReconstructSome(pieces, []bool{true, false, false}))
	fmt.Printf("read %d to %d: %s\n", start, end, pieces[lost][off-start:][:n])
	// Output: read 640 to 768: hello world
}

func ExampleEncoder_EncodeStream() {
	enc, err := pyrit.NewEncoder(2, 1, pyrit.Auto)
	check(err)
	var parity bytes.Buffer
	check(enc.EncodeStream([]io.Reader{strings.NewReader("ABC"), strings.NewReader("   ")}, []io.Writer{&parity}))
	fmt.Println(parity.String()) // the first parity shard is the XOR of the data
	// Output: abc
}

func ExampleEncoder_VerifyStream() {
	enc, shards := stripe("one two six ")
	var streams []io.Reader
	for _, shard := range shards {
		streams = append(streams, bytes.NewReader(shard))
	}
	fmt.Println(enc.VerifyStream(streams))
	// Output: true <nil>
}

// A stream that turns out to be cut short is named, and the next try goes without it.
func ExampleEncoder_ReconstructStream() {
	enc, shards := stripe("one two six ")
	shards[0], shards[2] = nil, shards[2][:1]
	for {
		have, fill := make([]io.Reader, 7), make([]io.Writer, 7)
		for i, shard := range shards {
			if shard != nil {
				have[i] = bytes.NewReader(shard)
			}
		}
		var rebuilt bytes.Buffer
		fill[0] = &rebuilt
		err := enc.ReconstructStream(have, fill)
		if bad := new(pyrit.ShardError); errors.As(err, &bad) && have[bad.Index] != nil {
			fmt.Println("without shard", bad.Index)
			shards[bad.Index] = nil
			continue
		}
		check(err)
		fmt.Printf("%q\n", rebuilt.String())
		return
	}
	// Output:
	// without shard 2
	// "one "
}

func ExampleWithConcurrency() {
	enc, err := pyrit.NewEncoder(10, 4, pyrit.Auto, pyrit.WithConcurrency(4))
	check(err)
	shards, err := enc.Split(bytes.Repeat([]byte("large"), 2<<20))
	check(err)
	check(enc.Encode(shards))
	fmt.Println(enc.Verify(shards))
	// Output: true <nil>
}

func ExampleWithMatrix() {
	_, err := pyrit.NewEncoder(3, 2, 4, pyrit.WithMatrix([][]uint64{{1, 1, 1}, {1, 2, 2}}))
	fmt.Println(err)
	// Output: pyrit: invalid code: the matrix is not MDS: it would not survive the loss of shards 1, 2
}

// A degraded read, at any offset, with two shards lost.
func ExampleEncoder_ReconstructRange() {
	enc, stored := stripe(strings.Repeat(".", 700) + "hello world" + strings.Repeat(".", 2289))
	have := make([]io.ReaderAt, enc.TotalShards())
	for i := 2; i < len(have); i++ { // Shards 0 and 1 are lost.
		have[i] = bytes.NewReader(stored[i])
	}
	dst := make([][]byte, enc.TotalShards())
	dst[0] = make([]byte, 11)
	check(enc.ReconstructRange(dst, have, int64(len(stored[0])), 700))
	fmt.Printf("%s\n", dst[0])
	// Output: hello world
}

// A buffer with room for all seven shards, as a pool would hold.
func ExampleEncoder_SplitInPlace() {
	enc, err := pyrit.NewEncoder(3, 4, pyrit.Auto)
	check(err)
	buffer := append(make([]byte, 0, 7*4), "one two six"...)
	shards, err := enc.SplitInPlace(buffer)
	check(err)
	check(enc.Encode(shards))
	fmt.Printf("%q %t\n", shards[:3], &shards[6][0] == &buffer[:28][24])
	// Output: ["one " "two " "six\x00"] true
}

// Five shards have rot, but no block has it in more than two.
func ExampleEncoder_CorrectBlocks() {
	enc, shards := stripe(strings.Repeat("rot ", 3000))
	for i := range 5 {
		shards[i][i*800] ^= 1
	}
	_, err := enc.Correct(shards)
	fmt.Println(errors.Is(err, pyrit.ErrUncorrectable))
	fmt.Println(enc.CorrectBlocks(shards))
	// Output:
	// true
	// [0 1 2 3 4] <nil>
}

// Shard 1 is rebuilt from three others, of which only one is in memory at a time.
func ExampleEncoder_DecodeIdx() {
	enc, stored := stripe("one two six ")
	expected := []bool{2: true, 4: true, 6: true}
	dst := make([][]byte, 7)
	dst[1] = make([]byte, 4)
	for _, i := range []int{6, 2, 4} {
		input := make([][]byte, 7)
		input[i] = stored[i]
		check(enc.DecodeIdx(dst, expected, input))
	}
	fmt.Printf("%q\n", dst[1])
	// Output: "two "
}

func ExampleEncoder_AllocAligned() {
	enc, err := pyrit.NewEncoder(2, 1, pyrit.Auto)
	check(err)
	shards := enc.AllocAligned(3)
	copy(shards[0], "ABC")
	copy(shards[1], "   ")
	check(enc.Encode(shards))
	fmt.Printf("%q\n", shards)
	// Output: ["ABC" "   " "abc"]
}

func ExampleEncoder_Needs() {
	enc, err := pyrit.NewEncoder(4, 2, pyrit.Auto)
	check(err)
	nearestFirst := []int{5, 4, 3, 2, 1} // Shard 0 is lost.
	for _, want := range [][]int{{1}, {0}, {0, 1}} {
		needs, err := enc.Needs(want, nearestFirst)
		check(err)
		fmt.Println(want, "needs", needs)
	}
	// Output:
	// [1] needs [1]
	// [0] needs [5 4 3 2]
	// [0 1] needs [5 4 3 1]
}

// Of the four parity shards, 12 and 13 are global, and 14 and 15 are those of the two groups.
func ExampleWithLocalGroups() {
	enc, err := pyrit.NewEncoder(12, 4, pyrit.Auto, pyrit.WithLocalGroups([][]int{{0, 1, 2, 3, 4, 5}, {6, 7, 8, 9, 10, 11}}))
	check(err)
	shards, err := enc.Split([]byte("one two six ten red sky map owl fig elm oak yew "))
	check(err)
	check(enc.Encode(shards))

	needs, err := enc.Needs([]int{2}, []int{0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
	check(err)
	fetched := make([][]byte, 16)
	for _, s := range needs {
		fetched[s] = shards[s]
	}
	check(enc.ReconstructSome(fetched, []bool{2: true, 15: false}))
	fmt.Printf("%q from %v\n", fetched[2], needs)
	// Output: "six " from [0 1 3 4 5 14]
}

// With a delay on each reader, the three reads would take as long as one.
func ExampleWithParallelReads() {
	enc, err := pyrit.NewEncoder(3, 2, pyrit.Auto, pyrit.WithParallelReads(3))
	check(err)
	shards, err := enc.Split([]byte("first..second.third.."))
	check(err)
	check(enc.Encode(shards))

	disks := []io.ReaderAt{nil, nil, bytes.NewReader(shards[2]), bytes.NewReader(shards[3]), bytes.NewReader(shards[4])}
	dst := [][]byte{1: make([]byte, 6), 4: nil}
	check(enc.ReconstructRange(dst, disks, int64(len(shards[2])), 0))
	fmt.Printf("%s\n", dst[1])
	// Output: second
}

// Shard 3 is lost. Thirteen others each send half of their size, where ten would have had to send all.
func ExampleEncoder_PlanRepair() {
	enc, err := pyrit.NewEncoder(10, 4, pyrit.Auto)
	check(err)
	shards, err := enc.Split(bytes.Repeat([]byte("0123456789abcdefg"), 10000)[:160000])
	check(err)
	check(enc.Encode(shards))

	repair, err := enc.PlanRepair(3, []int{0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13})
	check(err)
	var traces [][]byte
	moved := 0
	for _, helper := range repair.Helpers() {
		trace, err := enc.Trace(nil, shards[helper.Shard], helper.Masks) // This runs on the helper's server.
		check(err)
		traces, moved = append(traces, trace), moved+len(trace)
	}
	rebuilt := make([]byte, len(shards[0]))
	check(repair.Rebuild(rebuilt, traces))
	fmt.Println(bytes.Equal(rebuilt, shards[3]), moved, "bytes in place of", 10*len(rebuilt))
	// Output: true 104000 bytes in place of 160000
}
