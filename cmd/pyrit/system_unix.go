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

func ownership(info fs.FileInfo) (owner, group int) {
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid)
}

// deviceOf returns a number that tells file systems apart.
func deviceOf(info fs.FileInfo) uint64 { return uint64(info.Sys().(*syscall.Stat_t).Dev) }

// changeTime returns when the file was last changed. Unlike the time of modification, no program can set that back.
func changeTime(f *os.File) (t time.Time) {
	conn, err := f.SyscallConn()
	if err != nil {
		return t
	}
	conn.Control(func(fd uintptr) {
		var stat unix.Stat_t
		if unix.Fstat(int(fd), &stat) == nil {
			t = time.Unix(int64(stat.Ctim.Sec), int64(stat.Ctim.Nsec))
		}
	})
	return t
}
