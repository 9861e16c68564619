//go:build purego || !(amd64 || arm64)

package span

func enter(j *job) { interpret(j) }
