package fetch

import (
	"errors"
	"fmt"
	"io"
)

// These errors of a read say that the bytes do not exist.
var (
	ErrCutShort = errors.New("it is cut short")
	ErrMissing  = errors.New("it is missing")
)

// These say that a read failed, which tells nothing of the bytes. The first is shardfile.ErrUnreadable. The
// second is that of a server, which may well answer later, whereas a disk's bad sector stays bad.
var (
	ErrUnreadable = errors.New("shardfile: a source could not be read")
	ErrTransient  = fmt.Errorf("a request failed%.0w", ErrUnreadable)
)

// failure returns the error of a read that failed. Its kind is ErrUnreadable or ErrTransient.
func failure(cause, kind error) error { return fmt.Errorf("%w%.0w", HideEOF(cause), kind) }

// IsReadError reports whether err is that of a read that failed.
func IsReadError(err error) bool { return errors.Is(err, ErrUnreadable) }

// Stops reports whether an error of [Call.Read] must end the whole call.
func Stops(err error) bool {
	return err != nil && !IsReadError(err) && !errors.Is(err, ErrCutShort) && !errors.Is(err, ErrMissing)
}

// HideEOF returns an error that matches all that err does but [io.EOF], which a caller would take for the end.
func HideEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return notEOF{err}
	}
	return err
}

type notEOF struct{ error }

func (e notEOF) Is(target error) bool { return target != io.EOF && errors.Is(e.error, target) }
func (e notEOF) As(target any) bool   { return errors.As(e.error, target) }
