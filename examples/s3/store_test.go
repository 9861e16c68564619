package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func (p place) copyShard(ctx context.Context, w io.Writer, key string) error {
	body, _, _, err := p.client.GetObject(ctx, p.bucket, key, minio.GetObjectOptions{})
	if err == nil {
		defer body.Close()
		_, err = io.Copy(w, body)
	}
	return err
}

func indexesOf(failed []*pyrit.ShardError) (indexes []int) {
	for _, failure := range failed {
		indexes = append(indexes, failure.Index)
	}
	return indexes
}

func TestOnMinIO(t *testing.T) {
	s, proxies := newStore(t)
	ctx, data := t.Context(), randomBytes(30e6)
	requireObject := func(t *testing.T, key string, want []byte) {
		var got bytes.Buffer
		must(s.run(ctx, "get", key, &got))
		require.True(t, bytes.Equal(want, got.Bytes()))
	}
	run := func(name string, test func(t *testing.T)) {
		t.Run(name, test)
		for _, p := range proxies {
			p.delay.Store(0)
			p.refuses.Store(false)
			p.hangs.Store(false)
		}
	}
	path := filepath.Join(t.TempDir(), "object")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	require.Empty(t, must(s.run(ctx, "put", path, nil)))

	run("get past bad servers", func(t *testing.T) {
		requireObject(t, "object", data)
		proxies[0].refuses.Store(true)
		proxies[3].hangs.Store(true)
		proxies[5].delay.Store(int64(time.Second))
		requireObject(t, "object", data)
		for _, p := range proxies[6:9] {
			p.refuses.Store(true)
		}
		proxies[3].refuses.Store(true)
		_, err := s.run(ctx, "get", "object", io.Discard)
		require.ErrorIs(t, err, shardfile.ErrUnreadable)
	})
	run("small objects", func(t *testing.T) {
		for _, size := range []int{0, 1000} {
			key := fmt.Sprint("small", size)
			require.Empty(t, must(s.put(ctx, key, bytes.NewReader(data[:size]), int64(size))))
			before := proxies[1].requests.Load()
			requireObject(t, key, data[:size])
			require.LessOrEqual(t, proxies[1].requests.Load(), before+1)
		}
	})
	run("serve", func(t *testing.T) {
		request, response := httptest.NewRequest(http.MethodGet, "/object", nil), httptest.NewRecorder()
		request.Header.Set("Range", "bytes=12345678-14000000")
		s.ServeHTTP(response, request)
		require.Equal(t, http.StatusPartialContent, response.Code)
		require.True(t, bytes.Equal(data[12345678:14000001], response.Body.Bytes()))
		require.HTTPStatusCode(t, s.ServeHTTP, http.MethodGet, "/absent", nil, http.StatusNotFound)
	})
	run("repair", func(t *testing.T) {
		var first, second [2]bytes.Buffer
		for i, shard := range []int{2, 11} {
			require.NoError(t, s.places[shard].copyShard(ctx, &first[i], "object"))
		}
		require.NoError(t, s.places[2].client.RemoveObject(ctx, s.places[2].bucket, "object", minio.RemoveObjectOptions{}))
		require.NoError(t, s.places[11].put(ctx, "object", bytes.NewReader(first[1].Bytes()[:99999]), 99999))
		proxies[7].refuses.Store(true)
		var out bytes.Buffer
		require.Equal(t, []int{7}, indexesOf(must(s.run(ctx, "repair", "object", &out))))
		require.Contains(t, out.String(), "[2 7 11]")
		for i, shard := range []int{2, 11} {
			require.NoError(t, s.places[shard].copyShard(ctx, &second[i], "object"))
			require.True(t, bytes.Equal(first[i].Bytes(), second[i].Bytes()))
		}
	})
	run("put to a quorum", func(t *testing.T) {
		hasty := s
		hasty.patience = 3 * time.Second
		proxies[1].refuses.Store(true)
		proxies[12].hangs.Store(true)
		require.Equal(t, []int{1, 12}, indexesOf(must(hasty.put(ctx, "quorum", bytes.NewReader(data), int64(len(data))))))
		requireObject(t, "quorum", data)
		proxies[2].refuses.Store(true)
		proxies[3].refuses.Store(true)
		_, err := hasty.put(ctx, "too few", bytes.NewReader(data), int64(len(data)))
		require.ErrorIs(t, err, pyrit.ErrTooFewShards)
	})
	run("a failed put stores nothing", func(t *testing.T) {
		_, err := s.put(ctx, "cut", io.MultiReader(bytes.NewReader(data[:25e6]), iotest.ErrReader(io.ErrClosedPipe)), int64(len(data)))
		require.ErrorIs(t, err, io.ErrClosedPipe)
		require.HTTPStatusCode(t, s.ServeHTTP, http.MethodGet, "/cut", nil, http.StatusNotFound)
	})
}

// BenchmarkGet opens and reads an object, and in turn its ten data shards by plain GETs, through proxies that add 20 ms.
func BenchmarkGet(b *testing.B) {
	s, proxies := newStore(b)
	for _, size := range []int64{200e6, 1000e6} {
		key := fmt.Sprint(size/1e6, "MB")
		must(s.put(b.Context(), key, io.LimitReader(rand.NewChaCha8([32]byte{}), size), size))
		for _, link := range []int64{50e6, 0} {
			for _, p := range proxies {
				p.delay.Store(int64(20 * time.Millisecond))
				p.bytesPerSecond.Store(link)
			}
			b.Run(key+map[int64]string{50e6: "/50MBps-links", 0: "/unlimited-links"}[link], func(b *testing.B) {
				var ours, plain time.Duration
				for b.Loop() {
					start := time.Now()
					must(s.run(b.Context(), "get", key, io.Discard))
					ours, start = ours+time.Since(start), time.Now()
					var gets sync.WaitGroup
					for _, p := range s.places[:10] {
						gets.Go(func() { must(0, p.copyShard(b.Context(), io.Discard, key)) })
					}
					gets.Wait()
					plain += time.Since(start)
				}
				b.ReportMetric(float64(b.N)*float64(size)/1e6/ours.Seconds(), "MB/s")
				b.ReportMetric(plain.Seconds()/ours.Seconds(), "of-plain")
			})
		}
	}
}
