package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/pyrit/pyrit/shardfile"
)

// isQuiet turns off progress and advice.
var isQuiet bool

// advise prints a line on standard error about something that does not change the exit status.
func advise(format string, args ...any) {
	if !isQuiet {
		fmt.Fprintf(os.Stderr, "pyrit: "+format+"\n", args...)
	}
}

// exitStatus is the worst outcome so far.
var exitStatus int

// fail prints an error, unless it is nil. The command goes on, and ends with exitFailure.
func fail(err error) {
	if errors.Is(err, syscall.EMFILE) {
		err = fmt.Errorf("more shards than this process may open files; "+
			"raise the limit (ulimit -n) or use fewer shards: %w", err)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "pyrit:", err)
		exitStatus = exitFailure
	}
}

// say prints a line on standard output.
func say(format string, args ...any) error {
	_, err := fmt.Printf(format+"\n", args...)
	return err
}

// printable quotes a name that could break a line or steer a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}

// errorAt returns an error of package os under the name that the user knows.
func errorAt(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		return fmt.Errorf("%s: %w", printable(path), cause)
	}
	return err
}

// maxListed keeps a message about many files or ranges readable.
const maxListed = 20

func list[T *set | *shardFile | shardfile.Range | string](items []T) string {
	texts := each(items[:min(len(items), maxListed)], func(item T) string { return fmt.Sprint(item) })
	if len(items) > maxListed {
		texts = append(texts, fmt.Sprint("and ", len(items)-maxListed, " more"))
	}
	return strings.Join(texts, ", ")
}

// Work that ends within progressDelay shows nothing. After that the line changes every progressInterval.
const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
)

// progress is a line on standard error that says how much of the work at hand has been read, if that is a terminal.
var progress progressLine

type progressLine struct {
	sync.Mutex
	verb        string
	done, total int64     // total is 0 if it is not known.
	next        time.Time // next is when to show the line again, or zero for never.
	width       int       // width is that of the line on the screen.
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// during shows the line while work runs, and clears it afterward.
func (p *progressLine) during(verb string, total int64, work func()) {
	p.Lock()
	if p.verb, p.done, p.total = verb, 0, total; !isQuiet && isTerminal(os.Stderr) {
		p.next = time.Now().Add(progressDelay)
	}
	p.Unlock()
	work()
	p.Lock()
	defer p.Unlock()
	if p.width > 0 {
		fmt.Fprintf(os.Stderr, "\r%*s\r", p.width, "")
	}
	p.next, p.width = time.Time{}, 0
}

// Write counts b as read.
func (p *progressLine) Write(b []byte) (int, error) {
	p.Lock()
	defer p.Unlock()
	if p.done += int64(len(b)); !p.next.IsZero() && time.Now().After(p.next) {
		line := fmt.Sprintf("%s: %d MB", p.verb, p.done/1e6)
		if p.total > 0 {
			line += fmt.Sprintf(" of %d, %.0f%%", p.total/1e6, min(100*float64(p.done)/float64(p.total), 100))
		}
		p.next, p.width = time.Now().Add(progressInterval), max(p.width, len(line))
		fmt.Fprintf(os.Stderr, "\r%-*s", p.width, line)
	}
	return len(b), nil
}
