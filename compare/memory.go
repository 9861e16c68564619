package main

import (
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/pyrit/pyrit"
)

// compareMemory prints what each library allocates, beyond the shards, to make an encoder and
// encode a stripe, and then to rebuild m shards of it that are drawn at random.
func compareMemory(out io.Writer, w workload) error {
	w.task = rebuildAny
	s := newStripes(w)
	fmt.Fprintf(out, "| %d+%d, %s, MiB allocated | to encode | then to rebuild |\n|---|---|---|\n",
		w.k, w.m, sizeName(w.size))
	for _, setting := range settings(w, pyrit.Kernels()[0]) {
		shards := s.view(w.size)[0]
		start := allocatedMiB()
		enc, err := setting.build()
		if err != nil {
			return err
		}
		err = enc.Encode(shards)
		encoded := allocatedMiB()
		for _, i := range s.losses() {
			clear(shards[i])
			shards[i] = shards[i][:0]
		}
		if err := errors.Join(err, enc.Reconstruct(shards), s.checkData()); err != nil {
			return err
		}
		fmt.Fprintf(out, "| %s | %.0f | %.0f |\n", columnNames[setting.column], encoded-start, allocatedMiB()-encoded)
	}
	return nil
}

func allocatedMiB() float64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.TotalAlloc) / mib
}
