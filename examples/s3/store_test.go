package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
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
	key := must(s.catalog.get("object")).Key
	requests := func() (n int64) {
		for _, p := range proxies {
			n += p.requests.Load()
		}
		return n
	}
	requireOneVersion := func(t *testing.T, name string) {
		for _, p := range s.places {
			var keys []string
			for object := range p.client.Client.ListObjects(ctx, p.bucket, minio.ListObjectsOptions{Prefix: name + "."}) {
				keys = append(keys, object.Key)
			}
			require.Equal(t, []string{must(s.catalog.get(name)).Key}, keys)
		}
	}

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
			requireObject(t, key, data[:size])
		}
	})
	run("a range takes one request", func(t *testing.T) {
		v, before, p := must(s.catalog.get("object")), requests(), make([]byte, 100)
		must(must(shardfile.OpenInfo(v.Info, s.sources(v.Key), 1)).ReadAt(p, 12345678))
		require.Equal(t, data[12345678:][:100], p)
		require.Equal(t, before+1, requests())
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
			require.NoError(t, s.places[shard].copyShard(ctx, &first[i], key))
		}
		require.NoError(t, s.places[2].remove(ctx, key))
		require.NoError(t, s.places[11].put(ctx, key, bytes.NewReader(first[1].Bytes()[:99999]), 99999))
		proxies[7].refuses.Store(true)
		var out bytes.Buffer
		require.Equal(t, []int{7}, indexesOf(must(s.run(ctx, "repair", "object", &out))))
		require.Contains(t, out.String(), "[2 7 11]")
		for i, shard := range []int{2, 11} {
			require.NoError(t, s.places[shard].copyShard(ctx, &second[i], key))
			require.True(t, bytes.Equal(first[i].Bytes(), second[i].Bytes()))
		}
	})
	run("a cut shard is damaged, and not unread", func(t *testing.T) {
		require.NoError(t, s.places[0].put(ctx, key, bytes.NewReader(data[:10]), 10))
		r := must(shardfile.OpenInfo(must(s.catalog.get("object")).Info, s.sources(key), 1))
		must(r.ReadAt(make([]byte, 1), 10<<16))
		require.Equal(t, []int{0}, r.NeedRepair())
		require.Empty(t, must(s.run(ctx, "repair", "object", io.Discard)))
	})
	run("two endpoints are swapped", func(t *testing.T) {
		swapped := s
		swapped.places = slices.Clone(s.places)
		swapped.places[1], swapped.places[4] = s.places[4], s.places[1]
		require.NoError(t, s.places[4].remove(ctx, key))
		require.Empty(t, must(swapped.run(ctx, "repair", "object", io.Discard)))
		for i, source := range must(shardfile.Check(s.sources(key))).Sources {
			require.Equal(t, shardfile.SourceReport{State: shardfile.Intact, Index: i}, source)
		}
		var got bytes.Buffer
		must(swapped.run(ctx, "get", "object", &got))
		require.True(t, bytes.Equal(data, got.Bytes()))
	})
	run("two writers use one name", func(t *testing.T) {
		versions, errs := [][]byte{data[:20e6], data[10e6:]}, make([]error, 2)
		var writers sync.WaitGroup
		for i, version := range versions {
			writers.Go(func() { _, errs[i] = s.put(ctx, "shared", bytes.NewReader(version), 20e6) })
		}
		writers.Wait()
		require.NoError(t, errors.Join(errs...))
		var got bytes.Buffer
		must(s.run(ctx, "get", "shared", &got))
		require.True(t, bytes.Equal(versions[0], got.Bytes()) || bytes.Equal(versions[1], got.Bytes()))
		requireOneVersion(t, "shared")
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
	run("a failed put keeps the old object", func(t *testing.T) {
		stops := io.MultiReader(bytes.NewReader(data[:15e6]), iotest.ErrReader(io.ErrClosedPipe))
		_, err := s.put(ctx, "object", stops, int64(len(data)))
		require.ErrorIs(t, err, io.ErrClosedPipe)
		for _, size := range []int64{10 << 16, int64(len(data)) + 1} {
			_, err = s.put(ctx, "object", bytes.NewReader(data), size)
			require.ErrorIs(t, err, pyrit.ErrOutOfRange)
		}
		requireObject(t, "object", data)
		requireOneVersion(t, "object")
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
						gets.Go(func() { must(0, p.copyShard(b.Context(), io.Discard, must(s.catalog.get(key)).Key)) })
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
