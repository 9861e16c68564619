package main

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
)

var histories = flag.Int("histories", 24, "the number of random histories that TestHistories runs")

// An encoding is one version of a file, as encode wrote it.
type encoding struct {
	name    string
	content string
	shards  [][]byte
}

// A history does random things to some disks. It knows what is on them by comparing bytes with what encode wrote.
type history struct {
	sandbox
	*rand.Rand
	disks     []string
	encodings []encoding
	log       []string
}

func TestHistories(t *testing.T) {
	for seed := range testenv.Effort(*histories, 6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &history{sandbox: newSandbox(t, 0), Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(strings.Join(h.log, "\n"))
				}
			})
			for i := range 2 + h.IntN(4) {
				h.disks = append(h.disks, fmt.Sprint("d", i))
				require.NoError(t, os.Mkdir(h.path(h.disks[i]), 0o777))
			}
			for range 30 {
				pick(h, []func(){h.encode, h.encode, h.encode, h.meddle, h.meddle, h.meddle, h.repair, h.repair, h.verify, h.decode, h.decode})()
			}
		})
	}
}

var fileNames = []string{"f", "g"}

func pick[T any](h *history, items []T) T { return items[h.IntN(len(items))] }

// onDisks returns the content of each file on the disks.
func (h *history) onDisks() map[string][]byte {
	all := h.files()
	maps.DeleteFunc(all, func(name string, _ []byte) bool { return !strings.Contains(name, "/") })
	return all
}

func (h *history) filesOf(name string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(h.onDisks())), func(file string) bool { return !strings.HasPrefix(path.Base(file), name) })
}

func (h *history) removeAllOf(name string) {
	h.log = append(h.log, "remove all of "+name)
	for _, file := range h.filesOf(name) {
		require.NoError(h, os.Remove(h.path(file)))
	}
}

// goodChunks returns the records that stand anywhere on the disks.
func (h *history) goodChunks() (good []string) {
	const recordSize, labelSize = 65536 + 48, 44
	all := bytes.Join(slices.Collect(maps.Values(h.onDisks())), nil)
	for e, encoding := range h.encodings {
		for i, shard := range encoding.shards {
			for n, record := range slices.Collect(slices.Chunk(shard[:len(shard)-labelSize], recordSize)) {
				if bytes.Contains(all, record) {
					good = append(good, fmt.Sprint(e, i, n))
				}
			}
		}
	}
	return good
}

// run runs the command, which without -f must keep every good chunk.
func (h *history) run(args ...string) (status int, stdout, stderr string) {
	before := h.goodChunks()
	status, stdout, stderr = h.pyrit(args...)
	h.log = append(h.log, fmt.Sprintf("pyrit %s: %d\n%s", args, status, stderr))
	if args[0] != "decode" {
		h.log = append(h.log, stdout)
	}
	if !slices.Contains(args, "-f") {
		require.Subset(h, h.goodChunks(), before)
	}
	return status, stdout, stderr
}

func (h *history) sometimesForced(args ...string) []string {
	if h.IntN(2) == 0 || args[0] == "encode" && h.IntN(2) == 0 {
		return append(args, "-f")
	}
	return args
}

func (h *history) encode() {
	k, m, content := 1+h.IntN(3), 1+h.IntN(2), make([]byte, pick(h, []int{20, 300, 300, 300, 70000}))
	rand.NewChaCha8([32]byte{byte(len(h.log)), byte(h.Uint32())}).Read(content)
	e, disks := encoding{name: pick(h, fileNames), content: string(content)}, slices.Clone(h.disks)
	h.write(e.name, content)
	h.Shuffle(len(disks), func(i, j int) { disks[i], disks[j] = disks[j], disks[i] })
	if h.IntN(2) == 0 { // One disk misses the update.
		disks = disks[:len(disks)-1]
	}
	if status, _, _ := h.run(h.sometimesForced(append([]string{"encode", "-k", fmt.Sprint(k), "-m", fmt.Sprint(m), e.name}, disks...)...)...); status == 0 {
		for i := range k + m {
			e.shards = append(e.shards, h.read(fmt.Sprintf("%s/%s.%02d.pyrit", disks[i%len(disks)], e.name, i)))
		}
		h.encodings = append(h.encodings, e)
	}
}

