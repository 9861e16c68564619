//go:build go1.25

package shardfile

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

var weathers = flag.Int("weathers", 300, "the number of draws that TestAnyWeather runs")

// during returns a trouble that lasts for a while.
func during(from time.Time, length time.Duration, trouble func(context.Context, int64) error) func(context.Context, int64) error {
	return func(ctx context.Context, off int64) error {
		if since := time.Since(from); since < 0 || since >= length {
			return nil
		}
		return trouble(ctx, off)
	}
}

const forEver = 10000 * time.Hour

// TestAnyWeather draws what each server does, and when. The bytes must come if k servers are sound and
// out of reach for less than a second. Otherwise an error may come, but in the time that docs/servers.md states, and rightly named.
func TestAnyWeather(t *testing.T) {
	const k, m = 4, 2
	data := randomBytes(0, 3000000)
	shards, others := write(t, data, k, m, 16, 1), write(t, randomBytes(1, len(data)), k, m, 16, 2)
	info := must(Open(sourcesOf(shards))).Info()
	for seed := range effort(*weathers, 30) {
		inVirtualTime(t, fmt.Sprint(seed), func(t *testing.T) {
			random, start := testenv.NewRandom(seed), time.Now()
			order := []int{0, 1, 2, 3, 4, 5}
			if random.IntN(4) == 0 {
				order = random.Perm(k + m)
			}
			c, lost, unusable, hung := newCluster(t, make([][]byte, k+m)), []int{}, 0, 0
			for i, s := range c {
				s.shard = shards[order[i]]
				when := start.Add(time.Duration(random.IntN(3)*random.IntN(60)) * time.Millisecond)
				weather := random.IntN(4 + seed%3*4)
				t.Log("server", i, "has shard", order[i], "and weather", weather, "from", when.Sub(start))
				hung += oneIf(weather == 5 || weather == 6 || weather == 11)
				switch weather {
				case 1:
					s.slowness = time.Duration(1 + random.IntN(100))
				case 2:
					defer time.AfterFunc(time.Until(when), func() { s.forgotten.Store(s.requests.Load()) }).Stop()
				case 3:
					s.trouble = during(when, time.Duration(random.IntN(950))*time.Millisecond, diesAt(0, 0))
				case 4:
					s.trouble, unusable = during(when, forEver, diesAt(0, 0)), unusable+1
				case 5:
					s.trouble, unusable = during(when, forEver, hangsAt(0)), unusable+1
				case 6:
					s.trouble, unusable = during(when, 20*time.Second, hangsAt(0)), unusable+1
				case 10, 11:
					after := time.Duration(weather-10) * forEver
					s.trouble, unusable = diesAt(random.Int64N(int64(len(s.shard))), after), unusable+1
				case 7, 8, 9:
					s.shard = [][]byte{nil, others[order[i]], make([]byte, len(s.shard))}[weather-7]
					lost, unusable = append(lost, order[i]), unusable+1
				}
			}
			var got bytes.Buffer
			r, err := OpenInfo(info, c.sources(), k+m)
			if random.IntN(2) == 0 {
				r, err = Open(c.sources())
			}
			if err == nil && r.Info() != info { // It is the other object, which is no error without an Info.
				return
			}
			if err == nil && random.IntN(2) == 0 {
				p := make([]byte, len(data))
				n, readErr := r.ReadAt(p, 0)
				got.Write(p[:n])
				err = readErr
			} else if err == nil {
				section := r.Section(context.Background(), 0, r.Size())
				_, err = got.ReadFrom(section)
				section.Close()
			}
			require.True(t, bytes.HasPrefix(data, got.Bytes()))
			require.Less(t, time.Since(start), time.Minute+time.Duration(hung)*76*time.Second)
			if err == nil {
				require.Equal(t, len(data), got.Len())
			} else {
				require.Greater(t, unusable, m, "%v", err)
				require.True(t, len(lost) > m || errors.Is(err, ErrUnreadable), "%v", err)
				require.True(t, len(lost) > m || !bytes.Contains([]byte(err.Error()), []byte("data is lost")), "%v", err)
			}
			if r != nil && slices.IsSorted(order) {
				require.Subset(t, lost, append([]int{}, r.NeedRepair()...))
			}
			synctest.Wait()
		})
	}
}

