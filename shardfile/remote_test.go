//go:build go1.25

package shardfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile/internal/fetch"
)

func TestSectionKeepsUpWithTheNetwork(t *testing.T) {
	_, shards := large()
	for _, lost := range [][]int{nil, {0, 3, 4, 9}} {
		inVirtualTime(t, fmt.Sprint("lost ", lost), func(t *testing.T) {
			c, start := newCluster(t, shards), time.Now()
			for _, i := range lost {
				c[i].shard = nil
			}
			copyLarge(t, c)
			requireSpeed(t, 400, start)
			t.Log(c.requests(), "requests")
			require.LessOrEqual(t, c.requests(), 50)
		})
	}
	for _, from := range []int64{0, 1e6} {
		inVirtualTime(t, fmt.Sprint("one dies, one hangs and one is slow from ", from), func(t *testing.T) {
			c, start := newCluster(t, shards), time.Now()
			c[1].diesLater(from, 0)
			c[4].diesLater(2*from, 1000*time.Hour)
			c[7].trouble = func(ctx context.Context, off int64) error {
				if off < from {
					return nil
				}
				return sleep(ctx, 9*(64<<10)*time.Second/linkSpeed)
			}
			copyLarge(t, c)
			requireSpeed(t, 200, start)
			require.LessOrEqual(t, max(c[1].requests.Load(), c[4].requests.Load(), c[7].requests.Load()), int32(4))
		})
	}
	inVirtualTime(t, "they are so from the first request", func(t *testing.T) {
		c, start := newCluster(t, shards), time.Now()
		c[1].trouble, c[4].trouble, c[7].slowness = diesAt(0, 0), hangsAt(0), 10
		copyLarge(t, c)
		requireSpeed(t, 200, start)
	})
	inVirtualTime(t, "all are slow alike", func(t *testing.T) {
		c := newCluster(t, shards)
		for _, s := range c {
			s.slowness = 30
		}
		copyLarge(t, c)
		require.LessOrEqual(t, c.requests(), 50)
	})
}

func TestASmallObjectTakesOneRoundTrip(t *testing.T) {
	for _, size := range []int{1000, 10 << 16} {
		inVirtualTime(t, fmt.Sprint(size), func(t *testing.T) {
			data := randomBytes(0, size)
			c, start := newCluster(t, write(t, data, 10, 4, 16, 1)), time.Now()
			section := must(Open(c.sources())).Section(t.Context(), 0, math.MaxInt64)
			require.Equal(t, data, must(io.ReadAll(section)))
			require.NoError(t, section.Close())
			require.Equal(t, 14, c.requests())
			require.Less(t, time.Since(start), latency+2*time.Millisecond)
		})
	}
}

func TestAServerIsAskedAtMostThreeTimesRunning(t *testing.T) {
	shards := write(t, randomBytes(0, 10e6), 10, 4, 16, 1)
	inVirtualTime(t, "Check", func(t *testing.T) {
		c, start := newCluster(t, shards), time.Now()
		c[3].diesLater(0, 5*time.Second)
		require.Equal(t, []int{3}, must(CheckContext(t.Context(), c.sources(), 14)).NeedRepair)
		require.Less(t, time.Since(start), 16*time.Second)
		require.LessOrEqual(t, c.requests(), 14*3+2, "each of the others has one request for its chunks")
	})
	for name, call := range everyCall {
		inVirtualTime(t, name+" with five down", func(t *testing.T) {
			c, start := newCluster(t, shards), time.Now()
			for _, s := range c[:5] {
				s.trouble = diesAt(0, 5*time.Second)
			}
			err := call(t.Context(), c.sources(), 14)
			require.ErrorIs(t, err, ErrUnreadable)
			require.ErrorContains(t, err, "server4: broken")
			require.Less(t, time.Since(start), 16*time.Second)
		})
	}
	inVirtualTime(t, "one that is needed gets three tries", func(t *testing.T) {
		for failures := range int32(5) {
			c := newCluster(t, shards[:10])
			c[3].trouble = func(context.Context, int64) error {
				if n := c[3].requests.Load(); n > 2 && n <= 2+failures {
					return errBroken
				}
				return nil
			}
			_, err := readAllWith(c.sources(), 10)
			require.Equal(t, failures < 3, err == nil, "%d failures: %v", failures, err)
		}
	})
}