// meddle changes a file behind the command's back. The first letter of a name always says which file the bytes at its start are of.
func (h *history) meddle() {
	files := h.filesOf("")
	if len(files) == 0 {
		return
	}
	file := pick(h, files)
	b, base, to := h.read(file), path.Base(file), ""
	action := pick(h, []string{"move", "copy", "rename", "renumber", "join", "join", "flip", "flip", "cut", "empty", "remove", "bring an old shard back", "bring an old shard back", "replace its disk"})
	switch action {
	case "move", "copy":
		to = path.Join(pick(h, h.disks), base)
	case "rename":
		to = fmt.Sprint(path.Dir(file), "/", base[:1], ".part", h.IntN(100))
	case "renumber":
		to = fmt.Sprint(path.Dir(file), "/", base[:1], ".0", h.IntN(5), ".pyrit")
	case "join":
		if to = file; len(b) > 0 {
			other := pick(h, files)
			b = append(b, h.read(other)...)
			require.NoError(h, os.Remove(h.path(other)))
		}
	case "flip":
		if to = file; len(b) > 0 {
			b[h.IntN(len(b))] ^= byte(1 + h.IntN(255))
		}
	case "cut":
		to, b = file, b[:h.IntN(len(b)+1)]
	case "empty":
		to, b = file, nil
	case "bring an old shard back":
		e := pick(h, h.encodings)
		i := h.IntN(len(e.shards))
		file = fmt.Sprintf("%s/%s.%02d.pyrit", path.Dir(file), e.name, i)
		for _, disk := range h.disks {
			require.NoError(h, os.RemoveAll(h.path(path.Join(disk, path.Base(file)))))
		}
		to, b = file, e.shards[i]
	case "replace its disk":
		require.NoError(h, os.RemoveAll(h.path(path.Dir(file))))
		require.NoError(h, os.Mkdir(h.path(path.Dir(file)), 0o777))
	}
	h.log = append(h.log, fmt.Sprint(action, " ", file, " ", to, " ", len(b)))
	if action != "copy" {
		require.NoError(h, os.RemoveAll(h.path(file)))
	}
	if to != "" {
		h.write(to, b)
	}
}

func (h *history) repair() {
	if status, _, _ := h.run(h.sometimesForced(append([]string{"repair"}, h.disks...)...)...); status == 0 {
		require.Zero(h, h.verifyStatus(), "verify after a repair")
	} else { // Otherwise one lost file would decide every later status.
		h.removeAllOf(pick(h, fileNames))
	}
}

func (h *history) verify() { h.verifyStatus() }

var usualName = regexp.MustCompile(`^d./(.)\.\d+(-\d+)?\.pyrit$`)

func (h *history) verifyStatus() int {
	status, _, _ := h.run(append([]string{"verify"}, h.disks...)...)
	files, isLeft, isWhole := h.onDisks(), map[string]bool{}, map[string]bool{}
	for _, e := range h.encodings {
		intact := 0
		for _, shard := range e.shards {
			isThere := false
			for name, b := range files {
				isThere = isThere || bytes.Equal(b, shard)
				if match := usualName.FindStringSubmatch(name); match != nil && match[1] == e.name && bytes.HasPrefix(b, shard[:44]) {
					isLeft[e.name] = true
				}
			}
			if isThere {
				intact++
			}
		}
		isWhole[e.name] = isWhole[e.name] || intact == len(e.shards)
	}
	for name := range isLeft {
		require.True(h, status != 0 || isWhole[name], "verify passes over %s", name)
	}
	return status
}

func (h *history) decode() {
	name := pick(h, fileNames)
	files := h.filesOf(name)
	status, content, warning := h.run(append([]string{"decode"}, files...)...)
	if status != 0 {
		return
	}
	i := slices.IndexFunc(h.encodings, func(e encoding) bool { return e.content == content })
	require.True(h, i >= 0 && h.encodings[i].name == name, "the output is no version of %s", name)
	for _, other := range slices.Delete(slices.Clone(h.encodings), i, i+1) {
		for _, file := range files {
			if slices.ContainsFunc(other.shards, func(shard []byte) bool { return bytes.HasPrefix(h.read(file), shard[:44]) }) {
				require.Contains(h, warning, "warning", "%s is of another version", file)
			}
		}
	}
}
