package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk start on what was written so far, without waiting for it. That
// is only a hint: the sync at the end is what counts, and what reports an error.
func startWriteback(f *os.File) { unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) }
