package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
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
	files, locks []*os.File
	dirs         []string
}

// removeTemporaries keeps the lock, because the process is about to end.
func removeTemporaries() {
	temporaries.Lock()
	removeFiles(&temporaries.files)
	removeFiles(&temporaries.locks)
	for _, dir := range slices.Backward(temporaries.dirs) {
		os.Remove(dir) // This fails, as it should, if the directory has files.
	}
}

// removeFiles empties a list of temporaries. A lock must lose its name while it is
// held, but Windows removes no file that is open.
func removeFiles(files *[]*os.File) {
	for _, f := range *files {
		// A file that was published is closed and gone already. Nothing can be done about other errors.
		err := os.Remove(f.Name())
		if f.Close() == nil && err != nil {
			os.Remove(f.Name())
		}
	}
	*files = nil
}

func discardPartialFiles() { discard(&temporaries.files) }
func unlockAll()           { discard(&temporaries.locks) }

func discard(files *[]*os.File) {
	temporaries.Lock()
	defer temporaries.Unlock()
	removeFiles(files)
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
// Unless model is "", each gets the access of that directory, or of its parent at the same level.
func makeDir(dir, model string) error {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a directory; give one with -o", printable(dir))
	}
	if !errors.Is(err, fs.ErrNotExist) || dirOf(dir) == dir {
		return err
	}
	like, mode, modelsParent := look(model).info, fs.FileMode(0o777), ""
	if like != nil {
		mode, modelsParent = ownerBits, dirOf(model)
	}
	if err := makeDir(dirOf(dir), modelsParent); err != nil || look(dir).isDir() { // It may end in "." or "..".
		return err
	}
	temporaries.Lock()
	defer temporaries.Unlock()
	if err := os.Mkdir(dir, mode); err != nil {
		return err
	}
	temporaries.dirs = append(temporaries.dirs, dir)
	if f, err := os.OpenFile(dir, noFollow, 0); err == nil {
		defer f.Close()
		if like != nil {
			access{like.Mode().Perm() | ownerBits, accessOf(like).owner, accessOf(like).group}.grant(f)
		}
	}
	return syncDirsOf(dir)
}
