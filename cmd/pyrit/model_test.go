//go:build unix

package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pyrit/pyrit/internal/testenv"
)

var (
	histories = flag.Int("histories", 24, "the number of random histories that TestHistories runs")
	underTest = flag.String("command", "", "another build of pyrit for TestHistories to test, without -r")
	released  = flag.String("released", "", "a released build of pyrit; TestHistories logs where it does otherwise")
)

// An encoding is one version of a file, as encode wrote it.
type encoding struct {
	name    string
	content string
	k       int
	shards  [][]byte
}

// A history does random things to some disks. It knows what is on them by comparing bytes with what encode wrote.
type history struct {
	sandbox
	*rand.Rand
	program   string
	disks     []string
	encodings []encoding
	notes     []string // These are a user's own bytes, which have been put behind shards or beside them.
	log       []string
}

// The same names are used in each folder. The shards in a folder are dealt out to the disks,
// except in those of ownDisk, which exist on one disk only.
var (
	fileNames = []string{"f", "g"}
	folders   = []string{"", "", "", "y/jan", "mon", "tue"}
	ownDisk   = map[string]string{"mon": "d0", "tue": "d1"}
)

const labelSize, recordSize = 44, 65536 + 48

// user runs the command if the test is root, for whom no place is unwritable.
const user = 2000

func TestHistories(t *testing.T) {
	program := filepath.Join(t.TempDir(), "pyrit")
	require.NoError(t, os.WriteFile(program, must(os.ReadFile(cmp.Or(*underTest, self))), 0o755))
	require.NoError(t, os.Chmod(filepath.Dir(filepath.Dir(program)), 0o755))
	for seed := range testenv.Effort(*histories, 6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &history{sandbox: newSandbox(t, 0), Rand: testenv.NewRandom(seed), program: program}
			require.NoError(t, os.Chmod(filepath.Dir(h.dir), 0o755))
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(strings.Join(h.log, "\n"))
				}
			})
			for i := range 2 + h.IntN(4) {
				h.disks = append(h.disks, fmt.Sprint("d", i))
				h.mkdir(h.disks[i])
			}
			h.mkdir("elsewhere")
			steps := []func(){
				h.encode, h.encode, h.encode, h.meddle, h.meddle, h.meddle, h.meddle,
				h.repair, h.repair, h.repair, h.verify, h.verify, h.decode,
			}
			for range 40 {
				pick(h, steps)()
			}
		})
	}
}

func pick[T any](h *history, items []T) T { return items[h.IntN(len(items))] }

func (h *history) mkdir(dir string) string {
	require.NoError(h, os.MkdirAll(h.path(dir), 0o777))
	return dir
}

// contents returns the bytes of each file on the disks below root. A link that leads nowhere has none.
func contents(root string) map[string][]byte {
	all := map[string][]byte{}
	fs.WalkDir(os.DirFS(root), ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() && name[0] == 'd' && name != "data" {
			all[name], _ = os.ReadFile(filepath.Join(root, name))
		}
		return nil
	})
	return all
}

func folderOf(file string) string {
	_, folder, _ := strings.Cut(path.Dir(file), "/")
	return folder
}

// filesOf returns the files in a folder whose names start so.
func (h *history) filesOf(folder, name string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(contents(h.dir))), func(file string) bool {
		return folderOf(file) != folder || !strings.HasPrefix(path.Base(file), name)
	})
}

// dirsOf returns the directories that exist of some folders.
func (h *history) dirsOf(folders ...string) (dirs []string) {
	for _, folder := range slices.Compact(slices.Clone(folders)) {
		for _, disk := range h.disks {
			if dir := path.Join(disk, folder); look(h.path(dir)).isDir() {
				dirs = append(dirs, dir)
			}
		}
	}
	return dirs
}

// goodChunks returns, for each stripe, the shards whose chunks stand somewhere in b.
func (e encoding) goodChunks(b []byte) (stripes [][]int) {
	for i, shard := range e.shards {
		for n, record := range slices.Collect(slices.Chunk(shard[:len(shard)-labelSize], recordSize)) {
			if i == 0 {
				stripes = append(stripes, nil)
			}
			if bytes.Contains(b, record[labelSize:]) {
				stripes[n] = append(stripes[n], i)
			}
		}
	}
	return stripes
}

