package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// An inventory is all that a command line names, and that is found in its directories.
type inventory struct {
	files      shardFiles
	dirs       []*directory
	sets       []*set
	notEntered int // notEntered counts the directories that were found, and passed over.

	// These are the ruins that are the place of no missing shard, by the file that they are named after.
	orphans []shardFiles
	written []string // These are the paths of the shards that repair has written.

	fileByID   map[string]*shardFile
	dirByID    map[string]*directory
	fileByName map[[2]string]*shardFile // The key is a directory's identity, and a name in it.
	layout
}

// A directory is one that was named or entered, or that has a file which was named.
type directory struct {
	path, id string
	position int    // position counts the directories before it.
	isListed bool   // isListed says that all its files are in the inventory.
	folder   string // folder is its path below the named directory that it was found in, or "".
	files    int    // files counts those in it, and in the directories below.
}

// takeInventory lists what args name. A file that cannot be opened is only a lost shard, unless
// the cause is the limit on open files. It leaves none open.
func takeInventory(args []string, isRecursive bool) (*inventory, error) {
	v := &inventory{
		fileByID: map[string]*shardFile{}, dirByID: map[string]*directory{}, fileByName: map[[2]string]*shardFile{},
	}
	for _, arg := range args {
		if seen := look(arg); seen.isDir() {
			v.list(arg, "", isRecursive)
		} else {
			v.addFile(arg, v.addDir(dirOf(arg))).isNamed = true
		}
	}
	for _, f := range v.files {
		if errors.Is(f.err, syscall.EMFILE) {
			return nil, f.err
		}
	}
	return v, nil
}

func (v *inventory) addDir(path string) *directory {
	id := dirID(path)
	if v.dirByID[id] == nil {
		v.dirByID[id] = &directory{path: path, id: id, position: len(v.dirs)}
		v.dirs = append(v.dirs, v.dirByID[id])
	}
	return v.dirByID[id]
}

func (v *inventory) addFile(path string, dir *directory) *shardFile {
	key := [2]string{dir.id, filepath.Base(path)}
	if v.fileByName[key] == nil {
		f := examine(path)
		f.dir, f.position = dir, len(v.files)
		v.fileByName[key], v.files = f, append(v.files, f)
		if f.info != nil {
			v.fileByID[fileID(path, f.info)] = f
		}
	}
	return v.fileByName[key]
}

// list adds a directory and its files, and returns their number.
func (v *inventory) list(path, folder string, isRecursive bool) int {
	dir := v.addDir(path)
	if dir.isListed {
		return 0
	}
	dir.isListed, dir.folder = true, folder
	entries, err := os.ReadDir(path)
	if err != nil && !(filepath.Base(folder) == lostAndFound && errors.Is(err, fs.ErrPermission)) {
		v.files = append(v.files,
			&shardFile{sighting: look(path), dir: dir, position: len(v.files), err: errorAt(path, err)})
	}
	for _, entry := range entries {
		switch name, child := entry.Name(), inDir(path, entry.Name()); {
		case entry.IsDir() && isRecursive:
			dir.files += v.list(child, filepath.Join(folder, name), true)
		case entry.IsDir() && name == lostAndFound:
		case entry.IsDir(), entry.Type() == fs.ModeSymlink && look(child).isDir():
			v.notEntered++
		case !strings.HasPrefix(name, temporaryPrefix) || parseName(name).stem != "":
			v.addFile(child, dir)
			dir.files++
		}
	}
	return dir.files
}

// lostAndFound is the directory that a file system keeps for its own repairs. Only root can read it.
const lostAndFound = "lost+found"
