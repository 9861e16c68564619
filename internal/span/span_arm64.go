//go:build !purego

package span

import "github.com/pyrit/pyrit/internal/op"

// The assembly fills this table.
var neonSpans [op.SpanRoutines]uintptr

// NEON is the kernel of arm64.
var NEON = &Routines{routines: &neonSpans}

//go:noescape
func enter(j *job)
