//go:build purego || !(amd64 || arm64)

package tails

// No kernel of this build asks for the assembly.
var gatherAssembly, scatterAssembly = gather, scatter
