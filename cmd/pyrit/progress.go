package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

// Work that ends within progressDelay shows nothing. After that the line changes every progressInterval.
const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
)

// A progress is a line on standard error that says how far some work is, if that is a terminal.
type progress struct {
	mu          sync.Mutex
	verb        string
	done, total int64     // total is 0 if it is not known.
	next        time.Time // next is when to show the line again, or zero for never.
	width       int       // width is that of the line on the screen.
}

func newProgress(verb string, total int64) *progress {
	p := &progress{verb: verb, total: total}
	if !isQuiet && isTerminal(os.Stderr) {
		p.next = time.Now().Add(progressDelay)
	}
	return p
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (p *progress) add(bytes int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done += int64(bytes)
	if p.next.IsZero() || time.Now().Before(p.next) {
		return
	}
	line := fmt.Sprintf("%s: %d MB", p.verb, p.done/1e6)
	if p.total > 0 {
		line += fmt.Sprintf(" of %d, %.0f%%", p.total/1e6, min(100*float64(p.done)/float64(p.total), 100))
	}
	p.next, p.width = time.Now().Add(progressInterval), max(p.width, len(line))
	fmt.Fprintf(os.Stderr, "\r%-*s", p.width, line)
}

// end clears the line.
func (p *progress) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.width > 0 {
		fmt.Fprintf(os.Stderr, "\r%*s\r", p.width, "")
	}
	p.next, p.width = time.Time{}, 0
}

// A countingWriter adds what it writes to a progress.
type countingWriter struct {
	io.Writer
	*progress
}

func (w countingWriter) Write(b []byte) (int, error) {
	n, err := w.Writer.Write(b)
	w.add(n)
	return n, err
}

// copyBuffer is how much is read at a time. It holds several stripes of the usual codes,
// which are then coded where they are.
const copyBuffer = 4 << 20

// copyAll is io.Copy by way of a large buffer, with progress.
func copyAll(dst io.Writer, src io.Reader, p *progress) error {
	defer p.end()
	_, err := io.CopyBuffer(countingWriter{dst, p}, struct{ io.Reader }{src}, make([]byte, copyBuffer))
	return err
}
