package main

import (
	"fmt"
	"io"
	"os"
	"time"
)

// Work that ends within progressDelay shows nothing. After that the line changes every progressInterval.
const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
)

// A progress is a line on standard error that says how far some work is, if that is a terminal.
type progress struct {
	verb        string
	done, total int64     // total is 0 if it is not known.
	next        time.Time // next is when to show the line again, or zero for never.
	width       int       // width is that of the line on the screen.
}

func newProgress(verb string, total int64) *progress {
	p := &progress{verb: verb, total: total}
	if info, err := os.Stderr.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		p.next = time.Now().Add(progressDelay)
	}
	return p
}

func (p *progress) add(bytes int) {
	if p.done += int64(bytes); p.next.IsZero() || time.Now().Before(p.next) {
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
