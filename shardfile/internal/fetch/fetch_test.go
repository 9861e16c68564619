//go:build go1.25

package fetch

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

var errBroken = errors.New("broken")

// remote returns a source of 1,000 zeros. It notes the time of each request, and then calls trouble.
func remote(trouble func(context.Context) error) (s *Source, asked *[]time.Duration) {
	start, asked := time.Now(), new([]time.Duration)
	s = &Source{Input: &Remote{Get: func(ctx context.Context, _, n int64) (io.ReadCloser, int64, error) {
		*asked = append(*asked, time.Since(start))
		return io.NopCloser(bytes.NewReader(make([]byte, n))), 1000, trouble(ctx)
	}}}
	s.GuessSize(1000)
	return s, asked
}

func TestTriesBackOffAndTimeOut(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		trouble func(context.Context) error
		is      error
		asked   []time.Duration
	}{
		"failing": {func(context.Context) error { return errBroken }, ErrUnreadable, []time.Duration{0, 250 * ms, 1000 * ms}},
		"absent":  {func(context.Context) error { return fs.ErrNotExist }, ErrMissing, []time.Duration{0}},
		"hung": {
			func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
			os.ErrDeadlineExceeded, []time.Duration{0, 15250 * ms, 30250 * ms},
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, asked := remote(c.trouble)
			call := NewCall(t.Context(), 1, new(Pace))
			for range 2 { // The second read has no tries left.
				err := call.Read(s, make([]byte, 10), 0, 0)
				require.ErrorIs(t, err, c.is, name)
				require.NotErrorIs(t, err, context.Canceled)
				require.Equal(t, c.asked, *asked, name)
			}
			call.EndWindow(true)
			require.Error(t, call.TryRead(s, make([]byte, 10), 0, 0))
			require.Len(t, *asked, len(c.asked)+1)
		})
	}
}

func TestOneRequestServesReadsInOrder(t *testing.T) {
	s, asked := remote(func(context.Context) error { return nil })
	call := NewCall(t.Context(), 1, new(Pace))
	defer call.Close()
	for _, offset := range []int64{0, 10, 500, 100} {
		require.NoError(t, call.Read(s, make([]byte, 10), offset, 1000))
	}
	require.Len(t, *asked, 2)
}

func TestTheAccountOfHealth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, _ := remote(nil)
		disk, call := &Source{Input: bytes.NewReader(nil)}, NewCall(t.Context(), 2, new(Pace))
		server.Note(failure(errBroken, ErrTransient), false)
		disk.Note(nil, true)
		require.False(t, server.IsDamaged() || disk.IsDamaged())
		require.Equal(t, [2]Standing{Resting, Resting}, [2]Standing{call.StandingOf(server), call.StandingOf(disk)})

		server.Rest(firstRest)
		disk.Rest(firstRest)
		require.Equal(t, [2]Standing{Resting, Good}, [2]Standing{call.StandingOf(server), call.StandingOf(disk)})
		time.Sleep(time.Second)
		require.Equal(t, Good, NewCall(t.Context(), 2, new(Pace)).StandingOf(server))

		for range 100 {
			disk.Note(failure(errBroken, ErrUnreadable), false)
		}
		disk.Rest(longestRest - 1)
		require.True(t, disk.IsDamaged() && disk.IsDead() && call.StandingOf(disk) == Failing)
		disk.Note(nil, false)
		require.True(t, disk.IsDamaged() && !disk.IsDead() && call.StandingOf(disk) == Good)
	})
}

func TestALateTaskMakesRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool, start, late, done := NewCall(t.Context(), 2, new(Pace)).NewPool(), time.Now(), 0, 0
		defer pool.Close()
		for _, takes := range []time.Duration{time.Hour, time.Hour, time.Millisecond} {
			pool.Go(Task{Source: new(Source), Chunks: 1,
				Work: func(*Call) error { time.Sleep(takes); return nil },
				Done: func(err error) error { done++; return err },
				Late: func(bool) { late++ },
			})
		}
		require.Equal(t, firstHedgeDelay, time.Since(start))
		require.NoError(t, pool.Finish())
		require.Equal(t, [2]int{2, 3}, [2]int{late, done})
	})
}
