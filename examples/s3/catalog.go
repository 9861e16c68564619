package main

import (
	"cmp"
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"github.com/pyrit/pyrit/shardfile"
)

// A version is what a store keeps of an object in its database.
type version struct {
	Key  string // Key is that of the shards. No two versions share one.
	Info shardfile.Info
}

// A catalog stands in for that database. It is a directory with a file for each name.
type catalog struct {
	dir string
	mu  sync.Mutex
}

func (c *catalog) path(name string) string {
	return filepath.Join(c.dir, url.QueryEscape(name)+".json")
}

// get returns the current version of an object. Its error wraps fs.ErrNotExist if there is none.
func (c *catalog) get(name string) (v version, err error) {
	text, err := os.ReadFile(c.path(name))
	if err == nil {
		err = json.Unmarshal(text, &v)
	}
	return v, err
}

// swap makes v the current version in one step, and returns the one before, or the zero value.
func (c *catalog) swap(name string, v version) (old version, err error) {
	if err := os.MkdirAll(c.dir, 0o777); err != nil {
		return old, err
	}
	file, err := os.CreateTemp(c.dir, "new-")
	if err != nil {
		return old, err
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(json.NewEncoder(file).Encode(v), file.Sync(), file.Close()); err != nil {
		return old, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	old, _ = c.get(name) // Without it, the old shards only stay behind.
	if err := os.Rename(file.Name(), c.path(name)); err != nil {
		return version{}, err
	}
	if dir, err := os.Open(c.dir); err == nil { // The old shards may go only once the new name is on the disk.
		defer dir.Close()
		if dir.Sync() == nil {
			return old, nil
		}
	}
	return version{}, nil
}
