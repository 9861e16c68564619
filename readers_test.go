package pyrit

import (
	"bytes"
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
)

// hookedDisks returns a reader for each shard, which first calls a function and fails if that does.
func hookedDisks(shards [][]byte, before func(shard int) error) (have []io.ReaderAt) {
	for s, shard := range shards {
		have = append(have, hookedDisk{bytes.NewReader(shard), func() error { return before(s) }})
	}
	return have
}

type hookedDisk struct {
	io.ReaderAt
	before func() error
}

func (d hookedDisk) ReadAt(b []byte, off int64) (int, error) {
	if err := d.before(); err != nil {
		return 0, err
	}
	return d.ReaderAt.ReadAt(b, off)
}

func TestParallelReadsOverlapUpToTheLimit(t *testing.T) {
	for _, limit := range []int{2, 5, 10} {
		e, before := mustEncoder(t, 10, 4, Auto, WithParallelReads(limit)), runtime.NumGoroutine()
		want := fastStripe(t, newRandom(0), e, 1000)
		var started, ended, excess atomic.Int32
		full := make(chan struct{}) // No read ends before limit of them are under way.
		have := hookedDisks(want, func(int) error {
			done := ended.Load()
			n := started.Add(1)
			if int(n) == limit {
				close(full)
			}
			if int(n-max(done, ended.Load())) > limit {
				excess.Add(1)
			}
			<-full
			ended.Add(1)
			return nil
		})
		have[0], have[1] = nil, nil
		dst := [][]byte{make([]byte, 77), 13: nil}
		require.NoError(t, e.ReconstructRange(dst, have, 1000, 300))
		require.Equal(t, want[0][300:377], dst[0])
		require.Equal(t, [2]int32{10, 0}, [2]int32{ended.Load(), excess.Load()})
		testenv.RequireGoroutines(t, before)
	}
	require.ErrorContains(t, second(NewEncoder(2, 1, Auto, WithParallelReads(-1))), "-1 parallel reads")
}

// Shard 2 stalls until the stand-in for shard 3 has been asked, which must not wait for it.
func TestAFailedReadIsReplacedAtOnce(t *testing.T) {
	e := mustEncoder(t, 4, 3, Auto, WithParallelReads(4))
	want := fastStripe(t, newRandom(0), e, 1000)
	for _, wanted := range [][]int{{0}, {2, 3}} { // The second starts with direct reads.
		replaced, once := make(chan struct{}), new(sync.Once)
		have := hookedDisks(want, func(shard int) error {
			switch shard {
			case 2:
				<-replaced
			case 3:
				return errBroken
			case 5:
				once.Do(func() { close(replaced) })
			}
			return nil
		})
		have[0] = nil
		dst := make([][]byte, 7)
		for _, s := range wanted {
			dst[s] = make([]byte, 77)
		}
		require.NoError(t, e.ReconstructRange(dst, have, 1000, 300))
		for _, s := range wanted {
			require.Equal(t, want[s][300:377], dst[s])
		}
	}
}

// However the call ends, it does so only after the slow reads.
func TestNoReadOutlivesItsCall(t *testing.T) {
	e, before := mustEncoder(t, 4, 1, Auto, WithParallelReads(9)), runtime.NumGoroutine()
	want := fastStripe(t, newRandom(0), e, 1000)
	for name, fail := range map[string]func() error{
		"cancel": func() error { return context.Canceled },
		"panic":  func() error { panic(errBroken) },
		"exit":   func() error { runtime.Goexit(); return nil },
	} {
		var finished atomic.Int32
		have := hookedDisks(want, func(shard int) error {
			if shard == 4 {
				return fail()
			}
			time.Sleep(10 * time.Millisecond)
			finished.Add(1)
			return nil
		})
		have[0] = nil
		var err error
		call := func() { err = e.ReconstructRange([][]byte{make([]byte, 9), 4: nil}, have, 1000, 0) }
		if name == "panic" {
			require.PanicsWithValue(t, errBroken, call)
		} else {
			call()
			require.ErrorIs(t, err, ErrTooFewShards)
			require.Equal(t, name == "cancel", errors.Is(err, context.Canceled))
		}
		require.EqualValues(t, 3, finished.Load(), name)
		testenv.RequireGoroutines(t, before)
	}
}