func TestAMissingShardIsLostAndNotUnread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCluster(t, write(t, []byte("abc"), 2, 1, 16, 1))
		c[0].shard = nil
		require.Equal(t, SourceReport{NotAShard, -1, fetch.ErrMissing}, must(Check(c.sources())).Sources[0])
		c[1].shard = nil
		_, err := Open(c.sources())
		require.True(t, errors.Is(err, ErrLost) && !errors.Is(err, ErrUnreadable), err)
	})
}

// A silent server that is needed later must not wait for another that still hangs.
func TestASilentServerServesLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := randomBytes(0, 1e6)
		c := newCluster(t, write(t, data, 4, 2, 16, 1))
		c[0].trouble, c[1].slowness = hangsAt(0), 50
		r, start := must(OpenContext(t.Context(), c.sources(), 6)), time.Now()
		c[2].trouble = diesAt(0, 0)
		p := make([]byte, len(data))
		require.Equal(t, data, p[:must(r.ReadAt(p, 0))])
		require.Less(t, time.Since(start), time.Minute)
	})
}

type cutBody struct {
	io.Reader
	io.Closer
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestServersThatMisbehave(t *testing.T) {
	data := randomBytes(0, 1e6)
	shards := write(t, data, 2, 1, 16, 1)
	type answer struct {
		body io.ReadCloser
		size int64
	}
	for name, spoil := range map[string]func(a *answer, off int64){
		"too long":      func(a *answer, _ int64) { a.size += 100 },
		"endless":       func(a *answer, _ int64) { a.size = math.MaxInt64 },
		"too short":     func(a *answer, _ int64) { a.size /= 2 },
		"negative":      func(a *answer, _ int64) { a.size = -1 },
		"changing size": func(a *answer, off int64) { a.size -= min(off, 1) },
		"short body":    func(a *answer, _ int64) { a.body = cutBody{io.LimitReader(a.body, 70000), a.body} },
		"no body":       func(a *answer, _ int64) { a.body.Close(); a.body = nil },
		"stuck body": func(a *answer, _ int64) {
			a.body = cutBody{readerFunc(func([]byte) (int, error) { return 0, nil }), a.body}
		},
		"ignores ranges": func(a *answer, _ int64) { a.body = cutBody{bytes.NewReader(shards[0]), a.body} },
	} {
		inVirtualTime(t, name, func(t *testing.T) {
			c := newCluster(t, shards)
			sources := c.sources()
			sources[0] = Remote(name, func(ctx context.Context, off, n int64) (io.ReadCloser, int64, error) {
				body, size, err := c[0].get(ctx, off, n)
				a := answer{body, size}
				if err == nil {
					spoil(&a, off)
				}
				return a.body, a.size, err
			})
			require.Equal(t, data, must(readAllWith(sources, 3)))
			require.True(t, must(Check(sources)).Recoverable())
			got, err := readAllWith(sources[:2], 3)
			require.True(t, bytes.HasPrefix(data, got) && (err != nil || len(got) == len(data)))
		})
	}
	inVirtualTime(t, "no GetFunc", func(t *testing.T) {
		require.ErrorIs(t, second(Open([]Source{Remote("nil", nil)})), pyrit.ErrOutOfRange)
	})
}

func TestCancellingAndPanickingOnServers(t *testing.T) {
	shards := write(t, randomBytes(0, 1500000), 4, 2, 16, 1)
	for name, call := range everyCall {
		for good := int32(0); good < 22; good += int32(effort(1, 4)) {
			for _, panics := range []bool{false, true} {
				inVirtualTime(t, fmt.Sprint(name, good, panics), func(t *testing.T) {
					ctx, cancel := context.WithCancel(t.Context())
					defer cancel()
					c, calls := newCluster(t, shards), new(atomic.Int32)
					for _, s := range c {
						s.trouble = func(context.Context, int64) error {
							if isNow := calls.Add(1) == good+1; isNow && panics {
								panic(errBroken)
							} else if isNow {
								cancel()
							}
							return nil
						}
					}
					if panics {
						require.PanicsWithValue(t, errBroken, func() { call(ctx, c.sources(), 6) })
					} else {
						require.ErrorIs(t, call(ctx, c.sources(), 6), context.Canceled)
					}
				})
			}
		}
	}
}

func TestARemoteIsASourceForOthersToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := randomBytes(0, 300)
		source := newCluster(t, [][]byte{data}).sources()[0]
		require.NoError(t, iotest.TestReader(io.NewSectionReader(source, 0, source.Size()), data))
		n, err := source.ReadAt(make([]byte, 9), 295)
		require.True(t, n == 5 && err == io.EOF)
	})
}
