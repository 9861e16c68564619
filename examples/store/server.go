package main

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/pyrit/pyrit"
)

// fetchTimeout is how long a request may take, so that a server which hangs counts as down.
var fetchTimeout = 10 * time.Second

// A server serves one shard over HTTP: any range of it at /, and a trace of it at /trace?masks=HEX.
type server struct {
	url       string
	http      *http.Server
	shardSize int64
	read      atomic.Int64 // read counts the bytes that it has read from its storage.
}

func startServer(encoder *pyrit.Encoder, shard []byte, delay time.Duration) (*server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s, routes := &server{url: "http://" + listener.Addr().String(), shardSize: int64(len(shard))}, http.NewServeMux()
	storage := func() *io.SectionReader {
		return io.NewSectionReader(countingReader{bytes.NewReader(shard), &s.read}, 0, s.shardSize)
	}
	routes.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, storage())
	})
	routes.HandleFunc("GET /trace", func(w http.ResponseWriter, r *http.Request) {
		masks, err := hex.DecodeString(r.FormValue("masks"))
		if err == nil {
			err = writeTrace(w, encoder, storage(), masks)
		}
		if errors.Is(err, errStorage) { // A part may have been sent, which must not look complete.
			panic(http.ErrAbortHandler)
		} else if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	})
	s.http = &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(delay)
		w.Header().Set("Content-Type", "application/octet-stream")
		routes.ServeHTTP(w, r)
	})}
	go s.http.Serve(listener) // It returns once the server is stopped.
	return s, nil
}

var errStorage = errors.New("the shard cannot be read")

// writeTrace streams the trace of a shard. The traces of pieces of whole blocks join up to that of the shard.
func writeTrace(w io.Writer, encoder *pyrit.Encoder, shard *io.SectionReader, masks []byte) (err error) {
	const blocksPerPiece = 512
	piece, trace := make([]byte, blocksPerPiece*encoder.BlockSize()), []byte(nil)
	for left := shard.Size(); left > 0 && err == nil; left -= int64(len(piece)) {
		piece = piece[:min(int64(len(piece)), left)]
		if _, err = io.ReadFull(shard, piece); err != nil {
			return errors.Join(errStorage, err)
		}
		if trace, err = encoder.Trace(trace[:0], piece, masks); err == nil {
			_, err = w.Write(trace)
		}
	}
	return err
}

type countingReader struct {
	io.ReaderAt
	count *atomic.Int64
}

func (r countingReader) ReadAt(b []byte, off int64) (int, error) {
	n, err := r.ReaderAt.ReadAt(b, off)
	r.count.Add(int64(n))
	return n, err
}

func (s *server) stop() { s.http.Close() }

// fetch returns the bytes of the shard from start up to end.
func (s *server) fetch(ctx context.Context, start, end int64) ([]byte, error) {
	span := fmt.Sprintf("%d-%d", start, end-1)
	piece, header, err := s.get(ctx, "/", http.Header{"Range": {"bytes=" + span}})
	if err != nil {
		return nil, err
	}
	if got := header.Get("Content-Range"); got != fmt.Sprintf("bytes %s/%d", span, s.shardSize) ||
		int64(len(piece)) != end-start {
		return nil, fmt.Errorf("%s: asked for the bytes %s, and got %d bytes as %q", s.url, span, len(piece), got)
	}
	return piece, nil
}

// fetchTrace returns a trace at width w. A helper that fails halfway ends its answer early, so the length is checked.
func (s *server) fetchTrace(ctx context.Context, masks []byte, w int64) ([]byte, error) {
	trace, _, err := s.get(ctx, "/trace?masks="+hex.EncodeToString(masks), http.Header{})
	want := s.shardSize
	if len(masks) > 0 {
		want = s.shardSize/w*int64(len(masks)) + s.shardSize%w
	}
	if err == nil && int64(len(trace)) != want {
		err = fmt.Errorf("%s: a trace of %d bytes, need %d", s.url, len(trace), want)
	}
	return trace, err
}

// get returns the body and the header of a response. It reads no more than a shard.
func (s *server) get(ctx context.Context, path string, header http.Header) ([]byte, http.Header, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, nil, err
	}
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return nil, nil, fmt.Errorf("%s: %s", s.url, response.Status)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, s.shardSize))
	return body, response.Header, err
}