func TestTroublesOfANetwork(t *testing.T) {
	data := randomBytes(0, 30e6)
	shards := write(t, data, 10, 4, 16, 1)
	// readOn reads the object, and calls trouble after its first third.
	readOn := func(t *testing.T, c cluster, trouble func()) (r *Reader, took time.Duration) {
		r = must(Open(c.sources()))
		section, want := r.Section(context.Background(), 0, r.Size()), &comparer{data}
		defer section.Close()
		must(io.CopyN(want, section, 10e6))
		trouble()
		start := time.Now()
		require.EqualValues(t, 20e6, must(io.Copy(want, section)))
		require.Empty(t, r.NeedRepair())
		return r, time.Since(start)
	}
	for _, isReversed := range []bool{false, true} {
		inVirtualTime(t, "parity is slow to open, and then a stream stalls", func(t *testing.T) {
			c := newCluster(t, shards)
			for _, s := range c[10:] {
				s.trouble = during(time.Now(), time.Millisecond, hangsAt(0))
			}
			stalls := c[2]
			if isReversed {
				slices.Reverse(c)
			}
			_, took := readOn(t, c, func() { stalls.forgotten.Store(1000) })
			require.Less(t, took, time.Second)
		})
	}
	inVirtualTime(t, "a router forgets every connection", func(t *testing.T) {
		c := newCluster(t, shards)
		_, took := readOn(t, c, func() {
			for _, s := range c {
				s.forgotten.Store(s.requests.Load())
			}
		})
		require.Less(t, took, 17*time.Second)
	})
	inVirtualTime(t, "all fail for 900 ms, again and again", func(t *testing.T) {
		c, start := newCluster(t, shards), time.Now()
		for _, s := range c {
			s.trouble = func(context.Context, int64) error {
				return [2]error{nil, errBroken}[oneIf(time.Since(start)%(1200*time.Millisecond) < 900*time.Millisecond)]
			}
		}
		readOn(t, c, func() { time.Sleep(1200*time.Millisecond - time.Since(start)%(1200*time.Millisecond)) })
	})
	inVirtualTime(t, "one is absent, and one slow to open", func(t *testing.T) {
		c := newCluster(t, shards)
		c[3].shard, c[5].trouble = nil, during(time.Now(), time.Millisecond, hangsAt(0))
		require.Equal(t, []int{3}, must(Open(c.sources())).NeedRepair())
	})
	for _, isLater := range []bool{false, true} {
		inVirtualTime(t, "Check with a hung server", func(t *testing.T) {
			c, start := newCluster(t, shards), time.Now()
			if c[3].trouble = hangsAt(0); isLater {
				c[3].diesLater(0, forEver)
			}
			report := must(Check(c.sources()))
			require.Equal(t, Unreadable, report.Sources[3].State)
			require.ErrorIs(t, report.Sources[3].Err, os.ErrDeadlineExceeded)
			require.True(t, report.Recoverable() && !report.Whole())
			require.Less(t, time.Since(start), time.Minute)
		})
	}
	inVirtualTime(t, "Check outlasts an outage", func(t *testing.T) {
		c := newCluster(t, shards)
		for i, s := range c {
			s.trouble = during(time.Now().Add(time.Duration(i)*10*time.Millisecond), 300*time.Millisecond, diesAt(0, 0))
		}
		require.True(t, must(Check(c.sources())).Whole())
	})
	inVirtualTime(t, "an absent key, and a hung server", func(t *testing.T) {
		c, start := newCluster(t, make([][]byte, 14)), time.Now()
		c[3].trouble = hangsAt(0)
		require.ErrorIs(t, second(Open(c.sources())), ErrNoShards)
		require.Less(t, time.Since(start), time.Minute)
	})
}

func TestALinkOf5kBASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := randomBytes(0, 1e6)
		c := newCluster(t, write(t, data, 2, 1, 16, 1))
		for _, s := range c {
			s.trouble = func(ctx context.Context, _ int64) error { return sleep(ctx, (64<<10)*time.Second/5000) }
		}
		require.Equal(t, data, must(readAllWith(c.sources(), 3)))
		require.True(t, must(Check(c.sources())).Whole())
	})
}

func TestARequestThatBreaksOffGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := randomBytes(0, 3e6)
		c := newCluster(t, write(t, data, 1, 0, 16, 1))
		source := Remote("flaky", func(ctx context.Context, off, n int64) (io.ReadCloser, int64, error) {
			body, size, err := c[0].get(ctx, off, n)
			return cutBody{io.LimitReader(body, 70000), body}, size, err
		})
		require.Equal(t, data, must(readAllWith([]Source{source}, 2)))
	})
}

