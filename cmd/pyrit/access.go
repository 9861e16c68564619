package main

import (
	"io/fs"
	"os"
)

// An access says who may use a file.
type access struct {
	perm         fs.FileMode
	owner, group int // These are nobody if they are not known, or if no single one applies.
}

const (
	nobody = -1

	ownerBits, otherBits fs.FileMode = 0o700, 0o007
)

// withoutGroup returns a for a file that cannot have a's group. The members of that group then
// count as others, so others get no more than they had.
func (a access) withoutGroup() access {
	a.perm, a.group = a.perm&ownerBits|a.perm&(a.perm>>3)&otherBits, nobody
	return a
}

// within returns the access that lets in only those whom both a and b do.
func (a access) within(b access) access {
	if a.group != b.group {
		a, b = a.withoutGroup(), b.withoutGroup()
	}
	if a.owner != b.owner {
		a.owner = nobody
	}
	a.perm &= b.perm
	return a
}

// forNewFile returns the access of a new file that is made from one with the access a.
func (a access) forNewFile() access {
	a.perm = a.perm&0o666&^umask | 0o600
	return a
}

// narrow returns the access of a file that replaces the one that was seen, and so must not be more open.
func (s sighting) narrow(a access) access {
	if s.info != nil {
		a = a.within(accessOf(s.info))
		a.perm |= 0o600
	}
	return a
}

// grant gives the access to a file that only its maker can use so far. Whatever the system
// refuses leaves the file more private, and so is no error.
func (a access) grant(f *os.File) {
	if a.group != nobody && f.Chown(nobody, a.group) != nil {
		a = a.withoutGroup()
	}
	f.Chmod(a.perm)
	if a.owner != nobody {
		f.Chown(a.owner, nobody) // Only root may give a file away.
	}
}

// usualAccessOf returns the owner, group and mode that most of the files have. In a tie it takes the narrower mode.
func usualAccessOf(files shardFiles) (usual access) {
	counts := map[access]int{}
	for _, f := range files {
		a := accessOf(f.info)
		counts[a]++
		if counts[a] > counts[usual] || counts[a] == counts[usual] && a.perm&^usual.perm == 0 {
			usual = a
		}
	}
	return usual
}