func (e encoding) decodesFrom(b []byte) bool {
	return !slices.ContainsFunc(e.goodChunks(b), func(good []int) bool { return len(good) < e.k })
}

// shardAtStart returns the shard whose first label b starts with, or nil.
func (e encoding) shardAtStart(b []byte) []byte {
	for _, shard := range e.shards {
		if bytes.HasPrefix(b, shard[:labelSize]) {
			return shard
		}
	}
	return nil
}

func joined(files map[string][]byte) []byte {
	return bytes.Join(slices.Collect(maps.Values(files)), nil)
}

var usualName = regexp.MustCompile(`/(f|g|s|shard)\.\d+(-\d+)?\.pyrit$`)

// precious lists what on the disks is not damage: good chunks, and the notes in a file without a shard's name.
// Notes that end within the length of a shard cannot be told from damage, unless they are all of the file.
func (h *history) precious() (all []string) {
	files, longest := contents(h.dir), 0
	for e, encoding := range h.encodings {
		longest = max(longest, len(encoding.shards[0]))
		for n, good := range encoding.goodChunks(joined(files)) {
			all = append(all, each(good, func(i int) string { return fmt.Sprint(e, i, n) })...)
		}
	}
	for name, b := range files {
		damageEnds := longest
		for _, e := range h.encodings {
			damageEnds = cmp.Or(len(e.shardAtStart(b)), damageEnds)
		}
		for _, notes := range h.notes {
			if at := bytes.LastIndex(b, []byte(notes)); !usualName.MatchString(name) && (at == 0 || at >= damageEnds) {
				all = append(all, notes)
			}
		}
	}
	return all
}

// execute runs a program in root, as a user who owns all that is there. One directory may be unwritable meanwhile.
func (h *history) execute(program, root, unwritable string, args []string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	c := exec.Command(program, args...)
	c.Dir, c.Env, c.Stdout, c.Stderr = root, environment, &out, &errs
	if os.Geteuid() == 0 {
		c.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user}}
		require.NoError(h, filepath.WalkDir(root, func(name string, _ fs.DirEntry, _ error) error { return os.Lchown(name, user, user) }))
	}
	if dir := filepath.Join(root, unwritable); unwritable != "" {
		require.NoError(h, os.Chmod(dir, 0o555))
		defer os.Chmod(dir, 0o755)
	}
	c.Run() // The status tells.
	require.Contains(h, []int{0, 1, 2}, c.ProcessState.ExitCode())
	require.NotContains(h, errs.String(), "goroutine ", "it has panicked")
	return c.ProcessState.ExitCode(), out.String(), errs.String()
}

// run runs the command, which without -f must keep all that is precious.
func (h *history) run(mayBeUnwritable bool, args ...string) (status int, stdout, stderr string) {
	before, unwritable := h.precious(), ""
	if mayBeUnwritable && h.IntN(5) == 0 {
		unwritable = pick(h, h.dirsOf(folders...))
	}
	if *released != "" && !slices.Contains(args, "-r") {
		report := h.runReleased(unwritable, args)
		defer func() { report(status, stdout+stderr) }()
	}
	status, stdout, stderr = h.execute(h.program, h.dir, unwritable, args)
	h.log = append(h.log, fmt.Sprintf("pyrit %s, with %q unwritable: %d\n%s", args, unwritable, status, stderr))
	if args[0] != "decode" {
		h.log = append(h.log, stdout)
	}
	if !slices.Contains(args, "-f") {
		require.Subset(h, h.precious(), before)
	}
	return status, stdout, stderr
}

