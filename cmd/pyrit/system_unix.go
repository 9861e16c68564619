//go:build unix

package main

import (
	"io/fs"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}

func ignoreClosedPipes() { signal.Ignore(syscall.SIGPIPE) }

// lockPatience is what is left of the time to wait for locks. Another pyrit holds one for a few renames.
// Whoever holds one for longer is another program, such as flock(1) around this one.
var lockPatience = 5 * time.Second

// lock locks a directory until it is closed, where the file system can.
func lock(dir *os.File) {
	const pause = 5 * time.Millisecond
	for ; unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB) == unix.EWOULDBLOCK && lockPatience > 0; lockPatience -= pause {
		time.Sleep(pause)
	}
}

// dieBy ends the process by a signal. That, unlike an exit status, tells a shell to stop its loop too.
func dieBy(s os.Signal) {
	signal.Reset(s)
	syscall.Kill(os.Getpid(), s.(syscall.Signal))
	time.Sleep(time.Second) // The signal may go to another thread. The first process of a container survives it.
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

// changeTime returns when the file was last changed. Unlike the time of modification, no program can set that back.
func changeTime(f *os.File) time.Time {
	var stat unix.Stat_t
	unix.Fstat(int(f.Fd()), &stat) // After an error the time is always the same, and the other checks remain.
	return time.Unix(stat.Ctim.Unix())
}
