package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// racePar2 times the command and Debian's par2, each on one thread, on a file in the page cache.
// Both get 10 data blocks and 4 of parity, which is also the fewest blocks, and so the fastest
// setting, at which par2 has this redundancy. Both then repair the loss of four data blocks.
func racePar2(out io.Writer, size, rounds int) error {
	dir, err := os.MkdirTemp("", "compare")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	command := filepath.Join(dir, "pyrit")
	if text, err := exec.Command("go", "build", "-C", "..", "-o", command, "./cmd/pyrit").CombinedOutput(); err != nil {
		return fmt.Errorf("building the command: %w\n%s", err, text)
	}
	data := randomData(size)
	if err := os.WriteFile(filepath.Join(dir, "original"), data, 0o644); err != nil {
		return err
	}
	block := size / fileK
	// Each step has a script that prepares, one that is timed, and one that checks.
	steps := [4][3]string{
		{"rm -rf s file*; cp original file", "./pyrit encode -k 10 -m 4 -o s file", "./pyrit verify s"},
		{"", fmt.Sprintf("par2 create -q -t1 -T1 -s%d -c4 file", block), "test -s file.par2"},
		{"rm s/file.0[0-3].pyrit", "./pyrit repair s", "./pyrit verify s && ./pyrit decode s | cmp - original"},
		{fmt.Sprintf("dd if=/dev/zero of=file bs=%d count=%d conv=notrunc", block, fileLosses),
			"par2 repair -q -t1 -T1 file.par2", "cmp file original"},
	}
	var seconds [len(steps)][]float64
	for range rounds {
		for i, step := range steps {
			_, before := runScript(dir, step[0]+"\nsync")
			took, during := runScript(dir, step[1])
			_, after := runScript(dir, step[2])
			if err := errors.Join(before, during, after); err != nil {
				return err
			}
			seconds[i] = append(seconds[i], took.Seconds())
		}
	}
	version, _ := exec.Command("par2", "-V").Output() // It has just run.
	fmt.Fprintf(out, "%s; %s\n\n| %d MB, seconds | pyrit | par2 | × par2 |\n|---|---|---|---|\n",
		environment(), bytes.TrimSpace(version), size/1e6)
	for i, name := range []string{"encode", "repair"} {
		own, peer := summarize(seconds[2*i]), summarize(seconds[2*i+1])
		fmt.Fprintf(out, "| %s | %s | %s | %s |\n", name, threeDigits(own.median),
			threeDigits(peer.median), threeDigits(peer.over(own)))
	}
	return nil
}

func runScript(dir, script string) (time.Duration, error) {
	c := exec.Command("sh", "-ec", script)
	c.Dir, c.Env = dir, append(os.Environ(), "GOMAXPROCS=1")
	start := time.Now()
	text, err := c.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", strings.TrimSpace(script), err, text)
	}
	return time.Since(start), err
}
