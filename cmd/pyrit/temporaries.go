package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
)

// temporaryPrefix starts the name of an incomplete file. A shell's * skips such names, and so does this command.
const temporaryPrefix = ".pyrit-partial-"

// temporaries lists what is to be removed when the command ends, last first. The lock is held
// while that list or any final name changes, so an interrupt never comes in between.
var temporaries struct {
	sync.Mutex
	files []*os.File
	dirs  []string
}

// removeTemporaries keeps the lock, because the process is about to end.
func removeTemporaries() {
	temporaries.Lock()
	for _, f := range temporaries.files {
		// A file that was published is closed and gone already. Nothing can be done about other errors.
		f.Close()
		os.Remove(f.Name())
	}
	for _, dir := range slices.Backward(temporaries.dirs) {
		os.Remove(dir) // This fails, as it should, if the directory has files.
	}
}

// pending gets the first signal that stops the command, and keeps it.
var pending = make(chan os.Signal, 1)

func removeTemporariesOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, s := range stopSignals {
		if !signal.Ignored(s) { // Under nohup, a hangup must stay harmless.
			signal.Notify(signals, s)
			signal.Notify(pending, s)
		}
	}
	go func() {
		s := <-signals
		removeTemporaries()
		fmt.Fprintln(os.Stderr, "\rpyrit: stopped by a signal:", s)
		dieBy(s)
	}()
}

// awaitSignals does not return if a signal has come that stops the command.
func awaitSignals() {
	probe := make(chan os.Signal, 1)
	signal.Notify(probe, syscall.SIGTERM)
	signal.Stop(probe) // This waits until the signals that have come are in their channels.
	if len(pending) > 0 {
		select {}
	}
}

// makeDir makes a directory and its parents. Those that are new are removed again if they stay empty.
func makeDir(dir string) error {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a directory; give one with -o", printable(dir))
	}
	if !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
		return err
	}
	if err := makeDir(filepath.Dir(dir)); err != nil {
		return err
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	temporaries.dirs = append(temporaries.dirs, dir)
	return syncDirsOf(dir)
}
