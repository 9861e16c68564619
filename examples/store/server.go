package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// A server serves one shard over HTTP.
type server struct {
	url  string
	http *http.Server
}

func startServer(shard []byte, delay time.Duration) (*server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &server{url: "http://" + listener.Addr().String(), http: &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(delay)
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(shard))
		}),
	}}
	go s.http.Serve(listener) // It returns once the server is stopped.
	return s, nil
}

func (s *server) stop() { s.http.Close() }

// fetch returns the bytes of the shard from start up to end.
func (s *server) fetch(ctx context.Context, start, end int64) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", start, end-1))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusPartialContent {
		return nil, fmt.Errorf("%s: %s", s.url, response.Status)
	}
	piece := make([]byte, end-start)
	if _, err := io.ReadFull(response.Body, piece); err != nil {
		return nil, err
	}
	return piece, nil
}
