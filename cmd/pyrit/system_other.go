//go:build !unix

package main

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM} // Windows sends SIGTERM when the console is closed.

func ignoreClosedPipes() {}
func lock(string) error  { return nil }
func dieBy(os.Signal)    { os.Exit(exitFailure) }

const umask, noFollow = fs.FileMode(0o022), 0

func cannotSync(error) bool { return true } // These systems do not sync directories.

// fileID returns the same text for a file, by whichever path it is reached. On
// Windows, resolving a path also finds its letter case.
func fileID(path string, _ fs.FileInfo) string {
	resolved, _ := filepath.EvalSymlinks(path)
	absolute, _ := filepath.Abs(cmp.Or(resolved, path))
	return absolute
}

func accessOf(info fs.FileInfo) access { return access{info.Mode().Perm(), nobody, nobody} }
func deviceOf(fs.FileInfo) uint64      { return 0 }
func changeTime(*os.File) time.Time    { return time.Time{} }
