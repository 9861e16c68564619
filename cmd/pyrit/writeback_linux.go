package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk start on what was written so far, without waiting for it. That
// is only a hint: the sync at the end is what counts, and what reports an error.
func startWriteback(f *os.File) {
	if conn, err := f.SyscallConn(); err == nil {
		conn.Control(func(fd uintptr) { unix.SyncFileRange(int(fd), 0, 0, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
