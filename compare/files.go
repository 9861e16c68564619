package main

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/pyrit/pyrit"
	"github.com/pyrit/pyrit/shardfile"
)

// The code of the races on files, and the shards that they lose.
const fileK, fileM, fileLosses = 10, 4, 4

func randomData(size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// raceShardFiles times package shardfile on objects in memory. Each task is set against the bare
// work on raw shards of the same object: the coding that it needs, and then CRC-32C of the shards
// that it touches. That copies nothing, where shardfile must move every byte once.
func raceShardFiles(out io.Writer, sizes []int, t timing) error {
	fmt.Fprintf(out, "%s\n\n| 10+4, GB/s | shardfile | coding and CRC-32C | share |\n|---|---|---|---|\n",
		environment())
	enc, err := pyrit.NewEncoder(fileK, fileM, pyrit.Auto)
	if err != nil {
		return err
	}
	for _, size := range sizes {
		f := &files{data: randomData(size), back: make([]byte, size), shards: make([]bytes.Buffer, fileK+fileM)}
		raw, err := enc.Split(slices.Clone(f.data))
		if err != nil {
			return err
		}
		rebuild := func() error {
			for i := range fileLosses {
				raw[i] = raw[i][:0]
			}
			return enc.ReconstructData(raw)
		}
		for _, task := range []struct {
			name       string
			call, code func() error
			summed     [][]byte
		}{
			{"write", f.write, func() error { return enc.Encode(raw) }, raw},
			{"read", func() error { return f.read(0) }, func() error { return nil }, raw[:fileK]},
			{"read, four shards lost", func() error { return f.read(fileLosses) }, rebuild, raw[fileLosses:]},
		} {
			bare := func() error {
				err := task.code()
				for _, s := range task.summed {
					crc32.Checksum(s, castagnoli)
				}
				return err
			}
			rows, err := takeTurns([]entrant{
				{column: ours, check: f.check, prepare: task.call, run: repeat(task.call)},
				{column: pass, check: bare, prepare: bare, run: repeat(bare)},
			}, t, func() {})
			if err != nil {
				return err
			}
			r := rows[0]
			r.workload = workload{k: 1, size: size}
			fmt.Fprintf(out, "| %s: %s | %s | %s | %.0f%% |\n",
				sizeName(size), task.name, r.cell(ours), r.cell(pass), 100*r.speedUp(pass))
		}
	}
	return nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// files is an object, its shards, and room to read it back to.
type files struct {
	data, back []byte
	shards     []bytes.Buffer
}

func (f *files) write() error {
	var writers []io.Writer
	for i := range f.shards {
		f.shards[i].Reset()
		writers = append(writers, &f.shards[i])
	}
	w, err := shardfile.NewWriter(writers, fileK, fileM)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, bytes.NewReader(f.data))
	return errors.Join(err, w.Close())
}

// read opens the shards, without the first few, and reads the whole object.
func (f *files) read(lost int) error {
	var sources []shardfile.Source
	for i := lost; i < len(f.shards); i++ {
		sources = append(sources, bytes.NewReader(f.shards[i].Bytes()))
	}
	r, err := shardfile.Open(sources)
	if err != nil {
		return err
	}
	_, err = r.ReadAt(f.back, 0)
	return err
}

func (f *files) check() error {
	clear(f.back)
	if err := errors.Join(f.write(), f.read(fileLosses)); err != nil || !bytes.Equal(f.data, f.back) {
		return errors.Join(errWrong, err)
	}
	return nil
}