func TestNoErrorMatchesEOF(t *testing.T) {
	shards := write(t, randomBytes(0, 1e6), 4, 2, 16, 1)
	wrapped := &net.OpError{Op: "read", Err: io.EOF}
	requireHidden := func(t *testing.T, err error) {
		t.Helper()
		require.ErrorIs(t, err, wrapped)
		require.ErrorAs(t, err, new(*net.OpError))
		require.NotErrorIs(t, err, io.EOF)
	}
	for name, call := range everyCall {
		inVirtualTime(t, name, func(t *testing.T) {
			c := newCluster(t, shards)
			for _, s := range c {
				s.trouble = func(context.Context, int64) error { return [2]error{nil, wrapped}[oneIf(s.requests.Load() > 2)] }
			}
			requireHidden(t, call(t.Context(), c.sources(), 6))
			requireHidden(t, call(t.Context(), hooked(shards, func(int, int) error { return wrapped }), 1))
		})
	}
	fails := func(context.Context, int, io.Reader) error { return wrapped }
	requireHidden(t, second(Put(t.Context(), bytes.NewReader(nil), 1, 1, fails, PutOptions{})))
	drains := func(_ context.Context, _ int, body io.Reader) error { return second(io.ReadAll(body)) }
	broken := readerFunc(func([]byte) (int, error) { return 0, wrapped })
	requireHidden(t, second(Put(t.Context(), broken, 1, 1, drains, PutOptions{})))
}

func TestAFailedSearchIsNoProofOfLoss(t *testing.T) {
	shard := write(t, randomBytes(0, 20000), 1, 0, 9, 1)[0]
	moved := slices.Concat(shard[:3000], []byte("put in"), shard[3000:])
	var isSearching atomic.Bool
	sources := hooked([][]byte{moved}, func(_, length int) error {
		return [2]error{nil, errBroken}[oneIf(length != label.Size && length != 512+label.SumSize && isSearching.Load())]
	})
	r := must(Open(sources))
	isSearching.Store(true)
	_, err := r.ReadAt(make([]byte, 10), 10000)
	require.ErrorIs(t, err, ErrUnreadable)
	require.NotContains(t, err.Error(), "data is lost")
	isSearching.Store(false)
	require.NoError(t, second(r.ReadAt(make([]byte, 10), 10000)))
}

func TestAWrappedRemoteThatFailsIsUnread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCluster(t, write(t, []byte("abc"), 2, 1, 16, 1))
		c[0].shard, c[1].trouble = nil, func(context.Context, int64) error { return io.EOF }
		sources := c.sources()
		for i, source := range sources {
			sources[i] = struct{ Source }{source}
		}
		report, err := Check(sources)
		require.ErrorIs(t, err, ErrUnreadable)
		require.Empty(t, report.Lost)
		require.Equal(t, []State{NotAShard, Unreadable}, []State{report.Sources[0].State, report.Sources[1].State})
	})
}

// http.ServeContent reads on a goroutine that it does not wait for.
func TestCloseInterruptsASection(t *testing.T) {
	shards := write(t, randomBytes(0, 3e6), 4, 2, 16, 1)
	for name, use := range map[string]func(io.ReadSeeker) error{
		"Read": func(s io.ReadSeeker) (err error) {
			for err == nil {
				if _, err = s.Seek(1e6, io.SeekStart); err == nil {
					_, err = io.ReadFull(s, make([]byte, 2e6))
				}
			}
			return err
		},
		"WriteTo": func(s io.ReadSeeker) error {
			return second(io.Copy(writerFunc(func(b []byte) (int, error) { time.Sleep(time.Hour); return len(bytes.Clone(b)), nil }), s))
		},
	} {
		for wait := time.Duration(0); wait < 100*time.Millisecond; wait += 7 * time.Millisecond {
			inVirtualTime(t, name, func(t *testing.T) {
				r := must(Open(newCluster(t, shards).sources()))
				section, result := r.Section(t.Context(), 0, r.Size()), make(chan error)
				go func() { result <- use(section) }()
				time.Sleep(wait)
				start := time.Now()
				require.NoError(t, section.Close())
				require.Zero(t, time.Since(start))
				require.ErrorIs(t, <-result, fs.ErrClosed)
			})
		}
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