// runReleased runs the released build on a copy of the disks. The result logs how the command has then done otherwise.
func (h *history) runReleased(unwritable string, args []string) (report func(status int, said string)) {
	root := filepath.Join(h.TempDir(), "copy")
	require.NoError(h, exec.Command("cp", "-a", h.dir, root).Run())
	oldStatus, out, errs := h.execute(*released, root, unwritable, args)
	return func(status int, said string) {
		isSame := func(a, b []byte) bool { return args[0] == "encode" && len(a) == len(b) || bytes.Equal(a, b) }
		if areSame := maps.EqualFunc(contents(root), contents(h.dir), isSame); status != oldStatus || !areSame {
			h.Logf("DIFFERS %s: status %d, was %d; same files: %t\nnow %.3000q\nwas %.3000q", args, status, oldStatus, areSame, said, out+errs)
		}
	}
}

func (h *history) sometimesForced(args ...string) []string {
	if h.IntN(3) == 0 || args[0] == "encode" && h.IntN(2) == 0 {
		return append(args, "-f")
	}
	return args
}

func (h *history) encode() {
	k, m, content := 1+h.IntN(3), 1+h.IntN(2), testenv.RandomBytes(h.Rand, pick(h, []int{60, 300, 300, 300, 70000}))
	e, folder := encoding{name: pick(h, fileNames), content: string(content), k: k}, pick(h, folders)
	h.write(e.name, content)
	args, dirs := []string{"encode", "-k", fmt.Sprint(k), "-m", fmt.Sprint(m), e.name}, []string(nil)
	if disk := ownDisk[folder]; disk != "" {
		args, dirs = append(args, "-o"), []string{path.Join(disk, folder)}
	} else {
		dirs = each(h.Perm(len(h.disks)), func(i int) string { return h.mkdir(path.Join(h.disks[i], folder)) })
		dirs = dirs[h.IntN(2):] // One disk may miss the update.
	}
	if status, _, _ := h.run(true, h.sometimesForced(append(args, dirs...)...)...); status == 0 {
		for i := range k + m {
			e.shards = append(e.shards, h.read(fmt.Sprintf("%s/%s.%02d.pyrit", dirs[i%len(dirs)], e.name, i)))
		}
		h.encodings = append(h.encodings, e)
	}
}

func (h *history) newNotes() []byte {
	h.notes = append(h.notes, fmt.Sprint("notes ", h.Uint64()))
	return []byte(h.notes[len(h.notes)-1])
}

var mishaps = []string{
	"move", "copy", "rename", "renumber", "join", "join", "flip", "flip", "cut", "empty", "zero", "empty all", "zero all",
	"remove", "bundle", "bundle", "write notes", "link", "unmount", "bring an old shard back", "replace its disk",
}

// meddle changes a file behind the command's back. The first letter of a name always says which
// file the bytes at its start are of, and they stay in their folder.
func (h *history) meddle() {
	all := contents(h.dir)
	if len(all) == 0 {
		return
	}
	file, action := pick(h, slices.Sorted(maps.Keys(all))), pick(h, mishaps)
	b, dir, base, to := all[file], path.Dir(file), path.Base(file), file
	plainName := fmt.Sprint(dir, "/", base[:1], ".part", h.IntN(100))
	h.log = append(h.log, action+" "+file)
	remove := func(name string) { require.NoError(h, os.RemoveAll(h.path(name))) }
	switch action {
	case "move", "copy":
		to = path.Join(pick(h, h.dirsOf(folderOf(file))), base)
	case "rename":
		to = plainName
	case "renumber":
		to = fmt.Sprint(dir, "/", base[:1], ".0", h.IntN(5), ".pyrit")
	case "join":
		if other := pick(h, h.filesOf(folderOf(file), "")); len(b) > 0 {
			b = append(b, all[other]...)
			remove(other)
		}
	case "flip":
		if len(b) > 0 {
			b[h.IntN(len(b))] ^= byte(1 + h.IntN(255))
		}
	case "cut":
		b = b[:h.IntN(len(b)+1)]
	case "empty":
		b = nil
	case "zero":
		clear(b)
	case "empty all", "zero all":
		for _, name := range h.filesOf(folderOf(file), base[:1]) {
			remove(name)
			h.write(name, make([]byte, len(all[name])*strings.Count(action, "zero")))
		}
		return
	case "remove":
		to = ""
	case "bundle":
		to, b = plainName, append(b, h.newNotes()...)
	case "write notes":
		h.write(plainName, h.newNotes())
		return
	case "link", "unmount":
		target := fmt.Sprint("elsewhere/", len(h.log))
		if h.write(target, b); action == "unmount" {
			target += "-not-mounted/shard"
		}
		remove(file)
		require.NoError(h, os.Symlink(strings.Repeat("../", strings.Count(file, "/"))+target, h.path(file)))
		return
	case "bring an old shard back":
		e := pick(h, h.encodings)
		i := h.IntN(len(e.shards))
		file = fmt.Sprintf("%s/%s.%02d.pyrit", dir, e.name, i)
		for _, name := range h.filesOf(folderOf(file), path.Base(file)) {
			remove(name)
		}
		to, b = file, e.shards[i]
	case "replace its disk":
		disk, _, _ := strings.Cut(file, "/")
		remove(disk)
		h.mkdir(disk)
		return
	}
	h.log = append(h.log, fmt.Sprint("\tto ", to, ", ", len(b), " bytes"))
	if action != "copy" {
		remove(file)
	}
	if to != "" {
		remove(to)
		h.write(to, b)
	}
}

