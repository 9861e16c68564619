//go:build unix

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT}

// cannotSync reports whether an error is one by which a file system says that it does not sync directories.
func cannotSync(err error) bool {
	known := []error{fs.ErrPermission, errors.ErrUnsupported, unix.EINVAL, unix.ENOTTY, unix.EBADF, unix.EISDIR}
	return slices.ContainsFunc(known, func(cannot error) bool { return errors.Is(err, cannot) })
}

// noFollow keeps an open from following a link that someone has put there, and from waiting for a pipe.
const noFollow = unix.O_NOFOLLOW | unix.O_NONBLOCK

func ignoreClosedPipes() { signal.Ignore(syscall.SIGPIPE) }

// lock locks a directory against every other pyrit until unlockAll, and waits for as long as that takes.
// The lock is on a file of its own, so that flock(1) on the directory is no obstacle.
func lock(dir string) error {
	path := inDir(dir, temporaryPrefix+"lock")
	for hasSaid := false; ; time.Sleep(lockPause) {
		isHeld, err := tryLock(path)
		if isHeld || err != nil {
			return errorAt(path, err)
		}
		if !hasSaid {
			advise("waiting for another pyrit that is at work in %s", printable(dir))
		}
		hasSaid = true
	}
}

// lockPause is about as long as another pyrit holds a lock, which is for a few renames and a sync.
const lockPause = 10 * time.Millisecond

func tryLock(path string) (isHeld bool, err error) {
	temporaries.Lock() // No signal may end the process between making the file and listing it.
	defer temporaries.Unlock()
	unix.Umask(0) // Other users must be able to lock it too. Nothing else makes a file meanwhile.
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|noFollow, 0o666)
	unix.Umask(int(umask))
	if errors.Is(err, fs.ErrPermission) { // Linux refuses O_CREAT on another user's file in a sticky directory.
		f, err = os.OpenFile(path, os.O_RDWR|noFollow, 0)
	}
	if err != nil {
		return false, err
	}
	err = unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if info, _ := f.Stat(); err == unix.EWOULDBLOCK || !look(path).is(info) { // Its last holder may have removed it.
		return false, f.Close()
	}
	temporaries.locks = append(temporaries.locks, f)
	return err == nil, os.NewSyscallError("flock", err)
}

// dieBy ends the process by a signal. That, unlike an exit status, tells a shell to stop its loop too.
func dieBy(s os.Signal) {
	if s != syscall.SIGQUIT { // On that one, Go would only print its goroutines and exit.
		signal.Reset(s)
		syscall.Kill(os.Getpid(), s.(syscall.Signal))
		time.Sleep(time.Second) // The signal may go to another thread. The first process of a container survives it.
	}
	os.Exit(exitFailure)
}

// umask can be read only by setting it, which is safe while nothing else runs.
var umask = func() fs.FileMode {
	mask := unix.Umask(0)
	unix.Umask(mask)
	return fs.FileMode(mask)
}()

func accessOf(info fs.FileInfo) access {
	stat := info.Sys().(*syscall.Stat_t)
	return access{info.Mode().Perm(), int(stat.Uid), int(stat.Gid)}
}

// deviceOf returns a number that tells file systems apart.
func deviceOf(info fs.FileInfo) uint64 { return uint64(info.Sys().(*syscall.Stat_t).Dev) }

// fileID returns the same text for a file, by whichever path it is reached.
func fileID(_ string, info fs.FileInfo) string {
	return fmt.Sprint(deviceOf(info), ":", info.Sys().(*syscall.Stat_t).Ino)
}

// changeTime returns when the file was last changed. Unlike the time of modification, no program can set that back.
func changeTime(f *os.File) time.Time {
	var stat unix.Stat_t
	unix.Fstat(int(f.Fd()), &stat) // After an error the time is always the same, and the other checks remain.
	return time.Unix(stat.Ctim.Unix())
}
