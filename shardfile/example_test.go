package shardfile_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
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
	object := r.Section(context.Background(), 0, r.Size())
	defer object.Close()
	_, err = io.Copy(os.Stdout, object)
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

// getFrom returns a ranged GET of a file on a web server.
func getFrom(url string) shardfile.GetFunc {
	return func(ctx context.Context, off, n int64) (body io.ReadCloser, size int64, err error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
		if err != nil {
			return nil, 0, err
		}
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", off, off+n-1))
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return nil, 0, err
		}
		var first, last int64
		contentRange := response.Header.Get("Content-Range")
		if _, err = fmt.Sscanf(contentRange, "bytes %d-%d/%d", &first, &last, &size); err == nil && first == off {
			return response.Body, size, nil
		}
		response.Body.Close()
		if _, err = fmt.Sscanf(contentRange, "bytes */%d", &size); err == nil { // The range is past the end.
			return http.NoBody, size, nil
		}
		if response.StatusCode == http.StatusNotFound {
			return nil, 0, fs.ErrNotExist
		}
		return nil, 0, fmt.Errorf("%s, and not the range that was asked for", response.Status)
	}
}

// Each shard is on a server of its own. One server is down from the start, and one stops later.
func ExampleRemote() {
	var servers []*httptest.Server
	var remotes []shardfile.Source
	for _, shard := range store(strings.Repeat(".", 600000) + "hello world\n" + strings.Repeat(".", 400000)) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(shard))
		}))
		defer server.Close()
		servers, remotes = append(servers, server), append(remotes, shardfile.Remote(server.URL, getFrom(server.URL)))
	}

	servers[0].Close()
	ctx := context.Background()
	r, err := shardfile.OpenContext(ctx, remotes, len(remotes))
	check(err)
	servers[1].Close()

	text := r.Section(ctx, 600000, 12)
	defer text.Close()
	_, err = io.Copy(os.Stdout, text)
	check(err)
	// Output: hello world
}

// Five of the six destinations will do. The shard that was not stored is made later from the others.
func ExamplePut() {
	ctx, shards, isDown := context.Background(), make([][]byte, 6), map[int]bool{3: true}
	put := func(_ context.Context, shard int, body io.Reader) error {
		if isDown[shard] {
			return errors.New("the server is down")
		}
		all, err := io.ReadAll(body)
		if err == nil {
			shards[shard] = all
		}
		return err
	}
	failed, err := shardfile.Put(ctx, strings.NewReader("an object"), 4, 2, put, shardfile.PutOptions{Quorum: 5, Patience: time.Minute})
	check(err)
	fmt.Println(failed[0].Index, failed[0].Err)

	clear(isDown)
	r, err := shardfile.Open(sources(shards...))
	check(err)
	_, err = r.PutShards(ctx, []int{failed[0].Index}, put, shardfile.PutOptions{})
	check(err)
	size, err := shardfile.ShardSize(4, 2, r.Size())
	check(err)
	fmt.Println(len(shards[3]), size)
	// Output:
	// 3 the server is down
	// 95 95
}

// A store keeps the Info's text in its database. A read then asks only for the chunk that it needs.
func ExampleOpenInfo() {
	ctx, shards := context.Background(), make([][]byte, 6)
	put := func(_ context.Context, shard int, body io.Reader) (err error) {
		shards[shard], err = io.ReadAll(body)
		return err
	}
	object := strings.NewReader(strings.Repeat(".", 600000) + "hello world" + strings.Repeat(".", 400000))
	info, _, err := shardfile.PutObject(ctx, object, object.Size(), 4, 2, put, shardfile.PutOptions{})
	check(err)
	column, err := info.MarshalText()
	check(err)

	var remotes []shardfile.Source
	for i, shard := range shards {
		remotes = append(remotes, shardfile.Remote("memory", func(_ context.Context, off, n int64) (io.ReadCloser, int64, error) {
			fmt.Println("shard", i, "is asked for", n, "bytes")
			return io.NopCloser(io.NewSectionReader(bytes.NewReader(shard), off, n)), int64(len(shard)), nil
		}))
	}
	var stored shardfile.Info
	check(stored.UnmarshalText(column))
	r, err := shardfile.OpenInfo(stored, remotes, 1)
	check(err)
	text := make([]byte, 11)
	_, err = r.ReadAt(text, 600000)
	check(err)
	fmt.Printf("%s\n", text)
	// Output:
	// shard 1 is asked for 65540 bytes
	// hello world
}
