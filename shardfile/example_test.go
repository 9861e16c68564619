package shardfile_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"time"

	"github.com/pyrit/pyrit/shardfile"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// store returns text as four data and two parity shards.
func store(text string) (shards [][]byte) {
	buffers, writers := make([]bytes.Buffer, 6), make([]io.Writer, 6)
	for i := range writers {
		writers[i] = &buffers[i]
	}
	w, err := shardfile.NewWriter(writers, 4, 2)
	check(err)
	_, err = io.Copy(w, strings.NewReader(text))
	check(err)
	check(w.Close())
	for i := range buffers {
		shards = append(shards, buffers[i].Bytes())
	}
	return shards
}

func sources(shards ...[]byte) (all []shardfile.Source) {
	for _, shard := range shards {
		all = append(all, bytes.NewReader(shard))
	}
	return all
}

func Example() {
	var a, b, c bytes.Buffer
	w, err := shardfile.NewWriter([]io.Writer{&a, &b, &c}, 2, 1)
	check(err)
	_, err = io.WriteString(w, "any two of the three will do, in any order\n")
	check(err)
	check(w.Close())

	r, err := shardfile.Open([]shardfile.Source{bytes.NewReader(c.Bytes()), bytes.NewReader(b.Bytes())})
	check(err)
	_, err = io.Copy(os.Stdout, io.NewSectionReader(r, 0, r.Size()))
	check(err)
	// Output: any two of the three will do, in any order
}

func ExampleCheck() {
	shards := store("one shard is lost, and one has a flipped bit")
	shards[1][50] ^= 1
	report, err := shardfile.Check(sources(shards[5], shards[1], []byte("notes"), shards[0], shards[2], shards[3]))
	check(err)
	for _, s := range report.Sources {
		fmt.Println(s.Index, s.State)
	}
	fmt.Println(report.NeedRepair, report.Recoverable())
	// Output:
	// 5 intact
	// 1 damaged
	// -1 not a shard
	// 0 intact
	// 2 intact
	// 3 intact
	// [1 4] true
}

func ExampleRepair() {
	shards := store("the first shard comes back exactly as it was")
	var first bytes.Buffer
	check(shardfile.Repair(sources(shards[1:]...), []io.Writer{0: &first, 5: nil}))
	fmt.Println(bytes.Equal(first.Bytes(), shards[0]))
	// Output: true
}

// A remote reads a file on a web server by range requests.
type remote string

func (url remote) ReadAt(b []byte, off int64) (int, error) {
	request, err := http.NewRequest(http.MethodGet, string(url), nil)
	if err != nil {
		return 0, err
	}
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", off, off+int64(len(b))-1))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusPartialContent {
		return 0, fmt.Errorf("%s: %s", url, response.Status)
	}
	return io.ReadFull(response.Body, b)
}

// Each shard is on a server of its own. One server is down from the start, and one stops later.
func ExampleOpen_http() {
	var servers []*httptest.Server
	var remotes []shardfile.Source
	for _, shard := range store(strings.Repeat(".", 600000) + "hello world" + strings.Repeat(".", 400000)) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(shard))
		}))
		defer server.Close()
		servers = append(servers, server)
		remotes = append(remotes, io.NewSectionReader(remote(server.URL), 0, int64(len(shard))))
	}

	servers[0].Close()
	r, err := shardfile.Open(remotes)
	check(err)
	servers[1].Close()

	text := make([]byte, 11)
	_, err = r.ReadAt(text, 600000)
	check(err)
	fmt.Printf("%s, in %d bytes\n", text, r.Size())
	// Output: hello world, in 1000011 bytes
}
