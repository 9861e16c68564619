//go:build !unix

package main

import (
	"io/fs"
	"os"
	"syscall"
	"time"
)

// Windows sends SIGTERM when the console is closed.
var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

func dieBy(os.Signal) { os.Exit(exitFailure) }

const umask fs.FileMode = 0o022

func ownership(fs.FileInfo) (owner, group int) { return nobody, nobody }

func deviceOf(fs.FileInfo) uint64 { return 0 }

func changeTime(*os.File) time.Time { return time.Time{} }
