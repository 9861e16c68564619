package main

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	// maxName is the most bytes that a name has on the common file systems.
	maxName = 255

	// A stem that is too long is cut to shortenedStem bytes, which leaves room for a checksum and any suffix.
	shortenedStem = 200

	shardDirSuffix = ".shards"
)

// fitName returns stem + suffix, with the stem shortened if the name would be too long.
func fitName(stem, suffix string) string {
	if len(stem)+len(suffix) > maxName {
		stem = shorten(stem)
	}
	return stem + suffix
}

// shorten returns a long stem's start and its checksum. Any other stem, and its own result, stays as it is.
func shorten(stem string) string {
	tag := fmt.Sprintf("~%08x", crc32.ChecksumIEEE([]byte(stem)))
	if len(stem) <= shortenedStem+len(tag) {
		return stem
	}
	cut := shortenedStem
	for cut > shortenedStem-utf8.UTFMax && !utf8.RuneStart(stem[cut]) {
		cut--
	}
	return stem[:cut] + tag
}

// sameStem reports whether two stems are those of one file, shortened or not.
func sameStem(a, b string) bool { return shorten(a) == shorten(b) }

// shardName returns the usual name of one of n shards. The numbers are padded so that the names
// sort. An attempt above 1 gives another name, for when the usual one is taken.
func shardName(stem string, index, n, attempt int) string {
	number := fmt.Sprintf(".%0*d", max(2, len(strconv.Itoa(n-1))), index)
	if attempt > 1 {
		number += fmt.Sprint("-", attempt)
	}
	return fitName(stem, number+".pyrit")
}

// shardDirOf returns the directory that a file's shards go to by default.
func shardDirOf(path string) string {
	dir, name := filepath.Split(path)
	return dir + fitName(name, shardDirSuffix)
}

// stemOfDir returns the name of the file that a directory of shards is named after, or "".
func stemOfDir(dir string) string {
	if stem, ok := strings.CutSuffix(filepath.Base(dir), shardDirSuffix); ok {
		return stem
	}
	return ""
}

// retiredMark stands between the name of an old shard and a random part, while new shards take its place.
const retiredMark = ".old-"

var shardNamePattern = regexp.MustCompile(`(?s)^(.+)\.([0-9]+)(-[0-9]+)?\.pyrit(\.old-[A-Z2-7]{8})?$`)

// A parsedName is what the name of a shard says. Its stem is "" for any other name.
type parsedName struct {
	stem       string
	index      int
	isNumbered bool // isNumbered says that it is not the first attempt of shardName.
	isRetired  bool
}

func parseName(path string) parsedName {
	match := shardNamePattern.FindStringSubmatch(filepath.Base(path))
	if match == nil {
		return parsedName{}
	}
	index, _ := strconv.Atoi(match[2]) // A number that is too large is that of no shard.
	return parsedName{match[1], index, match[3] != "", match[4] != ""}
}

// inDir returns the path of a name in a directory. It leaves ".." alone, which
// after a link is not the directory before that.
func inDir(dir, name string) string {
	if strings.Contains(dir, "..") {
		return strings.TrimRightFunc(dir, isSeparator) + string(filepath.Separator) + name
	}
	return filepath.Join(dir, name)
}

// dirOf returns the directory that a path is in. It leaves ".." alone too.
func dirOf(path string) string {
	dir, _ := filepath.Split(strings.TrimRightFunc(path, isSeparator))
	if trimmed := strings.TrimRightFunc(dir, isSeparator); trimmed != filepath.VolumeName(dir) {
		return trimmed
	}
	return cmp.Or(dir, ".")
}

func isSeparator(r rune) bool { return r == '/' || r == filepath.Separator }

// dirID returns the same text for a directory however it is reached, even if it has yet to be made.
func dirID(dir string) string {
	if seen := look(dir); seen.info != nil {
		return fileID(dir, seen.info)
	} else if dirOf(dir) == dir {
		return dir
	}
	return dirID(dirOf(dir)) + "/" + filepath.Base(dir)
}

// isOpenedByShell reports whether a path stands for a file that this process has been given.
func isOpenedByShell(path string) bool {
	path = filepath.Clean(path)
	return strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") ||
		strings.HasPrefix(path, "/proc/self/fd/")
}
