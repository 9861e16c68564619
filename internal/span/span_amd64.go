//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/op"

// The assembly fills these tables.
var avx2Spans, avx512Spans [op.SpanRoutines]uintptr

// The kernels of amd64. The caller must know that the CPU has their instructions.
var (
	AVX2   = &Routines{routines: &avx2Spans}
	AVX512 = &Routines{routines: &avx512Spans, narrower: AVX2}
)

//go:noescape
func enter(j *job)
