package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/stretchr/testify/require"
)

const accessKey, secretKey, region = "example-access", "example-secret", "us-east-1"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// startMinIO runs a real server until the test ends.
func startMinIO(t testing.TB) *url.URL {
	program, err := exec.LookPath("minio")
	if err != nil {
		t.Skip("needs the program minio on the path; conda-forge has it as minio-server")
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	endpoint := &url.URL{Scheme: "http", Host: listener.Addr().String()}
	listener.Close()
	server := exec.Command(program, "server", "--quiet", "--address", endpoint.Host, "--console-address", "127.0.0.1:0", t.TempDir())
	server.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "MINIO_ROOT_USER=" + accessKey, "MINIO_ROOT_PASSWORD=" + secretKey,
		"MINIO_BROWSER=off", "MINIO_UPDATE=off"}
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		server.Process.Kill()
		server.Wait()
	})
	probe := must(newPlace(endpoint.String(), region, accessKey, secretKey))
	require.Eventually(t, func() bool {
		_, err := probe.client.ListBuckets(t.Context())
		return err == nil
	}, time.Minute, 50*time.Millisecond, "MinIO does not answer")
	return endpoint
}

// A proxy stands before one bucket.
type proxy struct {
	next           http.Handler
	delay          atomic.Int64 // This is a time.Duration, before each request.
	bytesPerSecond atomic.Int64 // If this is not 0, it limits each response.
	refuses, hangs atomic.Bool
	requests       atomic.Int64
	end            <-chan struct{}
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.requests.Add(1)
	time.Sleep(time.Duration(p.delay.Load()))
	switch {
	case p.refuses.Load():
		panic(http.ErrAbortHandler)
	case p.hangs.Load():
		<-p.end
	default:
		p.next.ServeHTTP(&link{w, p.bytesPerSecond.Load(), time.Now()}, r)
	}
}

// A link is a response that flows no faster than a rate. Like a wire, it cannot make up for long idle times.
type link struct {
	http.ResponseWriter
	bytesPerSecond int64
	free           time.Time // free is when all that was written will have been sent.
}

func (l *link) Write(b []byte) (int, error) {
	const slack = 5 * time.Millisecond // A sleep may take this much too long.
	if l.bytesPerSecond > 0 {
		if time.Since(l.free) > slack {
			l.free = time.Now().Add(-slack)
		}
		l.free = l.free.Add(time.Duration(int64(len(b)) * int64(time.Second) / l.bytesPerSecond))
		time.Sleep(time.Until(l.free))
	}
	return l.ResponseWriter.Write(b)
}

// newStore returns a store of 10+4 buckets, each behind a proxy.
func newStore(t testing.TB) (s store, proxies []*proxy) {
	endpoint := startMinIO(t)
	s = store{catalog: &catalog{dir: t.TempDir()}, m: 4, patience: time.Minute}
	for i := range 14 {
		forward := httputil.NewSingleHostReverseProxy(endpoint)
		forward.ErrorLog = log.New(io.Discard, "", 0)
		p := &proxy{next: forward, end: t.Context().Done()}
		server := httptest.NewServer(p)
		t.Cleanup(server.Close)
		s.places, proxies = append(s.places, must(newPlace(fmt.Sprint(server.URL, "/bucket", i), region, accessKey, secretKey))), append(proxies, p)
		require.NoError(t, s.places[i].client.MakeBucket(t.Context(), s.places[i].bucket, minio.MakeBucketOptions{}))
	}
	return s, proxies
}
