// Package testenv has what the tests of several packages need from the runtime.
package testenv

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
)

// InChild runs the calling test again in a process of its own, with a setting of GODEBUG. It
// returns true in that process. In the first it waits for the result, and returns false.
func InChild(t *testing.T, godebug string) bool {
	if child := os.Getenv("PYRIT_TEST_CHILD"); child != "" {
		return child == godebug
	}
	if testing.Short() {
		t.Skip("an emulator cannot start the test again")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	child := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "PYRIT_TEST_CHILD="+godebug, "GODEBUG="+godebug)
	out, err := child.CombinedOutput()
	if err != nil {
		t.Fatalf("GODEBUG=%s: %v: %s", godebug, err, out)
	}
	return false
}

// CollectDuring runs the garbage collector while a loop runs, and then has the loop stop.
// It never returns if the loop cannot be preempted.
func CollectDuring(loop func(stop *atomic.Bool)) {
	var isRunning, stop atomic.Bool
	go func() {
		isRunning.Store(true)
		loop(&stop)
	}()
	for !isRunning.Load() {
		runtime.Gosched()
	}
	time.Sleep(time.Millisecond) // The loop gets past the stack check of its own function.
	runtime.GC()
	stop.Store(true)
}

// RequireGoroutines fails the test if more than most goroutines remain, once those that are done have ended.
func RequireGoroutines(t *testing.T, most int) {
	t.Helper()
	for i := 0; i < 1e7 && runtime.NumGoroutine() > most; i++ {
		runtime.Gosched() // A goroutine that is done takes a moment to be counted out.
	}
	if n := runtime.NumGoroutine(); n > most {
		t.Fatalf("%d goroutines are left, need at most %d", n, most)
	}
}