// someDirs returns arguments for verify or repair, and the folders that they cover.
func (h *history) someDirs() (args, covered []string) {
	if h.IntN(2) == 0 && *underTest == "" {
		return append([]string{"-r"}, h.disks...), folders
	}
	covered = pick(h, [][]string{{""}, {""}, {"y/jan"}, {"mon", "tue"}, {"mon", "tue"}})
	return h.dirsOf(covered...), covered
}

// judge runs verify or repair. If that exits with 0, each file of which a shard's name is left in a folder must decode.
func (h *history) judge(mayBeUnwritable bool, covered []string, args ...string) int {
	status, _, _ := h.run(mayBeUnwritable, args...)
	files := contents(h.dir)
	maps.DeleteFunc(files, func(name string, _ []byte) bool { return !slices.Contains(covered, folderOf(name)) })
	for name := range files {
		if match := usualName.FindStringSubmatch(name); match != nil && status == 0 {
			isNameless := match[1][0] == 's' // That is what repair calls the shards of a set that has no name.
			neighbours := maps.Clone(files)
			maps.DeleteFunc(neighbours, func(other string, _ []byte) bool { return folderOf(other) != folderOf(name) })
			require.True(h, slices.ContainsFunc(h.encodings, func(e encoding) bool {
				return (e.name == match[1] || isNameless) && slices.Concat(e.goodChunks(joined(neighbours))...) != nil && e.decodesFrom(joined(files))
			}), "%s passes over %s", args[0], name)
		}
	}
	return status
}

func (h *history) repair() {
	dirs, covered := h.someDirs()
	if h.judge(true, covered, h.sometimesForced(append([]string{"repair"}, dirs...)...)...) == 0 {
		require.Zero(h, h.judge(false, covered, append([]string{"verify"}, dirs...)...), "verify after a repair")
		return
	}
	name := pick(h, fileNames) // Otherwise one lost file would decide every later status.
	h.log = append(h.log, "remove all of "+name)
	for _, folder := range covered {
		for _, file := range h.filesOf(folder, name) {
			require.NoError(h, os.Remove(h.path(file)))
		}
	}
}

func (h *history) verify() {
	dirs, covered := h.someDirs()
	h.judge(false, covered, append([]string{"verify"}, dirs...)...)
}

func (h *history) decode() {
	name := pick(h, fileNames)
	files := h.filesOf(pick(h, folders), name)
	status, content, warning := h.run(false, append([]string{"decode"}, files...)...)
	if status != 0 {
		return
	}
	i := slices.IndexFunc(h.encodings, func(e encoding) bool { return e.content == content })
	require.True(h, i >= 0 && h.encodings[i].name == name, "the output is no version of %s", name)
	all := contents(h.dir)
	for _, other := range slices.Delete(slices.Clone(h.encodings), i, i+1) {
		for _, file := range files {
			if other.shardAtStart(all[file]) != nil {
				require.Contains(h, warning, "warning", "%s is of another version", file)
			}
		}
	}
}
