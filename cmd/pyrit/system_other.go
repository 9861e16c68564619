//go:build !unix

package main

import (
	"io/fs"
	"os"
	"syscall"
	"time"
)

var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM} // Windows sends SIGTERM when the console is closed.

func ignoreClosedPipes() {}
func lock(*os.File)      {}
func dieBy(os.Signal)    { os.Exit(exitFailure) }

const umask fs.FileMode = 0o022

func accessOf(info fs.FileInfo) access { return access{info.Mode().Perm(), nobody, nobody} }
func deviceOf(fs.FileInfo) uint64      { return 0 }
func changeTime(*os.File) time.Time    { return time.Time{} }
